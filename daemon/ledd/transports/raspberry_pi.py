"""Whether a Raspberry Pi's SPI is steady enough for one-wire pixels.

Up to the Pi 4, its rate is a fraction of the core clock, which follows the load unless config.txt
holds it. The Pi 5's SPI has a clock of its own.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ledd.transports.machine import Machine
from ledd_common.findings import Finding


class _Board(NamedTuple):
    model: str  # a regular expression for what follows "Raspberry Pi "
    filters: str  # the sections of config.txt that apply to it
    least_mhz: int = 250  # the defaults of core_freq_min and core_freq
    most_mhz: int = 400
    uart_holds_clock: bool = False  # its first serial port is the mini UART, which needs that


# The first that matches counts.
_BOARDS = (
    _Board("400", "pi4 pi400", 200, 500, uart_holds_clock=True),
    _Board("4 ", "pi4", 200, 500, uart_holds_clock=True),
    _Board("Compute Module 4S", "pi4 cm4s", 200, 500),
    _Board("Compute Module 4", "pi4 cm4", 200, 500, uart_holds_clock=True),
    _Board("3 .*Plus", "pi3 pi3+", uart_holds_clock=True),
    _Board("3 ", "pi3", uart_holds_clock=True),
    _Board("Compute Module 3 Plus", "pi3 pi3+ cm3+"),
    _Board("Compute Module 3", "pi3 cm3"),
    _Board("Zero 2", "pi0 pi0w pi02", uart_holds_clock=True),
    _Board("Zero W", "pi0 pi0w", uart_holds_clock=True),
    _Board("Zero", "pi0"),
    _Board("2 ", "pi2", most_mhz=250),
    _Board("Compute Module( Rev|$)", "pi1 cm1", most_mhz=250),
    _Board("Model", "pi1", most_mhz=250),
)
_BOOT_FOLDERS = ("/boot/firmware", "/boot")
_MOST_INCLUDES = 32
_MODEL_FILTER = re.compile(r"(pi|cm)[0-9][0-9a-z+]*")
_NUMBERS = (
    *("core_freq", "core_freq_min", "gpu_freq", "gpu_freq_min"),
    *("force_turbo", "enable_uart", "hdmi_enable_4kp60"),
)
# These give the first serial port the full UART, which has a clock of its own.
_UART_OVERLAY = re.compile(r"(pi3-)?(disable|miniuart)-bt\b")


class _CannotTell(Exception):
    """Its message says why."""


def examine_spi(bus: int | None, machine: Machine) -> Iterator[Finding]:
    model = (machine.text("/sys/firmware/devicetree/base/model") or "").rstrip("\0")
    board = next((b for b in _BOARDS if re.match(f"Raspberry Pi {b.model}", model)), None)
    if board is None:
        return
    yield _examine_clock(board, machine)
    if bus != 0:
        text = f"SPI{bus} has no DMA" if bus else "cannot tell whether this SPI bus has DMA"
        yield Finding(
            "warning",
            "device",
            f"{text}; on this Raspberry Pi only SPI0 has, and pixels flicker without it",
            'use spi = "0.0", with data on GPIO 10',
        )


def _examine_clock(board: _Board, machine: Machine) -> Finding:
    lines = "core_freq=250" if board.least_mhz == 250 else "core_freq=500 and core_freq_min=500"
    cure = f"end config.txt with [all] and {lines}, and reboot"
    try:
        if _is_steady(board, _Settings(board, machine)):
            return Finding("ok", "clock", "config.txt holds the core clock steady")
    except _CannotTell as doubt:
        text = f"cannot tell whether the core clock is steady, as pixels need it to be: {doubt}"
        return Finding("warning", "clock", text, f"if they are garbled, {cure}")
    text = "this Raspberry Pi's core clock changes with its load, which garbles pixels"
    return Finding("warning", "clock", text, cure)


def _is_steady(board: _Board, settings: "_Settings") -> bool:
    if settings.surely("force_turbo"):
        return True
    chosen_mhz = settings.get("core_freq") or settings.get("gpu_freq")
    least_mhz = settings.get("core_freq_min") or settings.get("gpu_freq_min") or board.least_mhz
    if board.most_mhz == 500 and least_mhz < 550 and settings.get("hdmi_enable_4kp60"):
        raise _CannotTell("with hdmi_enable_4kp60, a display can raise it to 550 MHz")
    if least_mhz >= (chosen_mhz or board.most_mhz):
        return True
    if board.uart_holds_clock and settings.get("enable_uart") and not settings.get("uart_overlay"):
        # The firmware's manual says that this holds 250 MHz, and nothing of any other rate.
        if chosen_mhz or board.most_mhz == 500:
            raise _CannotTell("enable_uart=1 is known to hold only a Pi 3's or Zero's usual clock")
        return True
    return bool(settings.get("force_turbo"))


class _Settings:
    """The numbers in config.txt that bear on the core clock, as the firmware reads them."""

    def __init__(self, board: _Board, machine: Machine) -> None:
        self._machine = machine
        self._includes_left = _MOST_INCLUDES
        self._values: dict[str, int] = {}
        self._doubts: dict[str, str] = {}  # for a key whose value is not known, the reason
        folders = (f for f in _BOOT_FOLDERS if machine.path(f"{f}/config.txt").exists())
        self._folder = next(folders, _BOOT_FOLDERS[0])
        # Filters of different kinds add up until [all], and a model's replaces the one before.
        our_model, disabled, unknown_filter = True, False, ""
        for line in self._lines("config.txt"):
            name = line.strip("[]").lower()
            if not line.startswith("["):
                if our_model and not disabled:
                    self._take(line, unknown_filter)
            elif name == "all":
                our_model, disabled, unknown_filter = True, False, ""
            elif name == "none":
                disabled = True
            elif _MODEL_FILTER.fullmatch(name):
                our_model = name in board.filters.split()
            else:
                unknown_filter = line

    def _lines(self, file: str) -> Iterator[str]:
        self._includes_left -= 1
        text = self._machine.text(f"{self._folder}/{file}")
        if text is None or self._includes_left < 0:
            raise _CannotTell(f"{self._folder}/{file} cannot be read")
        for line in text.removeprefix("\ufeff").splitlines():
            line = line.partition("#")[0].strip()
            if not (included := re.fullmatch(r"include\s+(.+)", line)):
                yield line
            elif self._machine.path(f"{self._folder}/{included[1]}").exists():
                yield from self._lines(included[1])

    def _take(self, line: str, unknown_filter: str) -> None:
        key, _, value = (part.strip() for part in line.partition("="))
        if key == "dtoverlay" and _UART_OVERLAY.match(value):
            key, value = "uart_overlay", "1"
        elif key not in _NUMBERS:
            return
        if not re.fullmatch("[0-9]{1,9}", value):
            self._doubts[key] = f"{key} is not a plain number"
        elif not unknown_filter:
            self._values[key] = int(value)
            self._doubts.pop(key, None)
        elif int(value) != self._values.get(key, 0):
            self._doubts[key] = f"{line} depends on the filter {unknown_filter}"

    def get(self, key: str) -> int:
        """Return 0 for a key that is not set."""
        if key in self._doubts:
            raise _CannotTell(self._doubts[key])
        return self._values.get(key, 0)

    def surely(self, key: str) -> bool:
        return key not in self._doubts and bool(self.get(key))
