"""SPI on the boards where one-wire pixels need care: the Raspberry Pi and the Allwinner A10."""

import pytest

from ledd.chips.ws2812 import Ws2812
from ledd.commands import devices
from ledd.transports.machine import Machine
from ledd.transports.spi import rate_to_ask
from support.virtual import load

BOTH = "core_freq=500\ncore_freq_min=500\n"
PI_3, PI_4 = "Raspberry Pi 3 Model B Rev 1.2", "Raspberry Pi 4 Model B Rev 1.4"


def examine(root, model, config, spi="0.0", driver="ws2812"):
    files = {
        "sys/firmware/devicetree/base/model": f"{model}\0",
        "boot/config.txt": config,
        "boot/held.txt": BOTH,
        "boot/loop.txt": "include loop.txt",
        f"dev/spidev{spi}": "",
    }
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        if text is not None:
            (root / name).write_text(text)
    strip = load(f'[chip.c]\ndriver = "{driver}"\nspi = "{spi}"\npixels = 8')
    _node, *findings = devices.examine(strip, Machine(None, root))
    return findings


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
    findings = examine(tmp_path, model, config)
    assert [finding.level for finding in findings] == levels
    assert all(cure in finding.cure for finding in findings)
    assert not examine(tmp_path, model, config, driver="apa102")


@pytest.mark.parametrize(
    ("model", "config", "verdict"),
    [
        (PI_4, f"[cm4]\n{BOTH}[all]", "changes"),
        ("Raspberry Pi Compute Module 4 Rev 1.0", f"[cm4]\n{BOTH}", "holds"),
        ("Raspberry Pi Compute Module 4S Rev 1.0", f"[cm4]\n{BOTH}", "changes"),
        (PI_3, "[pi3+]\ncore_freq=250", "changes"),
        ("Raspberry Pi 3 Model B Plus Rev 1.3", "[pi3+]\ncore_freq=250", "holds"),
        ("Raspberry Pi Zero Rev 1.3", "[pi0w]\ncore_freq=250", "changes"),
        (PI_4, f"[pi5]\n[pi4]\n{BOTH}", "holds"),
        (PI_4, f"[none]\n[pi4]\n{BOTH}", "changes"),
        (PI_4, "include held.txt", "holds"),
        (PI_4, "[pi3]\ninclude held.txt", "changes"),
        (PI_4, "include held.txt\ncore_freq=550", "changes"),
        (PI_4, f"include absent.txt\n{BOTH}", "holds"),
        (PI_4, "include loop.txt", "cannot tell"),
        (PI_4, "core_freq_min=500", "holds"),
        (PI_4, f"{BOTH}hdmi_enable_4kp60=1", "cannot tell"),
        (PI_4, f"[gpio4=1]\n[pi4]\n{BOTH}", "cannot tell"),
        (PI_4, f"[EDID=X]\ncore_freq=400\n[all]\n{BOTH}", "holds"),
        (PI_4, f"{BOTH}[0x12345678]\nhdmi_mode=4", "holds"),
        (PI_4, "force_turbo=1", "holds"),
        (PI_4, "enable_uart=1", "cannot tell"),
        (PI_4, None, "cannot tell"),
        (PI_3, "enable_uart=1", "holds"),
        (PI_3, "enable_uart=1\ndtoverlay=disable-bt", "changes"),
        (PI_3, "gpu_freq=250", "holds"),
        ("Raspberry Pi Zero Rev 1.3", "enable_uart=1", "changes"),
        ("Raspberry Pi 2 Model B Rev 1.1", "", "holds"),
        ("Raspberry Pi Model B Plus Rev 1.2", "core_freq=400", "changes"),
    ],
)
def test_config_txt_is_read_as_the_firmware_reads_it(tmp_path, model, config, verdict):
    (finding,) = examine(tmp_path, model, config)
    assert verdict in finding.text
    assert (finding.level == "ok") == (verdict == "holds")


@pytest.mark.parametrize(
    ("model", "spi", "warns"),
    [
        (PI_4, "0.1", False),
        (PI_4, "1.0", True),
        (PI_4, "4.0", True),
        ("Raspberry Pi 2 Model B Rev 1.1", "1.0", True),
        ("Raspberry Pi 5 Model B Rev 1.0", "1.0", False),
    ],
)
def test_up_to_the_pi_4_only_spi0_has_dma(tmp_path, model, spi, warns):
    assert any("DMA" in finding.text for finding in examine(tmp_path, model, BOTH, spi)) == warns


def test_an_allwinner_a10_gets_a_rate_that_its_old_driver_does_not_round_up(tmp_path, monkeypatch):
    monkeypatch.setenv("LEDD_SYSFS", str(tmp_path))
    for bus, driver in enumerate(("spi-bcm2835", "sun4i-spi")):
        (device := tmp_path / f"class/spi_master/spi{bus}/device").mkdir(parents=True)
        (device / "driver").symlink_to(f"../../../bus/platform/drivers/{driver}")
    assert rate_to_ask("/dev/spidev0.0", Ws2812.SPI_HZ) == Ws2812.SPI_HZ
    # As spi-sun4i.c divides its 24 MHz.
    hz = 24_000_000 / (2 * (24_000_000 // (2 * rate_to_ask("/dev/spidev1.0", Ws2812.SPI_HZ))))
    assert 250 <= 1e9 / hz <= 380
    assert 650 <= 2e9 / hz <= 750
