"""Arguments that several commands take."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, cast

from ledd_common import units
from ledd_common.looks import KEYS, Key

if TYPE_CHECKING:
    import argparse

    from ledctl.models import Look

# The service names keys in its refusals. These are the flags that the user typed for them.
FLAGS = {
    **{key.name: key.flag for key in KEYS.values() if key.name != "on"},
    **{key: f"--{key}" for key in ("priority", "order", "name", "label")},
    "timeout_ms": "--for",
    "duration_ms": "--for",
}
_COMPLETIONS = {"pattern": "pattern", "then": "ending"}
_COMPLETIONS |= dict.fromkeys(("color", "colors", "background"), "colour")


def _argument_type(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        try:
            return parse(text)
        except ValueError as error:
            from argparse import ArgumentTypeError

            raise ArgumentTypeError(str(error)) from error

    return convert


number = _argument_type(units.quantity)
level = _argument_type(KEYS["brightness"].parse)


def completes(action: argparse.Action, kind: str) -> None:
    """Tell shell completion what kind of thing an argument names, such as "scene" or "file"."""

    def completer(**context: Any) -> list[str]:
        from ledctl.commands.completion import candidates

        return candidates(kind, **context)

    action.completer = completer  # type: ignore[attr-defined]


def add_file(parser: argparse.ArgumentParser, flag: str, text: str) -> None:
    def path(name: str) -> object:
        from pathlib import Path  # late, because it is slow to import

        return Path(name)

    completes(parser.add_argument(flag, type=path, metavar="FILE", help=text), "file")


def add_target(parser: argparse.ArgumentParser, count: str | None = None) -> None:
    """Add one `target` or, with a count such as "+", a list of `targets`."""
    several: dict[str, Any] = {"nargs": count} if count else {}
    name = "targets" if count else "target"
    action = parser.add_argument(
        name, metavar="TARGET", type=str.strip, help="a light or a group", **several
    )
    completes(action, "target")


def reader_of(key: Key) -> Callable[[str], Any]:
    # The one flag --brightness gives either of two keys: a level, or a step.
    return units.brightness if key.name == "brightness" else key.parse


def _add_key(parser: argparse.ArgumentParser, key: Key, text: str) -> None:
    flags = dict.fromkeys((key.flag, key.flag.replace("color", "colour")))
    action = parser.add_argument(
        *flags,
        dest=key.name,
        nargs="+" if key.signature == "as" else None,
        type=_argument_type(reader_of(key)),
        metavar=key.metavar,
        help=text.replace("%", "%%"),
    )
    if key.name in _COMPLETIONS:
        completes(action, _COMPLETIONS[key.name])


def add_fade(parser: argparse.ArgumentParser) -> None:
    _add_key(parser, KEYS["fade_ms"], KEYS["fade_ms"].help)


def add_duration(parser: argparse.ArgumentParser, text: str, default_ms: int | None = None) -> None:
    read = _argument_type(units.duration_ms)
    parser.add_argument(
        "--for", dest="for_ms", type=read, default=default_ms, metavar="D", help=text
    )


def add_wait(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--wait", action="store_true", help="return only once it is over")


def add_look(parser: argparse.ArgumentParser, **other_help: str) -> None:
    for key in KEYS.values():
        if key.help:
            _add_key(parser, key, other_help.get(key.name, key.help))


def add_claim_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--priority", type=number, metavar="N", help="0 to 255, default 100; highest wins")
    text = "1 to 65535; among claims of one priority that give an order, the highest wins"
    add("--order", type=number, metavar="N", help=text)
    text = "let the colour and brightness that are not given follow the base state"
    add("--follow-base", action="store_true", default=None, help=text)
    completes(
        add("--name", type=str.strip, help='for "release"; it replaces the claim of that name'),
        "claim",
    )
    add(
        "--label",
        type=str.strip,
        metavar="TEXT",
        help="who holds it; this may be published over MQTT",
    )


def look_of(args: argparse.Namespace) -> Look:
    """Return the look that the flags ask for."""
    look = {key: value for key in KEYS if (value := getattr(args, key, None)) is not None}
    if "brightness" in look:
        level_or_step, value = look.pop("brightness")
        look[level_or_step] = value
    return cast("Look", look)
