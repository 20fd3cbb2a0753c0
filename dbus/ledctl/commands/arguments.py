"""Arguments that several commands take."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING

from ledctl.client import Client
from ledd_common import units
from ledd_common.text import printable, quote

if TYPE_CHECKING:
    from ledctl.models import Look


def _typed(parse: Callable[[str], float]) -> Callable[[str], float]:
    def convert(text: str) -> float:
        try:
            return parse(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from error

    return convert


duration = _typed(units.duration_ms)
number = _typed(units.quantity)
_current = _typed(lambda text: units.quantity(text, "mA"))
_percent = _typed(lambda text: units.quantity(text, "%"))


def _brightness(text: str) -> Look:
    relative = text.strip().startswith(("+", "-", "−"))
    return {"brightness_step": _percent(text)} if relative else {"brightness": _percent(text)}


def named(action: argparse.Action, kind: str) -> None:
    """Mark an argument whose values completion asks the service for."""
    action.live_names = kind  # type: ignore[attr-defined]


def add_target(parser: argparse.ArgumentParser) -> None:
    action = parser.add_argument(
        "target", metavar="TARGET", type=str.strip, help="a light or a group"
    )
    named(action, "target")


def add_fade(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--fade", type=duration, metavar="D", help="get there over this time")
    parser.add_argument("--wait", action="store_true", help="return only once it is over")


def add_look(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--color", "--colour", metavar="C", help="a CSS name, #rgb, #rrggbb or a temperature: 2700K"
    )
    add("--brightness", type=_brightness, metavar="N", help="0 to 100 as the eye sees it, +N or -N")
    add("--current", type=_current, metavar="MA", help="in place of a brightness, such as 20mA")
    named(
        add("--pattern", type=str.strip, metavar="P", help="a pattern's name, or none"), "pattern"
    )
    add("--period", type=duration, metavar="D", help="the length of one cycle of the pattern")
    add("--repeat", type=number, metavar="N", help="how many cycles; 0 is for ever")
    add_fade(parser)


def look_of(args: argparse.Namespace) -> Look:
    look: Look = {
        "color": args.color,
        "current_ma": args.current,
        "pattern": args.pattern,
        "period_ms": args.period,
        "repeat": args.repeat,
        "fade_ms": args.fade,
    }
    if args.brightness:
        look.update(args.brightness)
    return look


def finish(client: Client, args: argparse.Namespace, target: str) -> None:
    """Honour --wait. A faulty chip is worth a word but is no failure: the request is kept."""
    if not args.wait:
        return
    client.wait(target)
    lights = {sample.name for sample in client.sample(target)}
    for chip in client.status().chips:
        if chip.error and lights & set(chip.lights):
            print(
                printable(f"ledctl: chip {quote(chip.name)}: {chip.error}; {chip.cure}"),
                file=sys.stderr,
            )
