"""The lights, groups, scenes and patterns that the config defines."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from ledd.lights.light import LightConfig
from ledd.lights.look import Look
from ledd.lights.patterns import KERNEL, Pattern
from ledd_common import values
from ledd_common.errors import InvalidArgs
from ledd_common.looks import NO_PATTERN
from ledd_common.text import quote

__all__ = ["ALL", "Catalogue", "LightConfig", "Scene"]

ALL = "all"


@dataclass(frozen=True)
class Scene:
    looks: Mapping[str, Look]  # by light
    fade_ms: int = 0

    def with_fades(self, fade_ms: int | None) -> dict[str, Look]:
        """Its looks, each with a fade: the one given, or else its own, or else the scene's."""
        if fade_ms is not None:
            return {light: look._replace(fade_ms=fade_ms) for light, look in self.looks.items()}
        return {
            light: look._replace(fade_ms=self.fade_ms) if look.fade_ms is None else look
            for light, look in self.looks.items()
        }


@dataclass(frozen=True)
class Catalogue:
    lights: Mapping[str, LightConfig]
    groups: Mapping[str, tuple[str, ...]]  # flattened to lights; "all" is among them
    scenes: Mapping[str, Scene]
    patterns: Mapping[str, Pattern]  # the built-in ones too
    default_scene: str = ""

    def resolve(self, targets: str | Iterable[str]) -> tuple[str, ...]:
        """The lights of one target or of several, each once."""
        found: dict[str, None] = {}
        for target in [targets] if isinstance(targets, str) else targets:
            name = values.find("light", target, self.lights, self.groups)
            found |= dict.fromkeys(self.groups.get(name, (name,)))
        return tuple(found)

    @cached_property
    def _ordinary_patterns(self) -> Mapping[str, Pattern]:
        return {name: pattern for name, pattern in self.patterns.items() if pattern is not KERNEL}

    @property
    def playable_patterns(self) -> Mapping[str, Pattern]:
        """Those that at least one light can play."""
        kernel_leds = any(light.kernel_led for light in self.lights.values())
        return self.patterns if kernel_leds else self._ordinary_patterns

    def patterns_of(self, light: str) -> Mapping[str, Pattern]:
        """The patterns that a light can play. Only a kernel LED can be left to the kernel."""
        kernel_led = light in self.lights and self.lights[light].kernel_led
        return self.patterns if kernel_led else self._ordinary_patterns

    def able_to_show(self, look: Look, lights: Iterable[str]) -> tuple[str, ...]:
        """Leave out the lights that cannot play the look's pattern, and refuse if none can."""
        lights = tuple(lights)
        if look.pattern in (None, NO_PATTERN) or not lights:
            return lights
        pattern = values.find("pattern", look.pattern, self.patterns, [NO_PATTERN])
        if pattern == NO_PATTERN:
            return lights
        if able := tuple(light for light in lights if pattern in self.patterns_of(light)):
            return able
        raise InvalidArgs(
            f"{quote(lights[0])} is no kernel LED, so it cannot be left to the kernel; "
            f"the pattern {quote(pattern)} is for lights of the sysfs driver"
        )
