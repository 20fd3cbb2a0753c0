"""The lights, groups, scenes and patterns that the config defines."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ledd import values
from ledd.lights.light import LightConfig
from ledd.lights.look import Look
from ledd.lights.patterns import Recipe

__all__ = ["ALL", "Catalogue", "LightConfig", "Scene"]

ALL = "all"


@dataclass(frozen=True)
class Scene:
    looks: Mapping[str, Look]  # by light
    fade_ms: int = 0

    def timed(self, fade_ms: int | None) -> dict[str, Look]:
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
    patterns: Mapping[str, Recipe]  # the built-in ones too
    default_scene: str = ""

    def resolve(self, targets: str | Iterable[str]) -> tuple[str, ...]:
        """The lights of one target or of several, each once."""
        found: dict[str, None] = {}
        for target in [targets] if isinstance(targets, str) else targets:
            name = values.find("light", target, self.lights, self.groups)
            found |= dict.fromkeys(self.groups.get(name, (name,)))
        return tuple(found)
