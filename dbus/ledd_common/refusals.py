"""What ledd refuses in a look whose values are each valid. Clients that check ahead use it too."""

from collections.abc import Iterable
from typing import Protocol

from ledd_common.errors import InvalidArgs, LimitExceeded
from ledd_common.looks import NO_PATTERN
from ledd_common.merging import Look
from ledd_common.text import quote


class RatedLight(Protocol):
    """A light, as either end of the bus knows it."""

    @property
    def name(self) -> str: ...
    @property
    def pixels(self) -> object: ...  # false unless it is a row
    @property
    def max_ma(self) -> float: ...
    @property
    def full_ma(self) -> float: ...
    @property
    def dimmable(self) -> bool: ...


def check_all_used(look: Look, results: Iterable[Look]) -> None:
    """Refuse a look with a part that has no use in any of the whole looks that it leads to."""
    needs_pattern = (look.get("period_ms") or look.get("repeat")) and "pattern" not in look
    needs_repeat = look.get("then", "steady") != "steady"
    if not (needs_pattern or needs_repeat):
        return
    playing = [each for each in results if each.get("pattern", NO_PATTERN) != NO_PATTERN]
    if needs_pattern and not playing:
        raise InvalidArgs("a period or a repeat count needs a pattern; give one")
    if needs_repeat and not any(each.get("repeat") for each in playing):
        raise InvalidArgs("has no repeat count to follow; give a pattern and a repeat", "then")


def check_current(current_ma: float, light: RatedLight) -> None:
    if light.pixels and not light.max_ma:
        raise InvalidArgs(
            f"ledd cannot set the current of the row {quote(light.name)}; give a brightness"
        )
    if not light.max_ma:
        raise InvalidArgs(f"a resistor sets the current of {quote(light.name)}; give a brightness")
    if current_ma > light.max_ma:
        raise LimitExceeded(
            f"{current_ma:g} mA is over the max_ma of {quote(light.name)}, {light.max_ma:g} mA"
        )
    if would_exceed(current_ma, light):
        raise InvalidArgs(
            f"{quote(light.name)} cannot dim, as it has dimmable = false; it carries "
            f"{light.full_ma:g} mA or nothing, and not {current_ma:g} mA, so turn it on or off"
        )


def would_exceed(current_ma: float, light: RatedLight) -> bool:
    """Whether a light would carry more than was asked, because it is only ever fully on or off."""
    # A current that is given as `ledctl get` rounds it counts as the full one.
    return bool(light.max_ma) and not light.dimmable and 0 < current_ma < 0.999 * light.full_ma
