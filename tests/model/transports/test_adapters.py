"""Finding an I²C adapter by its name."""

import pytest

from ledd.transports.faults import ChipFault
from ledd.transports.i2c import adapter_path


def test_an_adapter_is_found_by_its_name(tmp_path, monkeypatch):
    monkeypatch.setenv("LEDD_SYSFS", str(tmp_path))
    for number, name in ((1, "bcm2835 (i2c@7e804000)"), (20, "hdmi"), (21, "hdmi")):
        (tmp_path / f"class/i2c-dev/i2c-{number}").mkdir(parents=True)
        (tmp_path / f"class/i2c-dev/i2c-{number}/name").write_text(f"{name}\n")
    assert adapter_path("bcm2835 (i2c@7e804000)") == "/dev/i2c-1"
    with pytest.raises(ChipFault, match="i2c-20 and /dev/i2c-21"):
        adapter_path("hdmi")
    with pytest.raises(FileNotFoundError):
        adapter_path("usb")
