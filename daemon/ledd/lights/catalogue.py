"""The lights, groups, scenes and patterns that the config defines."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from ledd import values
from ledd.lights.look import Look
from ledd.lights.patterns import Recipe

ALL = "all"


@dataclass(frozen=True)
class LightConfig:
    name: str
    chip: str
    kind: Literal["single", "rgb", "rgbw"]
    channels: tuple[str, ...]
    max_ma: float  # 0 where the chip does not know its currents
    full_ma: float
    export: str = ""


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
