"""The lights, groups, scenes and patterns that the config defines."""

from collections.abc import Mapping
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


@dataclass(frozen=True)
class Catalogue:
    lights: Mapping[str, LightConfig]
    groups: Mapping[str, tuple[str, ...]]  # flattened to lights; "all" is among them
    scenes: Mapping[str, Scene]
    patterns: Mapping[str, Recipe]  # the built-in ones too
    default_scene: str = ""

    def resolve(self, target: str) -> tuple[str, ...]:
        target = values.find("light", target, self.lights, self.groups)
        return self.groups.get(target, (target,))
