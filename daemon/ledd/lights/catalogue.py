"""The lights, groups, scenes and patterns that the config defines."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, lru_cache
from itertools import chain
from typing import NamedTuple

from ledd.lights.light import LightConfig
from ledd.lights.look import Look
from ledd.lights.patterns import Pattern, hides_colour
from ledd_common import merging, values
from ledd_common.errors import InvalidArgs
from ledd_common.looks import KERNEL_PATTERN, NO_PATTERN
from ledd_common.text import quote

ALL = "all"


class Scene(NamedTuple):
    looks: Mapping[str, Look]  # by light
    fade_ms: int | None = 0  # A saved scene has none.
    is_saved: bool = False  # If so, its patterns may have left the config.

    def with_fades(self, fade_ms: int | None) -> dict[str, Look]:
        """Its looks, each with a fade: the one given, or else its own, or else the scene's."""
        faded = {}
        for look in set(self.looks.values()):
            own_ms = self.fade_ms if look.fade_ms is None else look.fade_ms
            faded[look] = look._replace(fade_ms=own_ms if fade_ms is None else fade_ms)
        return {light: faded[look] for light, look in self.looks.items()}


# Scenes tend to name the same targets and looks, so these two are worked out once for them all.
@lru_cache(maxsize=1024)
def _narrowed(wide: Look, narrow: Look, coloured_patterns: frozenset[str]) -> Look:
    return Look(**merging.narrowed(wide.given(), narrow.given(), coloured_patterns))


@lru_cache(maxsize=16)
def _overlaps(targets: tuple[tuple[str, ...], ...]) -> Mapping[tuple[int, ...], Sequence[str]]:
    """Sort lights by the targets that they are in, which are given by their places."""
    places: defaultdict[str, list[int]] = defaultdict(list)
    for place, members in enumerate(targets):
        for light in members:
            places[light].append(place)
    lights: defaultdict[tuple[int, ...], list[str]] = defaultdict(list)
    for light, its_places in places.items():
        lights[tuple(its_places)].append(light)
    return dict(lights)


class _Definitions(NamedTuple):
    lights: Mapping[str, LightConfig]
    groups: Mapping[str, tuple[str, ...]]  # flattened to lights; "all" is among them
    scenes: Mapping[str, Scene]
    patterns: Mapping[str, Pattern]  # the built-in ones too
    default_scene: str = ""
    saved_scenes: Mapping[str, Mapping[str, Look]] = {}


class Catalogue(_Definitions):
    """A subclass, because a NamedTuple itself cannot cache a property."""

    def resolve(self, targets: str | Iterable[str]) -> tuple[str, ...]:
        """The lights of one target or of several, each once."""
        if not isinstance(targets, str):
            return tuple(dict.fromkeys(chain.from_iterable(map(self.resolve, targets))))
        name = values.find("light", targets, self.lights, self.groups)
        return self.groups.get(name, (name,))

    def lights_by_look(
        self, looks: Mapping[str, Look], common: Look
    ) -> list[tuple[Look, Sequence[str]]]:
        """Lay looks for lights and groups over `common`, and return each result with its lights.

        The narrower target wins, key by key: a light over a group, a small group over a large one.
        """
        targets = []
        for target, look in looks.items():
            name = values.find("light", target, self.lights, self.groups)
            members = self.able_to_show(look, self.groups.get(name, (name,)))
            targets.append((name in self.groups, members, look))
        targets.sort(key=lambda target: (not target[0], -len(target[1])))

        found = []
        for places, lights in _overlaps(tuple(members for _, members, _ in targets)).items():
            look = common
            for place in places:
                _, _, narrower = targets[place]
                look = _narrowed(look, narrower, self.coloured_patterns)
            found.append((look, lights))
        return found

    @cached_property
    def all_scenes(self) -> Mapping[str, Scene]:
        """Those of the config, and then the saved ones that those do not hide."""
        saved = {n: Scene(looks, None, is_saved=True) for n, looks in self.saved_scenes.items()}
        return {**self.scenes, **{n: scene for n, scene in saved.items() if n not in self.scenes}}

    def looks_of(self, scene: Scene, fade_ms: int | None = None) -> dict[str, Look]:
        """What a scene asks of the lights that are in the config."""
        return {
            light: look.off_if_pattern_lost(self.patterns_of(light)) if scene.is_saved else look
            for light, look in scene.with_fades(fade_ms).items()
            if light in self.lights
        }

    @cached_property
    def _ordinary_patterns(self) -> Mapping[str, Pattern]:
        return {name: each for name, each in self.patterns.items() if name != KERNEL_PATTERN}

    @cached_property
    def coloured_patterns(self) -> frozenset[str]:
        """Those that never show a light's own colour."""
        return frozenset(name for name, pattern in self.patterns.items() if hides_colour(pattern))

    @property
    def playable_patterns(self) -> Mapping[str, Pattern]:
        """Those that at least one light can play."""
        kernel_leds = any(light.kernel_led for light in self.lights.values())
        return self.patterns if kernel_leds else self._ordinary_patterns

    def patterns_of(self, light: str) -> Mapping[str, Pattern]:
        """The patterns that a light can play. Only a kernel LED can be left to the kernel."""
        return self.patterns if self.lights[light].kernel_led else self._ordinary_patterns

    def able_to_show(self, look: Look, lights: Iterable[str]) -> tuple[str, ...]:
        """Leave out the lights that cannot play the look's pattern, and refuse if none can."""
        lights = tuple(lights)
        if look.pattern in (None, NO_PATTERN) or not lights:
            return lights
        pattern = values.find("pattern", look.pattern, self.patterns, [NO_PATTERN])
        if pattern != KERNEL_PATTERN:
            return lights
        if able := tuple(light for light in lights if pattern in self.patterns_of(light)):
            return able
        raise InvalidArgs(
            f"{quote(lights[0])} is no kernel LED, so it cannot be left to the kernel; "
            f"the pattern {quote(pattern)} is for lights of the sysfs driver"
        )
