"""What a light has been asked to be, and what a look makes of that. Time plays no part here."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

from ledd.lights.light import LightConfig
from ledd.lights.look import STEADY, WITHOUT_PATTERN, Look
from ledd.lights.patterns import Pattern, hides_colour
from ledd_common import refusals, values
from ledd_common.looks import KERNEL_PATTERN, NO_PATTERN, ROW_DEFAULTS, STATE_DEFAULTS
from ledd_common.merging import is_black, overlay

_STATE_KEYS_WITHOUT_ROW_KEYS = STATE_DEFAULTS.keys() - ROW_DEFAULTS.keys()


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
    fields = {"on": True} | overlay(state.given(), asked, [state.pattern] if is_coloured else [])
    if light.kind == "single" and not fields.get("colors"):
        fields["color"] = state.color
    if fields["pattern"] == KERNEL_PATTERN and asked.get("on") and "pattern" not in asked:
        # `on` must give light, which the kernel would not if nothing there lights the LED.
        kernel_lights_it = state.brightness > 0 if light.follow else has_job
        if not kernel_lights_it:
            fields["pattern"] = NO_PATTERN
    if fields["pattern"] == NO_PATTERN:
        fields |= WITHOUT_PATTERN
    elif not fields.get("repeat"):
        fields["then"] = STEADY
    return LightState(**fields)


def _for_light(look: Look, light: LightConfig, patterns: Mapping[str, Pattern]) -> dict[str, Any]:
    """Translate a look for one light and the config, and keep the keys that its state has."""
    asked = look.given()
    if look.current_ma is not None:
        asked["brightness"] = brightness_for(look.current_ma, light)
    if look.colors and (not light.pixels or all(map(is_black, look.colors))):
        asked["color"] = look.colors[0]
        del asked["colors"]
    if not (light.shows_black or asked.get("colors")) and is_black(asked.get("color")):
        del asked["color"]
        asked["on"] = bool(look.on)
    if light.pixels and look.fill:
        asked.setdefault("on", True)  # To fill a row is to ask for light (law 4).
    if look.pattern is not None:
        asked["pattern"] = values.find("pattern", look.pattern, patterns, [NO_PATTERN])
    remembered = STATE_DEFAULTS if light.pixels else _STATE_KEYS_WITHOUT_ROW_KEYS
    return {key: value for key, value in asked.items() if key in remembered}


def brightness_for(current_ma: float, light: LightConfig) -> float:
    refusals.check_current(current_ma, light)
    return light.palette.brightness(current_ma / light.full_ma)


def check_all_used(look: Look, results: Iterable[Look]) -> None:
    refusals.check_all_used(look.given(), (state.given() for state in results))
