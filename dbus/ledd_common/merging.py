"""The one rule for what a look does on top of another, shared by the service and its clients.

Looks are dictionaries with the keys of the D-Bus API, and their values have been checked.
"""

from collections.abc import Container, Mapping
from typing import Any

from ledd_common.errors import InvalidArgs
from ledd_common.looks import (
    COLOUR_KEYS,
    DOWN,
    KERNEL_PATTERN,
    LEVEL_KEYS,
    NO_PATTERN,
    ROW_DEFAULTS,
    UP,
    check_colour,
)

Look = Mapping[str, Any]

_STEP = "brightness_step"
_NAMED_STEPS = {UP: 10, DOWN: -10}  # The service goes further on a device with few levels.


def is_black(color: object) -> bool:
    try:
        return color is not None and check_colour("color", color) in ("black", "#000000")
    except InvalidArgs:
        return False


def _with_main_colour(look: Look) -> Look:
    """Beside `colors`, `color` is the first that gives light, and stands for them in each rule."""
    if not (colours := look.get("colors")):
        return look
    return {**look, "color": next((each for each in colours if not is_black(each)), colours[0])}


def lights_background(look: Look) -> bool:
    """Whether the look turns a row on for its background, which a fill of 0 does not hide."""
    return "on" not in look and not is_black(look.get("background", "black"))


def asks_for_light(look: Look) -> bool:
    """Whether the look must leave the light lit, whatever it was before (law 4)."""
    if "on" in look:
        return bool(look["on"])
    look = _with_main_colour(look)
    return bool(
        look.get("brightness")
        or look.get("current_ma")
        or ("color" in look and not is_black(look["color"]))
        or look.get("pattern", NO_PATTERN) != NO_PATTERN
    )


def _would_hide(pattern: str | None, look: Look, coloured_patterns: Container[str]) -> bool:
    """Whether a pattern would keep a part of the look from showing (law 4)."""
    if pattern == KERNEL_PATTERN:
        return not look.keys().isdisjoint(("color", *LEVEL_KEYS))
    return "color" in look and pattern in coloured_patterns


def overlay(beneath: Look, look: Look, coloured_patterns: Container[str] = ()) -> dict[str, Any]:
    """Return what `look` makes of `beneath`, which is a light's whole state or another look.

    If the look turns the light on without saying so, the result has no "on" either.
    `coloured_patterns` are those that never show the light's own colour, so a colour ends them.
    """
    result, look = dict(beneath), _with_step_taken(beneath, _with_main_colour(look))

    def forget(*keys: str) -> None:
        for key in keys:
            result.pop(key, None)

    if "pattern" not in look and _would_hide(beneath.get("pattern"), look, coloured_patterns):
        look["pattern"] = NO_PATTERN
    # A remembered brightness of 0, fill of 0 or black must not keep the light dark.
    if (needs_light := asks_for_light(look)) or lights_background(look):
        forget("on")
        if 0 in (result.get("brightness"), result.get("current_ma")):
            forget("current_ma")
            result["brightness"] = 100.0
    if needs_light and result.get("fill") == 0:
        result["fill"] = 100.0
    if needs_light and is_black(_with_main_colour(result).get("color")):
        forget("colors")
        result["color"] = "white"
    if "color" in look:
        forget("on", "colors")  # Black counts as on, so that a light can fade to it.
    if look.keys() & LEVEL_KEYS:
        forget(*LEVEL_KEYS)
    # A period belongs to its pattern. A count, and what follows it, belong to their request.
    if "pattern" in look and look["pattern"] != result.get("pattern"):
        forget("period_ms")
    if "pattern" in look or "repeat" in look:
        forget("repeat", "then")
    return result | look


def narrowed(wide: Look, narrow: Look, coloured_patterns: Container[str] = ()) -> dict[str, Any]:
    """Lay a light's look in a config (`narrow`) over that of its group (`wide`).

    Unlike in `overlay`, the group's period and count apply to a pattern that the light names.
    """
    timing = {key: wide[key] for key in ("period_ms", "repeat", "then") if key in wide}
    names_timing = "pattern" in narrow or "repeat" in narrow
    return overlay(wide, {**timing, **narrow} if names_timing else narrow, coloured_patterns)


def _with_step_taken(beneath: Look, given: Look) -> dict[str, Any]:
    """Turn a step into a brightness, if `beneath` says where it starts from (law 3)."""
    look = dict(given)
    if not (step := look.pop(_STEP, 0)):
        return look
    size = _size_of(step)
    if beneath.get("on") is False or is_black(beneath.get("color")):
        return look | {"brightness": size} if size > 0 else look
    if "brightness" in beneath:
        return look | {"brightness": max(0, min(100, beneath["brightness"] + size))}
    if earlier := beneath.get(_STEP):
        step = max(-100, min(100, _size_of(earlier) + size))
    return look | {_STEP: step}


def _size_of(step: float | str) -> float:
    return _NAMED_STEPS[step] if isinstance(step, str) else step


def merged(first: Look, second: Look) -> dict[str, Any] | None:
    """Return one look that does exactly what the two would do in turn, on any light (law 9).

    The result is None where that is not certain, and then both must be sent.
    """
    if first.get("fade_ms", 0) != second.get("fade_ms", 0):
        return None
    # A second step goes further, and a second count starts its pattern again.
    if first == second and _STEP not in first and not first.get("repeat"):
        return dict(first)
    keys = {*first, *second} - {"fade_ms"}
    if keys == {_STEP} and _STEP in first and _STEP in second:
        earlier, later = first[_STEP], second[_STEP]
        # Opposite steps do not cancel at either end of the range.
        add_up = not _NAMED_STEPS.keys() & {earlier, later} and earlier * later > 0
        return overlay(first, second) if add_up else None
    if keys == {"brightness"} and first.get("brightness") and second.get("brightness") == 0:
        # The first has turned the light on. A level meter sends many such pairs.
        return overlay(first, second) | {"on": True}
    # A fill above 0 turns a row on, which a fill of 0 in its place would not do.
    hides_a_fill = first.get("fill") and second.get("fill") == 0
    if _is_plain_and_lit(first) and _is_plain_and_lit(second) and not hides_a_fill:
        lifted = {"fill": 100.0} if first.get("fill") == 0 and asks_for_light(second) else {}
        replaced = () if second.keys().isdisjoint(COLOUR_KEYS) else COLOUR_KEYS
        kept = {key: value for key, value in first.items() if key not in replaced}
        return {**kept, **lifted, **second}
    return None


def _is_plain_and_lit(look: Look) -> bool:
    """Whether the look can neither be refused nor darken a light, which restarts its pattern."""
    return (
        look.keys() <= {"on", "color", "brightness", "dimmer", "fade_ms", *ROW_DEFAULTS}
        and look.get("on") is not False
        and look.get("brightness") != 0
        and not is_black(look.get("color"))
        and look.get("colors") != ()
        and not is_black(look.get("colors", ["white"])[0])  # A light that is no row shows that.
        and "background" not in look  # It may turn a row on, and a later black does not undo that.
    )
