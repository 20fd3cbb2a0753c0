"""Turns a rule into the looks of its claim, and finds what ledd would refuse. It does no I/O."""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import NamedTuple

from ledctl.models import Light, Manager
from ledd_common import values
from ledd_common.errors import InvalidArgs, LeddError
from ledd_common.looks import COLOUR_KEYS, KERNEL_PATTERN, NO_PATTERN
from ledd_common.merging import Look, narrowed
from ledd_common.refusals import check_all_used, check_current
from ledd_common.text import quote
from ledd_rules.rule import Rule

LABEL_PREFIX = "rule "
OF_THE_SCENE = ""  # the key of a problem that is no light's
_MOST_PROBLEMS = 8  # of one rule; the search for a near spelling is too slow for hundreds


class Board(NamedTuple):
    """The lights that ledd has, and in the manager its groups, patterns and scenes."""

    lights: Mapping[str, Light]
    manager: Manager


class _Target(NamedTuple):
    """A light or a group that a rule names, with the lights that take its look."""

    written: str
    name: str
    lights: Collection[str]
    look: Look


def label_of(rule: str) -> str:
    return (LABEL_PREFIX + rule)[: values.LONGEST_NAME].strip()


class Plan:
    """A look that ledd would refuse is left out, and costs only its own lights."""

    def __init__(self, rule: Rule, board: Board) -> None:
        self.problems: dict[str, str] = {}  # by light or group, as written
        self._rule, self._lights, self._manager = rule, board.lights, board.manager
        self.scene = rule.scene
        try:
            if rule.scene:
                values.find("scene", rule.scene, self._manager.scenes)
        except LeddError as error:
            self.problems[OF_THE_SCENE] = str(error)
            # A scene that has gone is still asked for, so that a claim which holds it stays. That
            # is, unless its refusal would cost the rule its own lights.
            self.scene = "" if rule.looks else rule.scene
        by_name: dict[str, _Target] = {}
        for written, look in rule.looks.items():
            is_known = written in self._lights or written in self._manager.groups
            if len(self.problems) >= _MOST_PROBLEMS and not is_known:
                continue
            try:
                target = self._resolve(written, look)
                if twin := by_name.get(target.name):  # named twice, in different letter cases
                    target = self._resolve(written, narrowed(twin.look, target.look))
                by_name[target.name] = target
            except LeddError as error:
                self.problems[written] = str(error)
        # As in a scene, the narrower target wins, key by key.
        self._targets = sorted(
            (each for each in by_name.values() if each.lights),
            key=lambda each: (each.name not in self._manager.groups, -len(each.lights)),
        )
        # A look that is left out may take with it the pattern that another has built on.
        while unused := self._unused_parts():
            self.problems |= unused
            self._targets = [each for each in self._targets if each.written not in unused]
            del self._look_by_light

    def looks(self, share: float | None) -> dict[str, Look]:
        """The look of each light or group, when the rule's meter is at `share`."""
        looks = {target.name: target.look for target in self._targets}
        if not (meter := self._rule.meter) or share is None:
            return looks
        color = meter.color(share)
        # A group that is alone takes the meter as a whole, however many lights it has.
        whole_looks = dict(looks) if len(looks) == 1 and not meter.gradient else self._look_by_light
        for name, look in whole_looks.items():
            if _shows_light(look):
                # Even a group's own fill is given again, since a colour alone lifts one of 0.
                reading = {"fill": look.get("fill", round(100 * share, 1))}
                if color and not self._has_colour(look):
                    is_along = meter.gradient and self._lights[name].pixels
                    reading |= {"colors": meter.colors} if is_along else {"color": color}
                looks[name] = {**reading, **looks.get(name, {})}
        return looks

    @cached_property
    def _look_by_light(self) -> dict[str, Look]:
        """Lights that are in the same groups share one look, which is worked out only once."""
        coloured = self._manager.colored_patterns
        distinct: list[Look] = [{}]
        index_of: dict[str, int] = {}
        for target in self._targets:
            beneath = [index_of.get(light, 0) for light in target.lights]
            moved = {old: new for new, old in enumerate(set(beneath), len(distinct))}
            distinct += [narrowed(distinct[old], target.look, coloured) for old in moved]
            index_of.update(zip(target.lights, map(moved.__getitem__, beneath), strict=True))
        return {light: distinct[index] for light, index in index_of.items()}

    def _has_colour(self, look: Look) -> bool:
        pattern = look.get("pattern")
        names_one = not look.keys().isdisjoint(COLOUR_KEYS)
        return names_one or pattern in (KERNEL_PATTERN, *self._manager.colored_patterns)

    def _resolve(self, written: str, look: Look) -> _Target:
        name = values.find("light", written, self._lights, self._manager.groups)
        lights = self._manager.groups.get(name, [name])
        if "pattern" in look:
            pattern = values.find("pattern", look["pattern"], self._manager.patterns, [NO_PATTERN])
            look = {**look, "pattern": pattern}
        if look.get("pattern") == KERNEL_PATTERN:
            lights = [light for light in lights if self._lights[light].kernel_led]
            if not lights:
                raise InvalidArgs(f"{quote(name)} has no kernel LED to leave to the kernel")
        if "current_ma" in look:
            for light in lights:
                check_current(look["current_ma"], self._lights[light])
        return _Target(written, name, lights, look)

    def _unused_parts(self) -> dict[str, str]:
        found = {}
        for written, _, lights, look in self._targets:
            try:
                check_all_used(look, (self._look_by_light[light] for light in lights))
            except InvalidArgs as error:
                found[written] = str(error)
        return found


def _shows_light(look: Look) -> bool:
    only_dims = look.keys() - {"fade_ms"} == {"dimmer"}
    return look.get("on", True) and look.get("brightness") != 0 and not only_dims
