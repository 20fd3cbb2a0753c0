"""What a light's motion depends on, apart from requests."""

from collections.abc import Mapping
from typing import NamedTuple

from ledd.colour.shade import WHITE_RGB, Rgb
from ledd.lights import colour
from ledd.lights.course import UNDIMMED, Course
from ledd.lights.light import LightConfig
from ledd.lights.look import NO_PATTERN
from ledd.lights.patterns import Recipe, cycle, filled_in
from ledd.lights.state import LightState
from ledd.lights.track import Track
from ledd.timeline.pattern import Run
from ledd.times import MS, NEVER


class Fixture(NamedTuple):
    light: LightConfig
    patterns: Mapping[str, Recipe]
    dimmer: Track[float] = UNDIMMED
    solo: str = ""  # the one channel to light, if not all
    steps: tuple[float, ...] = ()  # the device's levels above dark, in its unit, if it has few

    @property
    def _coloured(self) -> bool:
        return self.light.kind != "single"

    def rgb(self, state: LightState) -> Rgb:
        return colour.linear(state.color) if self._coloured else WHITE_RGB

    def run(self, state: LightState, start_ns: int) -> Run | None:
        if state.pattern == NO_PATTERN:
            return None
        pattern = cycle(self.patterns[state.pattern], self._coloured)
        period_ns = (state.period_ms or pattern.period_ms) * MS
        end_ns = min(NEVER, start_ns + state.repeat * period_ns) if state.repeat else NEVER
        return Run(pattern, start_ns, period_ns, end_ns)

    def last_step(self, state: LightState) -> tuple[float, str | None]:
        return filled_in(self.patterns[state.pattern], self._coloured)[-1]

    def draw(self, course: Course, now_ns: int) -> Course:
        return course._replace(dimmer=self.dimmer).drawn(now_ns, self.light.palette, self.solo)
