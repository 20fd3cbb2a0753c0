"""A light's state, and what a look does to it."""

from collections.abc import Mapping
from typing import NamedTuple

from ledd import values
from ledd.errors import InvalidArgs, LimitExceeded
from ledd.lights import colour
from ledd.lights.catalogue import LightConfig
from ledd.lights.look import NO_PATTERN, Look
from ledd.lights.patterns import Recipe, cycle
from ledd.protocol.shade import DARK, WHITE_RGB, Shade, lightness
from ledd.protocol.timeline import Run
from ledd.protocol.times import MS
from ledd_common.text import quote


class LightState(NamedTuple):
    on: bool = False
    color: str = "white"
    brightness: float = 100.0
    pattern: str = NO_PATTERN
    period_ms: int = 0
    repeat: int = 0

    @property
    def lit(self) -> bool:
        return self.on and self.brightness > 0

    @property
    def rhythm(self) -> tuple[str, int, int]:
        """Equal for two states whose patterns can run in phase."""
        return self.pattern, self.period_ms, self.repeat

    def steady(self) -> "LightState":
        return LightState(self.on, self.color, self.brightness)

    def playable(self, patterns: Mapping[str, Recipe]) -> "LightState":
        """Stored state can outlive the pattern that it names."""
        return self if self.pattern in patterns else self.steady()

    def as_look(self) -> Look:
        return Look(**self._asdict())

    def shade(self, light: LightConfig) -> Shade:
        if not self.lit:
            return DARK
        return self.brightness, WHITE_RGB if light.kind == "single" else colour.linear(self.color)

    def run(self, light: LightConfig, patterns: Mapping[str, Recipe], start_ns: int) -> Run | None:
        if self.pattern == NO_PATTERN or not self.lit:
            return None
        pattern = cycle(patterns[self.pattern], light.kind != "single")
        return Run(pattern, start_ns, (self.period_ms or pattern.period_ms) * MS, self.repeat)


def apply(
    state: LightState, look: Look, light: LightConfig, patterns: Mapping[str, Recipe]
) -> LightState:
    on, color, brightness, pattern, period_ms, repeat = state
    level = _level(state, look, light)
    if level is not None:
        brightness, on = level, on or level > 0
    if look.color is not None:
        color, on = color if light.kind == "single" else look.color, True

    if look.pattern is not None:
        pattern = values.find("pattern", look.pattern, patterns, [NO_PATTERN])
        if pattern != state.pattern:
            period_ms = repeat = 0  # those were the other pattern's
        on = on or pattern != NO_PATTERN
    if pattern != NO_PATTERN:
        period_ms = period_ms if look.period_ms is None else look.period_ms
        repeat = repeat if look.repeat is None else look.repeat

    if look.on is not None:
        on = look.on
        if on and level is None and not brightness:
            brightness = 100.0
    return LightState(on, color, brightness, pattern, period_ms, repeat)


def _level(state: LightState, look: Look, light: LightConfig) -> float | None:
    if look.brightness_step is not None:
        # A step goes from what shows, so the first press of a key does not dazzle.
        if not state.on and look.brightness_step <= 0:
            return None
        shown = state.brightness if state.on else 0
        return round(max(0.0, min(100.0, shown + look.brightness_step)), 9)
    if look.current_ma is None:
        return look.brightness
    if not light.max_ma:
        raise InvalidArgs(f"a resistor sets the current of {quote(light.name)}; give a brightness")
    if look.current_ma > light.max_ma:
        raise LimitExceeded(
            f"{look.current_ma:g} mA is over the max_ma of {quote(light.name)}, {light.max_ma:g} mA"
        )
    return min(100.0, lightness(look.current_ma / light.full_ma))
