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
# These give the first serial port the full UART, which has a clock of its own.
_UART_OVERLAY = re.compile(r"(pi3-)?(disable|miniuart)-bt\b")

# The numbers in config.txt, by key. Text says why one is not known.
_Settings = dict[str, int | str]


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
        if _is_steady(board, _read_settings(board, machine)):
            return Finding("ok", "clock", "config.txt holds the core clock steady")
    except _CannotTell as doubt:
        text = f"cannot tell whether the core clock is steady, as pixels need it to be: {doubt}"
        return Finding("warning", "clock", text, f"if they are garbled, {cure}")
    text = "this Raspberry Pi's core clock changes with its load, which garbles pixels"
    return Finding("warning", "clock", text, cure)


def _is_steady(board: _Board, settings: _Settings) -> bool:
    def number(key: str) -> int:
        if isinstance(value := settings.get(key, 0), str):
            raise _CannotTell(value)
        return value

    if isinstance(settings.get("force_turbo"), int) and number("force_turbo"):
        return True
    chosen_mhz = number("core_freq") or number("gpu_freq")
    least_mhz = number("core_freq_min") or number("gpu_freq_min") or board.least_mhz
    if board.most_mhz == 500 and least_mhz < 550 and number("hdmi_enable_4kp60"):
        raise _CannotTell("with hdmi_enable_4kp60, a display can raise it to 550 MHz")
    if least_mhz >= (chosen_mhz or board.most_mhz):
        return True
    if board.uart_holds_clock and number("enable_uart") and not number("uart_overlay"):
        # The firmware's manual says that this holds 250 MHz, and nothing of any other rate.
        if chosen_mhz or board.most_mhz == 500:
            raise _CannotTell("enable_uart=1 is known to hold only a Pi 3's or Zero's usual clock")
        return True
    return bool(number("force_turbo"))


def _read_settings(board: _Board, machine: Machine) -> _Settings:
    """Filters of different kinds add up until [all], and a model's replaces the one before."""
    settings: _Settings = {}
    our_model, disabled, unknown_filter = True, False, ""
    folder = next((f for f in _BOOT_FOLDERS if machine.path(f"{f}/config.txt").exists()), None)
    for line in _lines(machine, folder or _BOOT_FOLDERS[0], "config.txt", opened=[]):
        name = line.strip("[]").lower()
        if not line.startswith("["):
            if our_model and not disabled:
                _take(line, unknown_filter, settings)
        elif name == "all":
            our_model, disabled, unknown_filter = True, False, ""
        elif name == "none":
            disabled = True
        elif _MODEL_FILTER.fullmatch(name):
            our_model = name in board.filters.split()
        else:
            unknown_filter = line
    return settings


def _lines(machine: Machine, folder: str, file: str, opened: list[str]) -> Iterator[str]:
    opened.append(file)
    text = machine.text(f"{folder}/{file}")
    if text is None or len(opened) > _MOST_INCLUDES:
        raise _CannotTell(f"{folder}/{file} cannot be read")
    for line in text.removeprefix("\ufeff").splitlines():
        line = line.partition("#")[0].strip()
        if not (included := re.fullmatch(r"include\s+(.+)", line)):
            yield line
        elif machine.path(f"{folder}/{included[1]}").exists():
            yield from _lines(machine, folder, included[1], opened)


def _take(line: str, unknown_filter: str, settings: _Settings) -> None:
    key, _, value = (part.strip() for part in line.partition("="))
    if key == "dtoverlay" and _UART_OVERLAY.match(value):
        key, value = "uart_overlay", "1"
    if not re.fullmatch("[0-9]{1,9}", value):
        settings[key] = f"{key} is not a plain number"
    elif not unknown_filter:
        settings[key] = int(value)
    elif isinstance(before := settings.get(key, 0), int) and before != int(value):
        settings[key] = f"{line} depends on the filter {unknown_filter}"
