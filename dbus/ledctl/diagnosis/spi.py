"""What a strip of pixels needs from SPI: a buffer for a whole frame, and a steady clock."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ledctl.diagnosis.finding import Finding
from ledd_common import sysfs
from ledd_common.spidev import buffer_cure

_BUFFER_SIZE = "/sys/module/spidev/parameters/bufsiz"
_BOOT_CONFIGS = ("boot/firmware/config.txt", "boot/config.txt")
# For each Raspberry Pi, the sections of config.txt that apply to it, and the lines that hold its
# core clock. The Pi 5 is absent, because its SPI has a clock of its own.
_STEADY_CLOCKS = (
    (r"Pi (4|Compute Module 4)", {"pi4", "pi400", "cm4"}, ("core_freq=500", "core_freq_min=500")),
    (r"Pi Zero 2", {"pi0", "pi0w", "pi02"}, ("core_freq=250",)),
    (r"Pi Zero", {"pi0", "pi0w"}, ("core_freq=250",)),
    (r"Pi (3|Compute Module 3)", {"pi3", "pi3+"}, ("core_freq=250",)),
)


def _text(path: Path) -> str:
    with suppress(OSError):
        return path.read_text(errors="replace")
    return ""


def examine(
    device: str, frame_bytes: int, needs_steady_clock: bool, root: Path = Path("/")
) -> Iterator[Finding]:
    size = _text(Path(sysfs.located(_BUFFER_SIZE))).strip()
    if size.isdecimal() and int(size) < frame_bytes:
        text = f"a frame for {device} takes {frame_bytes} bytes, and spidev's buffer has {size}"
        yield Finding("problem", "device", text, buffer_cure(frame_bytes))
    if needs_steady_clock:
        yield from _raspberry_pi(device, root)


def _raspberry_pi(device: str, root: Path) -> Iterator[Finding]:
    model = _text(root / "proc/device-tree/model")
    model = model or _text(Path(sysfs.located("/sys/firmware/devicetree/base/model")))
    for pattern, sections, lines in _STEADY_CLOCKS:
        if not re.match(f"Raspberry {pattern}", model):
            continue
        config = next(filter(None, (_text(root / path) for path in _BOOT_CONFIGS)), "")
        settings = _settings(config, sections)
        # The least core clock is 250 MHz on the boards that need only one line.
        least = settings.get("core_freq_min", "250" if len(lines) == 1 else "")
        if settings.get("core_freq") == least or settings.get("force_turbo") == "1":
            yield Finding("ok", "clock", "the core clock is held steady")
        else:
            text = "this Raspberry Pi's core clock changes with its load, which garbles pixels"
            cure = f"add {' and '.join(lines)} to config.txt, and reboot"
            yield Finding("warning", "clock", text, cure)
        if device.startswith("/dev/spidev1."):
            text = "SPI1 of a Raspberry Pi has no DMA, so pixels on it flicker"
            yield Finding("warning", "device", text, 'use spi = "0.0", with data on GPIO 10')
        return


def _settings(config: str, sections: set[str]) -> dict[str, str]:
    """Read config.txt, leaving out the sections for other boards."""
    settings, applies = {}, True
    for line in config.splitlines():
        line = line.partition("#")[0].strip()
        if line.startswith("["):
            applies = line.strip("[]").lower() in {"all", *sections}
        elif applies:
            key, _, value = line.partition("=")
            settings[key.strip()] = value.strip()
    return settings
