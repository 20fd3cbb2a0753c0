"""One claim: what it asks for, its rank, and its layer on each light."""

from collections.abc import Mapping
from operator import attrgetter
from typing import Any, NamedTuple

from ledd.basics.times import MS, NEVER
from ledd.lights.layer import Layer
from ledd.lights.look import BACK, Look, parse_looks
from ledd.lights.state import LightState
from ledd.lights.track import Fade, Track
from ledd_common import values
from ledd_common.errors import InvalidArgs
from ledd_common.looks import LEVEL_KEYS, NO_PATTERN, OPTION_CHECKS


class Terms(NamedTuple):
    """The options of the Claim method, which dbus/org.ledd1.xml explains."""

    priority: int = 100
    timeout_ms: int = 0  # 0 for none
    detach: bool = False
    label: str = ""
    program: str = ""
    name: str = ""
    channel: str = ""
    order: int = 0  # 0 for none
    follow_base: bool = False
    lights: tuple[str, ...] | None = None  # None for all of the target's
    replaces: int = 0
    looks: Mapping[str, Look] = {}  # by light or group; each is laid over the claim's common look
    scene: str = ""

    def given(self) -> dict[str, Any]:
        """The options as `parse_terms` takes them."""
        looks = {target: look.given() for target, look in self.looks.items()}
        return self._asdict() | {"looks": looks}


def parse_terms(given: Mapping[str, object]) -> Terms:
    values.only_keys("option", given, Terms._fields)
    checked = {key: OPTION_CHECKS[key](key, given[key]) for key in given if key != "looks"}
    terms = Terms(**checked, looks=parse_looks(given.get("looks", {})))
    if terms.detach and not (terms.timeout_ms or terms.name):
        raise InvalidArgs("needs a timeout_ms or a name, or the claim could never end", "detach")
    return terms


def with_claim_ending(look: Look) -> Look:
    """A counted pattern ends its claim, unless the request gave a `then`."""
    return look._replace(then=look.then or BACK) if look.repeat else look


class Rank(NamedTuple):
    """The claim with the highest rank shows. Ranks compare field by field.

    At one priority the newest claim wins, unless the claims give an `order`. One that must stay
    beneath an older claim takes that one's `place`, and `order` then decides between them.
    """

    priority: int = 0
    place: int = 0  # its serial, or the place that it has taken from an older claim
    order: int = 0
    serial: int = 0  # always higher for a newer claim, so that no two ranks are equal


