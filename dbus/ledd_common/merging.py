"""The one rule for what a look does on top of another, shared by the service and its clients.

Looks are dictionaries with the keys of the D-Bus API, and their values have been checked.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ledd_common.errors import InvalidArgs
from ledd_common.looks import LEVEL_KEYS, NO_PATTERN, check_colour

Look = Mapping[str, Any]

_STEP = "brightness_step"
_NAMED_STEPS = {"up": 10, "down": -10}  # The service goes further on a device with few levels.
# The service accepts these keys for any light, and none of them starts a pattern or a count.
_MERGEABLE_KEYS = {"on", "color", "brightness", _STEP, "dimmer", "fade_ms"}


def is_black(color: object) -> bool:
    if color is not None:
        with suppress(InvalidArgs):
            return check_colour("color", color) in ("black", "#000000")
    return False


def asks_for_light(look: Look) -> bool:
    """Whether the look must leave the light lit, whatever it was before (law 4)."""
    if "on" in look:
        return bool(look["on"])
    return bool(
        look.get("brightness")
        or look.get("current_ma")
        or ("color" in look and not is_black(look["color"]))
        or look.get("pattern", NO_PATTERN) != NO_PATTERN
    )


def overlay(beneath: Look, look: Look) -> dict[str, Any]:
    """Return what `look` makes of `beneath`, which is a light's whole state or another look.

    If the look turns the light on without saying so, the result has no "on" either.
    """
    result, look = dict(beneath), _with_step_taken(beneath, look)

    def forget(*keys: str) -> None:
        for key in keys:
            result.pop(key, None)

    if asks_for_light(look):
        forget("on")
        # A remembered brightness of 0, or a remembered black, must not keep the light dark.
        if 0 in (result.get("brightness"), result.get("current_ma")):
            forget("current_ma")
            result["brightness"] = 100.0
        if is_black(result.get("color")):
            result["color"] = "white"
    elif "color" in look:
        forget("on")  # Black counts as on, so that a light can fade to it.
    if look.keys() & LEVEL_KEYS:
        forget(*LEVEL_KEYS)
    # A period belongs to its pattern. A count, and what follows it, belong to their request.
    if "pattern" in look and look["pattern"] != result.get("pattern"):
        forget("period_ms")
    if "pattern" in look or "repeat" in look:
        forget("repeat", "then")
    return result | look


def _with_step_taken(beneath: Look, given: Look) -> dict[str, Any]:
    """Turn a step into a brightness, if `beneath` says where it starts from (law 3)."""
    look = dict(given)
    if not (step := look.pop(_STEP, 0)):
        return look
    size = _NAMED_STEPS.get(step, step)
    if beneath.get("on") is False or is_black(beneath.get("color")):
        return look | {"brightness": size} if size > 0 else look
    if "brightness" in beneath:
        return look | {"brightness": max(0, min(100, beneath["brightness"] + size))}
    if earlier := beneath.get(_STEP):
        step = max(-100, min(100, _NAMED_STEPS.get(earlier, earlier) + size))
    return look | {_STEP: step}


def merged(first: Look, second: Look) -> dict[str, Any] | None:
    """Return one look that does exactly what the two would do in turn, on any light (law 9).

    The result is None where that is not certain, and then both must be sent.
    """
    if first.get("fade_ms", 0) != second.get("fade_ms", 0):
        return None
    if first == second and _STEP not in first:
        return dict(first)
    if first.keys() - {"fade_ms"} == {_STEP} == second.keys() - {"fade_ms"}:
        steps = first[_STEP], second[_STEP]
        # Opposite steps do not cancel at either end of the range.
        add_up = not _NAMED_STEPS.keys() & steps and steps[0] * steps[1] > 0
        return overlay(first, second) if add_up else None
    if not {*first, *second} <= _MERGEABLE_KEYS:
        return None
    # Whatever may darken a light depends on the order, unless the second look replaces it.
    replaced = {*second, _STEP} if "brightness" in second else set(second)
    kept = {key: value for key, value in first.items() if key not in replaced}
    if _may_darken(kept) or _may_darken(second):
        return None
    return overlay(first, second)


def _may_darken(look: Look) -> bool:
    return (
        look.get("on") is False
        or look.get("brightness") == 0
        or is_black(look.get("color"))
        or _STEP in look
    )
