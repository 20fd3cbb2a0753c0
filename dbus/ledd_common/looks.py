"""The table of a look's keys, and the checks of a look and of a claim's options.

A look is what a request asks of a light: a colour, a brightness and so on. The command line,
D-Bus, config files, MQTT, the saved state and the reports all take its keys from `KEYS`.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from ledd_common import units, values
from ledd_common.colour import notation
from ledd_common.errors import InvalidArgs, LeddError, LimitExceeded, describe
from ledd_common.names import ENDINGS
from ledd_common.text import unknown

NO_PATTERN = "none"
KERNEL_PATTERN = "kernel"  # It leaves a kernel LED to whatever ran it.
UP, DOWN = "up", "down"  # steps that can be seen, whatever levels the device has
SHORTEST_PERIOD_MS = 20
MOST_REPEATS = 1_000_000
MOST_SPREAD = 1000
MOST_COLOURS = 1000
_MOST_COLOURS_IN_WORDS = 4
LAST_CLAIM_ID = 2**32 - 1
LEVEL_KEYS = ("brightness", "brightness_step", "current_ma")
COLOUR_KEYS = ("color", "colors")  # Each replaces the other.

# What a key of a row lays out along it, which decides how the key fades.
PICTURE = "picture"  # It fades while the row is lit, and from a claim back to what was beneath.
PATTERN = "pattern"  # It fades while a pattern goes on. A new pattern has it at once.

Check = Callable[[str, object], Any]  # returns a value in its usual form, or raises a LeddError


class Key(NamedTuple):
    """All that is known of one key of a look, apart from what draws it."""

    name: str  # on D-Bus, in Python and in JSON
    signature: str  # the D-Bus type in which it is reported
    check: Check
    wording: Callable[[Any], str]  # a value in a few words, or "" if it goes without saying
    unit: str | None = None  # of a number, as `units` knows it; "" for a plain number
    default: Any = None  # A key with a default is part of a light's state, and is saved.
    of_row: str = ""  # PICTURE or PATTERN, if only a row has it. It then has a track, and fades.
    metavar: str = "N"
    help: str = ""  # A key with no help has no flag of its own.

    @property
    def written(self) -> str:
        """Its name in files and as a flag, where the unit goes with the value: fade = "1s"."""
        return self.name.removesuffix("_ms").removesuffix("_ma")

    @property
    def flag(self) -> str:
        return f"--{self.written.removesuffix('_step')}"

    @property
    def property_name(self) -> str:
        """Its name as a D-Bus property of a light, such as "PeriodMs"."""
        return self.name.title().replace("_", "")

    def parse(self, text: str) -> Any:
        """Read a value as people type it, or raise ValueError. The result is not yet checked."""
        if self.unit is None:
            return text.strip()
        return units.duration_ms(text) if self.unit == "ms" else units.level(text, self.unit)


def check_colour(key: str, value: object) -> str:
    """Return the usual spelling of a colour given as text, as three numbers or as a table."""
    if isinstance(value, dict):
        for keys in (("r", "g", "b"), ("red", "green", "blue")):
            if set(value) == set(keys):
                return check_colour(key, [value[each] for each in keys])
    if isinstance(value, list | tuple):
        value = f"[{', '.join(_colour_component(key, each) for each in value)}]"
    if not isinstance(value, str):
        raise InvalidArgs(f"cannot be {describe(value)}; {notation.FORMS}", key)
    try:
        return notation.spell(value)
    except ValueError as error:
        raise InvalidArgs(str(error)) from None


def _colour_component(key: str, value: object) -> str:
    if isinstance(value, str | float):
        return str(value)
    if isinstance(value, bool) or not isinstance(value, int):
        raise InvalidArgs(f"must be a list of three numbers, but has {describe(value)}", key)
    return describe(value)


def _check_colours(key: str, value: object) -> tuple[str, ...]:
    colours = [value] if isinstance(value, str) else value
    if not isinstance(colours, list | tuple):
        raise InvalidArgs(f"must be a list of colours, not {describe(value)}", key)
    if len(colours) > MOST_COLOURS:
        raise LimitExceeded(f"may have {MOST_COLOURS} colours at most, not {len(colours)}", key)
    return tuple(check_colour(key, each) for each in colours)


def _colours_in_words(colours: Sequence[str]) -> str:
    return (
        "/".join(colours) if len(colours) <= _MOST_COLOURS_IN_WORDS else f"{len(colours)} colours"
    )


def check_period_ms(key: str, value: object) -> int:
    period_ms = values.duration_ms(key, value)
    if 0 < period_ms < SHORTEST_PERIOD_MS:
        raise LimitExceeded(f"must be at least {SHORTEST_PERIOD_MS} ms, not {period_ms}", key)
    return period_ms


def _check_step(key: str, value: object) -> float | str:
    return str(value) if value in (UP, DOWN) else values.number(key, value, -100, 100)


def _check_pattern(key: str, value: object) -> str:
    name = values.canonical(values.text(key, value))
    return NO_PATTERN if name.lower() in ("", NO_PATTERN) else name


def _check_ending(key: str, value: object) -> str:
    ending = values.fold(values.text(key, value).strip())
    if ending not in ENDINGS:
        raise InvalidArgs(unknown("ending", ending, ENDINGS)).about(key)
    return ending


def _between(low: float, high: float) -> Check:
    return lambda key, value: values.number(key, value, low, high)


_TABLE = (
    Key("on", "b", values.flag, lambda on: "on" if on else "off", default=False),
    Key(
        "color",
        "s",
        check_colour,
        wording=str,
        default="white",
        metavar="C",
        help='a CSS name, ff8800, 255,136,0, "hsl(32, 100%, 50%)" or 2700K',
    ),
    Key(
        "colors",
        "as",
        _check_colours,
        wording=_colours_in_words,
        default=(),  # The row has its one colour.
        of_row=PICTURE,
        metavar="C",
        help="in place of one colour; laid evenly along a row, and blended in between",
    ),
    Key(
        "brightness",
        "d",
        _between(0, 100),
        wording=units.percent_text,
        unit="%",
        default=100.0,
        help="0 to 100 as the eye sees it; or a step: +N, -N, up or down",
    ),
    Key(
        "brightness_step",
        "d",
        _check_step,
        wording=lambda step: step if isinstance(step, str) else f"{step:+g}%",
    ),
    Key(
        "current_ma",
        "d",
        _between(0, 1000),
        wording=lambda current_ma: f"{current_ma:g} mA",
        unit="mA",
        metavar="MA",
        help="in place of a brightness, such as 20mA",
    ),
    Key(
        "pattern",
        "s",
        _check_pattern,
        wording=lambda name: "steady" if name == NO_PATTERN else name,
        default=NO_PATTERN,
        metavar="P",
        help="a pattern's name, kernel or none",
    ),
    Key(
        "period_ms",
        "u",
        check_period_ms,
        wording=lambda period_ms: f"every {units.duration_text(period_ms)}" if period_ms else "",
        unit="ms",
        default=0,  # the pattern's own
        metavar="D",
        help="the length of one cycle of the pattern",
    ),
    Key(
        "repeat",
        "u",
        lambda key, value: values.whole(key, value, 0, MOST_REPEATS),
        wording=lambda count: f"×{count}" if count else "",
        unit="",
        default=0,
        help="how many cycles; 0 is for ever",
    ),
    Key(
        "then",
        "s",
        _check_ending,
        wording=lambda ending: "" if ending == "steady" else f", then {ending}",
        default="steady",
        metavar="END",
        help=f"after the last cycle: {', '.join(ENDINGS)}",
    ),
    Key(
        "fill",
        "d",
        _between(0, 100),
        wording=lambda fill: f"fill {units.percent_text(fill)}" if fill < 100 else "",
        unit="%",
        default=100.0,
        of_row=PICTURE,
        help="0 to 100; the share of a row that is lit",
    ),
    Key(
        "position",
        "d",
        _between(0, 100),
        wording=lambda position: f"at {units.percent_text(position)}" if position else "",
        unit="%",
        default=0.0,
        of_row=PICTURE,
        help="0 to 100; moves the picture along a row, wrapping round",
    ),
    Key(
        "background",
        "s",
        check_colour,
        wording=lambda colour: "" if colour == "black" else f"over {colour}",
        default="black",
        of_row=PICTURE,
        metavar="C",
        help="the colour of the pixels that the fill leaves",
    ),
    Key(
        "spread",
        "d",
        _between(-MOST_SPREAD, MOST_SPREAD),
        wording=lambda spread: f"spread {spread:g}" if spread else "",
        unit="",
        default=0.0,
        of_row=PATTERN,
        help="how many cycles of the pattern lie along a row; below 0 it runs backwards",
    ),
    Key(
        "dimmer",
        "d",
        _between(1, 100),
        wording=lambda dimmer: f"dimmer {units.percent_text(dimmer)}",
        unit="%",
        help="1 to 100; scales the claim and what is beneath it, and alone it covers nothing",
    ),
    Key(
        "fade_ms",
        "u",
        values.duration_ms,
        wording=lambda _: "",
        unit="ms",
        metavar="D",
        help="get there over this time",
    ),
)
KEYS = {key.name: key for key in _TABLE}
CHECKS = {key.name: key.check for key in _TABLE}
STATE_DEFAULTS = {key.name: key.default for key in _TABLE if key.default is not None}
ROW_DEFAULTS = {key.name: key.default for key in _TABLE if key.of_row}


def in_words(look: Mapping[str, Any]) -> str:
    """Describe a look, as in "red 50% blink every 200ms ×3, then off"."""
    if look.get("colors"):
        look = {**look, "color": None}
    words = (key.wording(look[key.name]) for key in _TABLE if look.get(key.name) is not None)
    return " ".join(filter(None, words)).replace(" , then", ", then").removeprefix(", ")


def check_look(look: Mapping[str, object]) -> dict[str, Any]:
    """Return the look with each value in its usual form, or raise a LeddError."""
    values.only_keys("key", look, CHECKS)
    if len(levels := [key for key in LEVEL_KEYS if key in look]) > 1:
        raise InvalidArgs("each set the level; give one of them", *levels)
    checked = {key: CHECKS[key](key, value) for key, value in look.items()}
    # A light's state and a scene's whole look can be sent back as they are reported. Those have
    # one of their colours as `color` too, or an empty list.
    colours = checked.get("colors")
    if colours and checked.get("color", colours[0]) not in colours:
        raise InvalidArgs("replace each other; give one of them", *COLOUR_KEYS)
    if colours == () and checked.keys().isdisjoint(("color", "pattern")):
        raise InvalidArgs("needs at least one colour", "colors")
    return checked


def _check_optional_name(key: str, value: object) -> str:
    if values.text(key, value) == "":
        return ""
    try:
        return values.name(key if key in ("channel", "scene") else "claim", value)
    except LeddError as error:
        raise error.about(key) from None


def _check_lights(key: str, value: object) -> tuple[str, ...] | None:
    if not isinstance(value, list | tuple | None):
        raise InvalidArgs(f"must be a list of names, not {describe(value)}", key)
    return None if value is None else tuple(values.name("light", each) for each in value)


def _check_looks(key: str, value: object) -> dict[str, dict[str, Any]]:
    if not isinstance(value, Mapping) or not all(isinstance(v, Mapping) for v in value.values()):
        raise InvalidArgs("must hold a look for each of some lights or groups", key)
    return {values.name("light", target): check_look(look) for target, look in value.items()}


# The same as CHECKS, for the options of a claim.
OPTION_CHECKS: dict[str, Check] = {
    "priority": lambda key, value: values.whole(key, value, 0, 255),
    "timeout_ms": values.duration_ms,
    "detach": values.flag,
    "label": _check_optional_name,
    "program": _check_optional_name,
    "name": _check_optional_name,
    "channel": _check_optional_name,
    "order": lambda key, value: values.whole(key, value, 0, 65535),
    "follow_base": values.flag,
    "lights": _check_lights,
    "looks": _check_looks,
    "scene": _check_optional_name,
    "replaces": lambda key, value: values.whole(key, value, 0, LAST_CLAIM_ID),
}
