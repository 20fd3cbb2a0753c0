"""The doctor's advice on a Raspberry Pi's core clock."""

import pytest

from ledctl.diagnosis import spi

BOTH = "core_freq=500\ncore_freq_min=500\n"


@pytest.mark.parametrize(
    ("model", "config", "levels", "cure"),
    [
        ("Raspberry Pi 4 Model B Rev 1.4", "dtparam=spi=on", ["warning"], "core_freq_min=500"),
        ("Raspberry Pi 4 Model B Rev 1.4", "core_freq=500", ["warning"], "core_freq_min=500"),
        ("Raspberry Pi 4 Model B Rev 1.4", f"[pi4]\n{BOTH}", ["ok"], ""),
        ("Raspberry Pi 400 Rev 1.0", f"[pi3]\n{BOTH}[all]", ["warning"], "core_freq=500"),
        ("Raspberry Pi Compute Module 4 Rev 1.0", "", ["warning"], "core_freq=500"),
        ("Raspberry Pi 3 Model B Rev 1.2", "#core_freq=250", ["warning"], "core_freq=250"),
        ("Raspberry Pi Zero W Rev 1.1", "core_freq=250\r\n", ["ok"], ""),
        ("Raspberry Pi 5 Model B Rev 1.0", "", [], ""),
        ("Pine64 RockPro64", "", [], ""),
    ],
)
def test_one_wire_pixels_need_a_steady_core_clock(tmp_path, model, config, levels, cure):
    for name, text in (("proc/device-tree/model", f"{model}\0"), ("boot/config.txt", config)):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(text)
    findings = list(spi.examine("/dev/spidev0.0", 300, True, tmp_path))
    assert [finding.level for finding in findings] == levels
    assert all(cure in finding.cure for finding in findings)
    assert not list(spi.examine("/dev/spidev0.0", 300, False, tmp_path))
