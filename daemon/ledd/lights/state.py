"""What a light has been asked to be, and what a look makes of that. Time plays no part."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ledd import values
from ledd.errors import InvalidArgs, LimitExceeded
from ledd.lights import colour
from ledd.lights.light import LightConfig
from ledd.lights.look import NO_PATTERN, STEADY, Look
from ledd.lights.patterns import KERNEL, KERNEL_PATTERN, Recipe
from ledd_common.text import quote


class LightState(NamedTuple):
    on: bool = False
    color: str = "white"
    brightness: float = 100.0
    pattern: str = NO_PATTERN
    period_ms: int = 0
    repeat: int = 0
    then: str = STEADY

    @property
    def level(self) -> float:
        return self.brightness if self.on else 0.0

    @classmethod
    def first(cls, light: LightConfig, patterns: Mapping[str, Recipe]) -> "LightState":
        """The state of a light that has never had a request."""
        if light.starts_with_kernel and patterns.get(KERNEL_PATTERN) is KERNEL:
            return cls(on=True, pattern=KERNEL_PATTERN)
        return cls()

    def left_to_kernel(self, light: LightConfig, patterns: Mapping[str, Recipe]) -> bool:
        """Brightness 0 takes the LED as off does, unless it only reports a followed level."""
        lit = self.level > 0 or (self.on and light.follow)
        return lit and patterns.get(self.pattern) is KERNEL

    def steady(self) -> "LightState":
        return LightState(self.on, self.color, self.brightness)

    def playable(self, patterns: Mapping[str, Recipe]) -> "LightState":
        """One that has outlived its pattern is off, as steady light would be a new signal."""
        if self.pattern == NO_PATTERN or self.pattern in patterns:
            return self
        return self.steady()._replace(on=False)

    def as_look(self) -> Look:
        return Look(**self._asdict())


class Memory(NamedTuple):
    """What the lights come back to after a restart."""

    lights: Mapping[str, LightState] = {}
    active_scene: str = ""
    dimmers: Mapping[str, float] = {}
    last_scene: str = ""  # unlike the active one, it outlasts other changes


def apply(
    state: LightState, look: Look, light: LightConfig, patterns: Mapping[str, Recipe]
) -> LightState:
    """The look may have no step, for a step depends on what shows."""
    level, color = _level(look, light), look.color
    black = colour.is_black(color)
    wanted = bool(level or (color and not black) or look.pattern not in (None, NO_PATTERN))
    on = state.on or wanted or black
    if black and light.kind in ("single", "tunable-white"):  # their only black is off
        on, color = False, None
    elif light.kind == "single":
        color = None
    if look.on is not None:
        on = wanted = look.on
    # Where light is wanted, nothing that is merely remembered may keep it dark.
    if level is None:
        level = 100.0 if wanted and not state.brightness else state.brightness
    if color is None:
        color = "white" if wanted and colour.is_black(state.color) else state.color
    if light.follow and look.pattern is None and patterns.get(state.pattern) is KERNEL:
        # Its brightness and colour report the LED's own, so to ask for others is to take the LED.
        asked = look.brightness is not None or look.color is not None
        if asked or level != state.brightness:
            look = look._replace(pattern=NO_PATTERN)
    return LightState(on, color, level, *_rhythm(state, look, patterns))


def _level(look: Look, light: LightConfig) -> float | None:
    if look.current_ma is None:
        return look.brightness
    if not light.max_ma:
        raise InvalidArgs(f"a resistor sets the current of {quote(light.name)}; give a brightness")
    if look.current_ma > light.max_ma:
        raise LimitExceeded(
            f"{look.current_ma:g} mA is over the max_ma of {quote(light.name)}, {light.max_ma:g} mA"
        )
    return light.palette.brightness(look.current_ma / light.full_ma)


def _rhythm(
    state: LightState, look: Look, patterns: Mapping[str, Recipe]
) -> tuple[str, int, int, str]:
    """A period belongs to its pattern, and a count, with what follows it, to its request."""
    pattern, period_ms, repeat, then = state[3:]
    if look.pattern is not None:
        pattern = values.find("pattern", look.pattern, patterns, [NO_PATTERN])
        period_ms = period_ms if pattern == state.pattern else 0
    if pattern == NO_PATTERN:
        return NO_PATTERN, 0, 0, STEADY
    if look.pattern is not None or look.repeat is not None:
        repeat, then = look.repeat or 0, STEADY
    period_ms = period_ms if look.period_ms is None else look.period_ms
    return pattern, period_ms, repeat, (look.then or then) if repeat else STEADY


def check_heeded(look: Look, results: Iterable[LightState]) -> None:
    """Refuse a look with a part that none of its lights has a use for."""
    results = list(results)
    timed = (look.period_ms or look.repeat) and look.pattern is None
    if timed and all(state.pattern == NO_PATTERN for state in results):
        raise InvalidArgs("a period or a repeat count needs a pattern; give one")
    if look.then not in (None, STEADY) and not any(state.repeat for state in results):
        raise InvalidArgs("then says what follows a counted pattern; give a pattern and a repeat")
