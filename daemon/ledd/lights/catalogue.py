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

    def looks_by_light(self, looks: Mapping[str, Look], common: Look) -> dict[str, Look]:
        """Turn looks for lights and groups into one look for each light, laid over `common`.

        The narrower target wins, key by key: a light over a group, a small group over a large one.
        """
        targets = []
        for target, look in looks.items():
            name = values.find("light", target, self.lights, self.groups)
            members = self.able_to_show(look, self.groups.get(name, (name,)))
            targets.append((name in self.groups, members, look))
        targets.sort(key=lambda target: (not target[0], -len(target[1])))

        # Lights that are in the same groups share one look, which is worked out only once.
        distinct, index_of = [common], dict[str, int]()
        for _, members, look in targets:
            beneath = [index_of.get(light, 0) for light in members]
            moved = {old: new for new, old in enumerate(set(beneath), len(distinct))}
            distinct += [distinct[old].narrowed(look) for old in moved]
            index_of.update(zip(members, map(moved.__getitem__, beneath), strict=True))
        return {light: distinct[index] for light, index in index_of.items()}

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
