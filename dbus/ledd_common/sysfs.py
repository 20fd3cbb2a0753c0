"""Finds kernel LEDs and PWM chips, the same way for the drivers, --detect and ledctl doctor."""

import os
from fnmatch import fnmatchcase
from typing import Protocol

LEDS = "/sys/class/leds"
PWM_CHIPS = "/sys/class/pwm"
NO_TRIGGER = "none"


class Sysfs(Protocol):
    """Paths start with /sys. `read` and `write` raise OSError."""

    def names(self, folder: str) -> list[str]:
        """Sorted, and empty if there is no such folder."""

    def read(self, path: str) -> str: ...

    def write(self, path: str, text: str) -> None: ...

    def link(self, path: str) -> str:
        """The last part of what a link points to, or "" if there is no such link."""


def located(path: str) -> str:
    """Return where a path in /sys really is: $LEDD_SYSFS may name a folder to stand in for it."""
    return (os.environ.get("LEDD_SYSFS") or "/sys") + path.removeprefix("/sys")


def as_written(text: str) -> bytes:
    """The bytes to write for a value.

    They have no newline, because netdev counts one against the 15 characters of a device's name.
    An empty value does need one, or nothing would reach the kernel.
    """
    return os.fsencode(text or "\n")


class LinuxSysfs:
    """Opens a file for each use, since a device may have been replugged in between."""

    def names(self, folder: str) -> list[str]:
        try:
            return sorted(os.listdir(located(folder)))  # noqa: PTH208
        except OSError:
            return []

    def read(self, path: str) -> str:
        with open(located(path), "rb", buffering=0) as file:  # noqa: PTH123
            return os.fsdecode(file.readall()).strip()

    def write(self, path: str, text: str) -> None:
        descriptor = os.open(located(path), os.O_WRONLY | os.O_TRUNC)
        try:
            os.write(descriptor, as_written(text))
        finally:
            os.close(descriptor)

    def link(self, path: str) -> str:
        try:
            return os.readlink(located(path)).rstrip("/").split("/")[-1]  # noqa: PTH115
        except OSError:
            return ""


def matching(pattern: str, names: list[str]) -> list[str]:
    """The names that a name or a glob stands for. Case counts only where it tells them apart."""
    if pattern in names:
        return [pattern]
    return [name for name in names if fnmatchcase(name, pattern)] or [
        name for name in names if fnmatchcase(name.lower(), pattern.lower())
    ]


def find_leds(sysfs: Sysfs, pattern: str) -> list[str]:
    """Return the folders of the LEDs that a name or a glob stands for."""
    return [f"{LEDS}/{name}" for name in matching(pattern, sysfs.names(LEDS))]


def pwm_chip_names(sysfs: Sysfs) -> list[str]:
    """Some kernels list the exported channels beside the chips."""
    return [name for name in sysfs.names(PWM_CHIPS) if name.startswith("pwmchip")]


def find_pwm_chips(sysfs: Sysfs, wanted: str) -> list[str]:
    """The folders of the chips that have this folder, or a device of this name."""
    folders = [f"{PWM_CHIPS}/{name}" for name in pwm_chip_names(sysfs)]
    return [f for f in folders if wanted.lower() in (f, sysfs.link(f"{f}/device").lower())]


def active_trigger(sysfs: Sysfs, led: str) -> str:
    try:
        choices = sysfs.read(f"{led}/trigger")
    except OSError:  # a kernel without triggers, or an LED that takes writes but cannot tell
        return NO_TRIGGER
    # The kernel puts the active one in brackets. In a folder that stands in for /sys, the file
    # just holds what was last written.
    _, _, after_bracket = choices.partition("[")
    in_brackets, _, _ = after_bracket.partition("]")
    return in_brackets or choices or NO_TRIGGER


def hides_trigger(sysfs: Sysfs, led: str) -> bool:
    """Whether the LED may have a trigger although `active_trigger` finds none."""
    try:
        sysfs.read(f"{led}/trigger")
    except OSError:
        return "trigger" in sysfs.names(led)
    return False


def colours_of(sysfs: Sysfs, led: str) -> tuple[str, ...]:
    """The colours of a multicolour LED, in its driver's order. Any other LED has none."""
    try:
        return tuple(sysfs.read(f"{led}/multi_index").split())
    except FileNotFoundError:
        return ()
