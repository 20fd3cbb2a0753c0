"""What a light has been asked to be, and what a look makes of that. Time plays no part here."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

from ledd.lights.light import LightConfig
from ledd.lights.look import STEADY, Look
from ledd.lights.patterns import Pattern, hides_colour
from ledd_common import refusals, values
from ledd_common.looks import KERNEL_PATTERN, NO_PATTERN, ROW_DEFAULTS, STATE_DEFAULTS
from ledd_common.merging import is_black, overlay


class LightState(Look):
    """A look that leaves out nothing that a light remembers: no key that has a default."""

    __slots__ = ()
    on: bool
    color: str  # beside `colors`, the first of those that gives light
    colors: tuple[str, ...]
    brightness: float
    pattern: str
    period_ms: int
    repeat: int
    then: str
    fill: float

    def __new__(cls, **given: Any) -> Self:
        return super().__new__(cls, **STATE_DEFAULTS | given)

    @property
    def level(self) -> float:
        return self.brightness if self.on else 0.0

    def left_to_kernel(self, light: LightConfig) -> bool:
        """Whether the kernel runs the LED.

        At brightness 0, ledd takes it over to darken it. The exception is a light that follows,
        whose brightness only reports the level that the kernel has set.
        """
        return self.pattern == KERNEL_PATTERN and self.on and (self.brightness > 0 or light.follow)

    def suited_to(self, light: LightConfig) -> "LightState":
        """Fit it to a light of another kind. A black one stays dark if it cannot show black."""
        state = self if light.pixels else self._replace(**ROW_DEFAULTS)
        if is_black(self.color) and not light.shows_black:
            return state._replace(on=False, color="white", colors=())
        return state

    def stored(self) -> dict[str, object]:
        """Its fields, but for the keys of a row that are at their defaults."""
        fields = self.given().items()
        return {key: value for key, value in fields if (key, value) not in ROW_DEFAULTS.items()}


class SavedState(NamedTuple):
    """What the lights come back to after a restart."""

    lights: Mapping[str, LightState] = {}
    active_scene: str = ""
    dimmers: Mapping[str, float] = {}
    last_scene: str = ""  # Unlike the active scene, it stays when a light is changed.


def apply(
    state: LightState,
    look: Look,
    light: LightConfig,
    patterns: Mapping[str, Pattern],
    has_job: bool = True,
) -> LightState:
    """Return the state after a look, or raise if the light cannot show that.

    The caller must have turned a step into a brightness, because that depends on what shows.
    `has_job` says whether a trigger would run the LED if it were left to the kernel.
    """
    asked = _for_light(look, light, patterns)
    pattern = patterns.get(state.pattern)
    is_coloured = pattern is not None and light.kind != "single" and hides_colour(pattern)
    remembered = {key: value for key, value in asked.given().items() if key in STATE_DEFAULTS}
    fields = overlay(state.given(), remembered, [state.pattern] if is_coloured else [])
    result = LightState(**{"on": True} | fields)
    if light.kind == "single" and not result.colors:
        result = result._replace(color=state.color)
    if result.pattern == KERNEL_PATTERN and asked.on and asked.pattern is None:
        # `on` must give light, which the kernel would not if nothing there lights the LED.
        kernel_lights_it = state.brightness > 0 if light.follow else has_job
        if not kernel_lights_it:
            return result.without_pattern()
    if result.pattern == NO_PATTERN:
        return result.without_pattern()
    return result if result.repeat else result._replace(then=STEADY)


def _for_light(look: Look, light: LightConfig, patterns: Mapping[str, Pattern]) -> Look:
    """Translate the parts of a look whose meaning depends on the light or on the config."""
    if look.current_ma is not None:
        look = look._replace(brightness=brightness_for(look.current_ma, light), current_ma=None)
    if look.colors and (not light.pixels or all(map(is_black, look.colors))):
        look = look._replace(color=look.colors[0], colors=None)
    if is_black(look.color) and not look.colors and not light.shows_black:
        look = look._replace(color=None, on=bool(look.on))
    if not light.pixels:
        look = look.without_row_keys()
    elif look.fill and look.on is None:
        look = look._replace(on=True)  # To fill a row is to ask for light (law 4).
    if look.pattern is not None:
        look = look._replace(pattern=values.find("pattern", look.pattern, patterns, [NO_PATTERN]))
    return look


def brightness_for(current_ma: float, light: LightConfig) -> float:
    refusals.check_current(current_ma, light)
    return light.palette.brightness(current_ma / light.full_ma)


def check_all_used(look: Look, results: Iterable[Look]) -> None:
    refusals.check_all_used(look.given(), (state.given() for state in results))