class Claim:
    """Its layers say what it shows. Its looks are for reports, and for lights that join later."""

    def __init__(self, owner: str, target: str, look: Look, terms: Terms, began_ns: int) -> None:
        self.owner = owner
        self.target = target  # "" for the lights that its scene and `terms.looks` name
        self.look_targets = tuple(terms.looks)  # An update adds to `terms.looks`, but no light.
        self.look = look  # the common one, with every update merged in
        self.terms = terms
        self.began_ns = began_ns  # the time that the look's fade and pattern count from
        self.deadline_ns = began_ns + terms.timeout_ms * MS if terms.timeout_ms else NEVER
        self.id = 0
        self.rank = Rank()
        self.lights: tuple[str, ...] = ()
        self.finished = frozenset[str]()  # lights that have left it at the end of their count
        self.scene_looks: Mapping[str, Look] = {}  # by light, as its scene last gave them
        # These three are by light. A light that the claim only dims has no layer.
        self.looks: dict[str, Look] = {}  # whole, where it is not the common one
        self.layers: dict[str, Layer] = {}
        self.dimmers: dict[str, Track[float]] = {}
        self.end_ns = NEVER  # its deadline, or when its last light leaves it

    @property
    def holder(self) -> str:
        """What messages call it."""
        return self.terms.name or self.terms.label or self.terms.program or self.owner

    def look_of(self, light: str) -> Look:
        return self.looks.get(light, self.look)

    def for_scene(self, light: str, look: Look) -> Look:
        """Return the part of its common look, or of an update to that, which a light takes.

        A colour or a pattern is meant for what its scene lights, and must not light all the rest.
        """
        in_scene = self.scene_looks.get(light)
        if in_scene and (in_scene.on is False or in_scene.brightness == 0 or in_scene.only_dims):
            return Look(dimmer=look.dimmer, fade_ms=look.fade_ms)
        return look

    def fade_of(self, light: str, now_ns: int) -> Fade:
        """The fade with which it comes and goes on a light."""
        return Fade.lasting(self.look_of(light).fade_ms, now_ns)

    @property
    def covers(self) -> bool:
        """Whether it hides what lies beneath it, as every claim does that is not just a dimmer."""
        return bool(self.layers)

    def hides(self, light: str, request: Look) -> bool:
        """Whether part of a request to the base state stays unseen beneath this claim."""
        look, showing_through = self.look_of(light), {"dimmer", "fade_ms"}
        if self.terms.follow_base and self.layers[light].lit:
            if not look.names_colour:
                showing_through.add("color")
            if not look.names_brightness:
                showing_through.update(LEVEL_KEYS)
        return not request.given().keys() <= showing_through

    def full_look(self) -> Look:
        """Return its look with what it took from the base state, where its lights agree on that.

        A holder that takes the claim again after a restart gets the same light with this look.
        """
        look, layers = self.look, self._layers_of_common_look()
        colours = {layer.state.color for layer in layers if layer.kind != "single"}
        levels = {layer.state.brightness for layer in layers}
        follows = self.terms.follow_base
        if not look.names_colour and len(colours) == 1 and not follows:
            look = look._replace(color=colours.pop())
        inherits_level = not look.names_brightness and not follows
        if (inherits_level or look.brightness_step) and len(levels) == 1:
            look = look._replace(brightness=levels.pop(), brightness_step=None)
        return look

    def _layers_of_common_look(self) -> list[Layer]:
        return [layer for light, layer in self.layers.items() if light not in self.looks]

    def leaves_ns(self, light: str) -> int:
        """When a light leaves the claim because its count is over."""
        layer = self.layers.get(light)
        return layer.count_end_ns if layer and layer.state.then == BACK else NEVER

    def schedule(self) -> int:
        """Work out `end_ns`, and return when it next needs attention: then, or as a count ends."""
        self.end_ns = self.deadline_ns
        if counted := [layer.count_end_ns for layer in self.layers.values() if layer.state.repeat]:
            self.end_ns = min(self.end_ns, max(map(self.leaves_ns, self.lights)))
        return min([self.end_ns, *counted])

    def merge_update(self, common: Look | None, own: Mapping[str, Look], now_ns: int) -> None:
        """Add an update, which its layers have had, to its looks. `own` has whole looks."""
        updates = {**dict.fromkeys(self.looks, common), **own}
        for light, update in updates.items():
            if update is not None:
                state = self.layers[light].state if light in self.layers else None
                self.looks[light] = _updated(self.look_of(light), update, state)
        if common is not None:
            # A step passes over dark lights, so a lit one stands for all if there is one.
            states = [layer.state for layer in self._layers_of_common_look()]
            sample = max(states, key=attrgetter("on"), default=None)
            self.look = _updated(self.look, common, sample)
        for update in filter(None, (common, *own.values())):
            if update.pattern is not None or update.repeat is not None:
                self.began_ns = now_ns

    def merge_target_looks(self, common: Look, looks: Mapping[str, Look]) -> None:
        """Add an update to the looks of its groups, for the lights that join those later."""
        merged = {target: look.overlaid(common) for target, look in self.terms.looks.items()}
        for target, look in looks.items():
            merged[target] = merged.get(target, Look()).overlaid(look)
        self.terms = self.terms._replace(looks=merged)

    def merge_ends_of_counts(self, before: Mapping[str, Layer]) -> None:
        """In its looks, replace each pattern that is over by what its `then` has left."""
        common = self.look
        for light, layer in self.layers.items():
            was, now = before[light].state, layer.state
            if was.repeat and not now.repeat:
                outcome = Look(
                    on=None if now.on else False,
                    color=None if now.color == was.color else now.color,
                    brightness=None if now.brightness == was.brightness else now.brightness,
                    pattern=NO_PATTERN,
                )
                if light in self.looks:
                    self.looks[light] = self.looks[light].overlaid(outcome)
                elif self.look is common:  # The first light stands for all that share this look.
                    self.look = common.overlaid(outcome)


def _updated(look: Look, update: Look, state: LightState | None) -> Look:
    """Merge an update that has led to `state`, if it covers. The look keeps its own fade."""
    if update.brightness_step and state:
        # The look must not keep a step, so it gets what the step has led to.
        if state.on:
            update = update._replace(brightness_step=None, brightness=state.brightness)
        else:
            update = update._replace(brightness_step=None, brightness=None, on=False)
    if state and state.pattern == NO_PATTERN and update.pattern is None and look.pattern:
        update = update._replace(pattern=NO_PATTERN)  # The update has ended it (law 4).
    if update.fill and update.on is None and (state is None or state.level):
        # The fill has turned a row on, which `overlay` cannot know.
        update = update._replace(on=True)
    merged = look.overlaid(update)._replace(fade_ms=look.fade_ms)
    # A dimmer must not make a look that covered its lights read as one that only dims.
    return merged._replace(on=True) if merged.only_dims and not look.only_dims else merged
