"""How a command declares its arguments and gets their values, and those that several take."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, cast

from ledctl.client import Client
from ledd_common import units
from ledd_common.looks import KEYS, Key

if TYPE_CHECKING:
    from ledctl.models import Look


class Invocation(SimpleNamespace):
    """A command line that has been read. It has an attribute for each argument."""

    session = json = False
    program: list[str] | None = None  # what follows "--"

    @cached_property
    def client(self) -> Client:
        """It connects when first used, so that wrong usage is reported without a bus too."""
        return Client(self.session)

    def look(self) -> Look:
        """Return the look that the flags ask for."""
        look = {key: value for key in KEYS if (value := getattr(self, key, None)) is not None}
        if "brightness" in look:
            level_or_step, value = look.pop("brightness")
            look[level_or_step] = value
        return cast("Look", look)


class Argument:
    """It is written as in a usage line: "--raw", "--file FILE", "NAME", "[NAME]" or "TARGET...".

    `read` may raise ValueError. `offers` is what a shell completes, such as "scene", if the word
    in capitals does not tell. The settings are those of argparse's `add_argument`.
    """

    def __init__(
        self,
        usage: str,
        text: str,
        read: Callable[[str], Any] = str.strip,
        offers: str = "",
        **settings: Any,
    ) -> None:
        self.flag, _, value = usage.partition(" ") if usage.startswith("-") else ("", "", usage)
        self.metavar, several, optional = value.strip("[.]"), "..." in value, "[" in value
        self.read, self.offers = read, offers or self.metavar
        self.settings: dict[str, Any] = {"help": text.replace("%", "%%"), **settings}
        if several or optional:
            self.settings["nargs"] = "?" if not several else "*" if optional else "+"
        if not self.flag:
            self.settings["dest"] = self.metavar.lower() + "s" * several


class Command:
    """Decorates the function that runs a command, and may return an exit status."""

    def __init__(self, *arguments: Argument, epilog: str = "", usage: str | None = None) -> None:
        self.arguments, self.epilog, self.usage = arguments, epilog, usage

    def __call__(self, run: Callable[[Invocation], int | None]) -> Command:
        self.run = run
        return self


def duration(text: str, default_ms: int | None = None) -> Argument:
    return Argument("--for D", text, units.duration_ms, dest="for_ms", default=default_ms)


def _option(key: Key, text: str) -> Argument:
    # The one flag --brightness gives either of two keys: a level, or a step.
    read = units.brightness if key.name == "brightness" else key.parse
    several = "..." if key.signature == "as" else ""
    return Argument(f"{key.flag} {key.metavar}{several}", text, read, dest=key.name)


def look_options(**other_help: str) -> list[Argument]:
    return [_option(key, other_help.get(key.name, key.help)) for key in KEYS.values() if key.help]


read_level = KEYS["brightness"].parse  # It takes no step.
TARGET = Argument("TARGET", "a light or a group")
TARGETS = Argument("TARGET...", "a light or a group")
FADE = _option(KEYS["fade_ms"], KEYS["fade_ms"].help)
WAIT = Argument("--wait", "return only once it is over")
