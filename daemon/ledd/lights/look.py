"""A look is what a request asks of a light. What it leaves out stays as it was."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ledd_common import merging
from ledd_common.looks import LEVEL_KEYS, OPTION_CHECKS, check_look

# The values of `then`, which ledd_common.names.ENDINGS lists. layer.py gives them their meaning.
# BACK returns the base layer to what it was before the count, and ends a claim.
STEADY, HOLD, OFF, BACK = "steady", "hold", "off", "back"


class Look(NamedTuple):
    on: bool | None = None
    color: str | None = None
    brightness: float | None = None
    brightness_step: float | str | None = None  # a number, "up" or "down"
    current_ma: float | None = None
    pattern: str | None = None
    period_ms: int | None = None  # 0 for the pattern's own
    repeat: int | None = None  # 0 for ever
    then: str | None = None
    fade_ms: int | None = None
    dimmer: float | None = None
    fill: float | None = None
    spread: float | None = None

    def given(self) -> dict[str, Any]:
        pairs = zip(self._fields, self, strict=True)
        return {key: value for key, value in pairs if value is not None}

    @property
    def names_brightness(self) -> bool:
        """Whether it gives one in any form: as a number, a step or a current."""
        return any(getattr(self, key) is not None for key in LEVEL_KEYS)

    @property
    def names_on_or_brightness(self) -> bool:
        return self.on is not None or self.names_brightness

    @property
    def only_dims(self) -> bool:
        return self.dimmer is not None and self.given().keys() <= {"dimmer", "fade_ms"}

    def without_pattern(self) -> "Look":
        return self._replace(pattern=None, period_ms=None, repeat=None, then=None)

    def without_row_keys(self) -> "Look":
        return self._replace(fill=None, spread=None)

    def overlaid(self, other: "Look") -> "Look":
        """Return this look with `other` on top."""
        return Look(**merging.overlay(self.given(), other.given()))

    def narrowed(self, other: "Look") -> "Look":
        """Return this look for a group with `other`, for some of its lights, on top."""
        return Look(**merging.narrowed(self.given(), other.given()))


def parse_looks(given: object) -> dict[str, Look]:
    """Parse the option `looks`, which has a look for each of some lights or groups."""
    return {name: Look(**look) for name, look in OPTION_CHECKS["looks"]("looks", given).items()}


def parse_look(given: Mapping[str, object]) -> Look:
    return Look(**check_look(given))
