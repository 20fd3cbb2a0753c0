"""Arguments that several commands take."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ledd_common import units
from ledd_common.names import ENDINGS
from ledd_common.text import quote

if TYPE_CHECKING:
    from ledctl.models import Look

# The service names keys in its refusals. These are the flags that the user typed for them.
FLAGS = {
    "timeout_ms": "--for",
    "fade_ms": "--fade",
    "period_ms": "--period",
    "current_ma": "--current",
    "brightness_step": "--brightness",
    **{key: f"--{key}" for key in ("brightness", "repeat", "then", "dimmer", "fill", "spread")},
    **{key: f"--{key}" for key in ("priority", "order", "name", "label")},
}


def _argument_type(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        try:
            return parse(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from error

    return convert


def _level(text: str) -> float:
    if units.is_step(text):
        raise ValueError(f"{quote(text)} is a step; give a level such as 30")
    return units.quantity(text, "%")


duration = _argument_type(units.duration_ms)
number = _argument_type(units.quantity)
level = _argument_type(_level)
_current = _argument_type(lambda text: units.quantity(text, "mA"))
_brightness = _argument_type(units.brightness)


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


def add_fade(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--fade", type=duration, metavar="D", help="get there over this time")


def add_wait(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--wait", action="store_true", help="return only once it is over")


def add_look(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    forms = 'a CSS name, ff8800, 255,136,0, "hsl(32, 100%%, 50%%)" or 2700K'
    completes(add("--color", "--colour", metavar="C", help=forms), "colour")
    levels = "0 to 100 as the eye sees it; or a step: +N, -N, up or down"
    add("--brightness", type=_brightness, metavar="N", help=levels)
    add("--current", type=_current, metavar="MA", help="in place of a brightness, such as 20mA")
    completes(
        add("--pattern", type=str.strip, metavar="P", help="a pattern's name, kernel or none"),
        "pattern",
    )
    add("--period", type=duration, metavar="D", help="the length of one cycle of the pattern")
    add("--repeat", type=number, metavar="N", help="how many cycles; 0 is for ever")
    text = f"after the last cycle: {', '.join(ENDINGS)}"
    completes(add("--then", metavar="END", help=text), "ending")
    add("--fill", type=level, metavar="N", help="0 to 100; the share of a row that is lit")
    add("--spread", type=number, metavar="N", help="how many cycles of the pattern lie along a row")
    add_fade(parser)


def add_claim_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--priority", type=number, metavar="N", help="0 to 255, default 100; highest wins")
    text = "1 to 65535; among claims of one priority that give an order, the highest wins"
    add("--order", type=number, metavar="N", help=text)
    text = "1 to 100; scales the claim and what is beneath it, and alone it covers nothing"
    add("--dimmer", type=level, metavar="N", help=text)
    text = "let the colour and brightness that are not given follow the base state"
    add("--follow-base", action="store_true", default=None, help=text)
    completes(
        add("--name", type=str.strip, help='for "release"; it replaces the claim of that name'),
        "claim",
    )
    add("--label", type=str.strip, metavar="TEXT", help="who holds it; default: what ran ledctl")


def look_of(args: argparse.Namespace) -> Look:
    """Return the look that the flags ask for."""
    look: Any = {
        "color": args.color,
        "current_ma": args.current,
        "pattern": args.pattern,
        "period_ms": args.period,
        "repeat": args.repeat,
        "then": args.then,
        "dimmer": getattr(args, "dimmer", None),
        "fill": args.fill,
        "spread": args.spread,
        "fade_ms": args.fade,
    }
    if args.brightness:
        key, value = args.brightness  # a level or a step
        look[key] = value
    given: Any = {key: value for key, value in look.items() if value is not None}
    return given  # type: ignore[no-any-return]
