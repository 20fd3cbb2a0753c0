"""Turns the rules that hold into the claims that show them. It does no I/O."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ledd_common import values
from ledd_common.errors import InvalidArgs, LeddError
from ledd_common.looks import NO_PATTERN
from ledd_common.merging import Look, narrowed
from ledd_common.text import quote
from ledd_rules.rule import Meter, Rule

LABEL_PREFIX = "rule "
_KERNEL_PATTERN = "kernel"


@dataclass(frozen=True)
class Catalogue:
    """What ledd has."""

    max_ma: Mapping[str, float]  # of each light; 0 where a resistor sets the current
    groups: Mapping[str, Collection[str]]
    patterns: Collection[str]
    kernel_leds: Collection[str] = ()


class Target(NamedTuple):
    """A light or a group that a rule names, with the lights that take its look."""

    name: str
    lights: tuple[str, ...]
    look: Look


@dataclass(frozen=True)
class PlannedClaim:
    rule: str
    targets: tuple[str, ...]  # those that gave its look, the narrowest last
    lights: tuple[str, ...]  # some of the narrowest target's lights, or () for all of them
    look: Look
    priority: int
    order: int

    @property
    def key(self) -> tuple[str, ...]:
        """What stays the same when its look or its lights change."""
        return (self.rule, *self.targets)

    @property
    def ends_by_itself(self) -> bool:
        return bool(self.look.get("repeat")) and self.look.get("then", "back") == "back"


def label_of(rule: str) -> str:
    return (LABEL_PREFIX + rule)[: values.LONGEST_NAME].strip()


def resolve_look(written: str, look: Look, catalogue: Catalogue) -> Target:
    """Raises a LeddError if ledd lacks the light or the pattern, or would refuse the look."""
    name = values.find("light", written, catalogue.max_ma, catalogue.groups)
    lights = tuple(catalogue.groups.get(name, [name]))
    pattern = values.find(
        "pattern", look.get("pattern", NO_PATTERN), catalogue.patterns, [NO_PATTERN]
    )
    if pattern == _KERNEL_PATTERN and catalogue.kernel_leds:
        lights = tuple(light for light in lights if light in catalogue.kernel_leds)
        if not lights:
            raise InvalidArgs(f"{quote(name)} has no kernel LED to leave to the kernel")
    if "current_ma" in look:
        for light in lights:
            if not (max_ma := catalogue.max_ma[light]):
                raise InvalidArgs(
                    f"a resistor sets the current of {quote(light)}; give a brightness"
                )
            if look["current_ma"] > max_ma:
                raise InvalidArgs(
                    f"the current is over the max_ma of {quote(light)}, {max_ma:g} mA"
                )
    return Target(name, lights, look)


def plan_rule(
    rule: Rule, order: int, share: float | None, catalogue: Catalogue
) -> tuple[list[PlannedClaim], list[str]]:
    """The claims of a rule whose meter is at `share`, and why some looks had to be left out.

    Each light is in one claim. Lights with the same look share it, so that they stay in phase.
    """
    targets, problems = [], []
    for written, look in rule.looks.items():
        try:
            targets.append(resolve_look(written, look, catalogue))
        except LeddError as error:
            problems.append(str(error))

    # As in a scene, the narrower target wins, key by key.
    targets.sort(key=lambda target: (target.name not in catalogue.groups, -len(target.lights)))
    layers_of: dict[str, tuple[int, ...]] = {}
    for index, target in enumerate(targets):
        for light in target.lights:
            layers_of[light] = (*layers_of.get(light, ()), index)
    lights_with: dict[tuple[int, ...], list[str]] = {}
    for light, indices in layers_of.items():
        lights_with.setdefault(indices, []).append(light)

    claims = []
    for indices, lights in lights_with.items():
        layers = [targets[index] for index in indices]
        look = {"fade_ms": rule.fade_ms}
        for layer in layers:
            look = narrowed(look, layer.look)
        if rule.meter and share is not None and _shows_light(look):
            look = _meter_look(rule.meter, share) | look
        names = tuple(layer.name for layer in layers)
        subset = () if len(lights) == len(layers[-1].lights) else tuple(lights)
        claims.append(PlannedClaim(rule.name, names, subset, look, rule.priority, order))
    return claims, problems


def _shows_light(look: Look) -> bool:
    only_dims = look.keys() - {"fade_ms"} == {"dimmer"}
    return look.get("on", True) and look.get("brightness") != 0 and not only_dims


def _meter_look(meter: Meter, share: float) -> dict[str, Any]:
    look = {"color": meter.color(share), "fill": round(100 * share, 1)}
    return {key: value for key, value in look.items() if value is not None}
