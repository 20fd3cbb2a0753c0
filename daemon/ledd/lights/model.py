"""Every light's base state and claims, and the timeline that results. Time is passed in."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from ledd.errors import InvalidArgs
from ledd.lights.catalogue import Catalogue, Scene
from ledd.lights.claims import Claim, Claims, Layer, Terms
from ledd.lights.look import NO_PATTERN, Look
from ledd.lights.state import LightState, apply
from ledd.protocol.timeline import Timeline
from ledd.protocol.times import MS, NEVER


@dataclass
class Changes:
    """What has happened since the model was last asked."""

    timelines: dict[str, Timeline] = field(default_factory=dict)
    lights: set[str] = field(default_factory=set)  # in any way, covered or not
    base: bool = False
    ended: list[Claim] = field(default_factory=list)


class LightModel:
    """A method that raises has changed nothing."""

    def __init__(self, now_ns: Callable[[], int], remembered: Mapping[str, LightState]) -> None:
        self.catalogue = Catalogue({}, {}, {}, {})
        self.claims = Claims()
        self.active_scene = ""
        self._now_ns = now_ns
        self._base: dict[str, Layer] = {}
        self._absent = dict(remembered)  # lights that are not in the config
        self._pattern_ends: dict[str, int] = {}
        self._changes = Changes()

    def base(self, light: str) -> LightState:
        return self._base[light].state

    def shown(self, light: str) -> Layer:
        claim = self.claims.top(light)
        return claim.layers[light] if claim else self._base[light]

    def remembered(self) -> dict[str, LightState]:
        """The state to come back to. A pattern that has an end will have reached it."""
        present = {
            n: b.state.steady() if b.state.repeat else b.state for n, b in self._base.items()
        }
        return self._absent | present

    def take_changes(self) -> Changes:
        changes, self._changes = self._changes, Changes()
        return changes

    def configure(self, catalogue: Catalogue) -> None:
        self.catalogue = catalogue
        for name in self._base.keys() - catalogue.lights.keys():
            self._absent[name] = self._base.pop(name).state
            self._pattern_ends.pop(name, None)
            self.claims.forget_light(name)

        now_ns = self._now_ns()
        fresh = [
            name for name in catalogue.lights if name not in self._base and name not in self._absent
        ]
        for name in catalogue.lights:
            if name not in self._base:
                self._base[name] = Layer(self._absent.pop(name, LightState()))
            layer = self._base[name]
            state = layer.state.playable(catalogue.patterns)
            self._put(
                name, state, layer.timeline.run.start_ns if layer.timeline.run else now_ns, now_ns
            )

        if (scene := catalogue.scenes.get(catalogue.default_scene)) and fresh:
            looks = {name: look for name, look in scene.looks.items() if name in fresh}
            self._change(looks, scene.fade_ms)
            if len(fresh) == len(catalogue.lights):
                self.active_scene = catalogue.default_scene

    def set(self, target: str, look: Look) -> None:
        names = self.catalogue.resolve(target)
        _need_pattern(look, [self._base[name].state for name in names])
        if self._change(dict.fromkeys(names, look), 0):
            self.active_scene = ""

    def toggle(self, target: str, fade_ms: int | None) -> None:
        lit = any(self._base[name].state.lit for name in self.catalogue.resolve(target))
        self.set(target, Look(on=not lit, fade_ms=fade_ms))

    def activate(self, name: str, scene: Scene, fade_ms: int | None) -> None:
        looks = {light: look for light, look in scene.looks.items() if light in self._base}
        if fade_ms is not None:
            looks = {light: look._replace(fade_ms=fade_ms) for light, look in looks.items()}
        self._change(looks, scene.fade_ms)
        self._changes.base |= self.active_scene != name
        self.active_scene = name

    def _change(self, looks: Mapping[str, Look], fade_ms: int) -> bool:
        catalogue, now_ns = self.catalogue, self._now_ns()
        states = {
            name: apply(self._base[name].state, look, catalogue.lights[name], catalogue.patterns)
            for name, look in looks.items()
        }
        running, phases = self._phases(states)
        changed = False
        for name, state in states.items():
            look = looks[name]
            start_ns = running.get(name)
            if start_ns is None or look.pattern is not None:
                start_ns = phases.get(state.rhythm, now_ns)
            changed |= state != self._base[name].state
            own_fade_ms = fade_ms if look.fade_ms is None else look.fade_ms
            self._put(name, state, start_ns, now_ns, own_fade_ms, hurry=look != Look())
        self._changes.base |= changed
        return changed

    def _phases(
        self, states: Mapping[str, LightState]
    ) -> tuple[dict[str, int], dict[tuple[str, int, int], int]]:
        """When each light started a pattern that goes on, and the start that others are to join."""
        running, phases = {}, dict[tuple[str, int, int], int]()
        for name, state in states.items():
            layer = self._base[name]
            if layer.timeline.run and layer.state.rhythm == state.rhythm:
                running[name] = layer.timeline.run.start_ns
                if not state.repeat:
                    phases.setdefault(state.rhythm, running[name])
        return running, phases

    def _put(
        self,
        name: str,
        state: LightState,
        start_ns: int,
        now_ns: int,
        fade_ms: int = 0,
        hurry: bool = False,
    ) -> None:
        """Set a base state. With `hurry`, a fade to the same end gives way to the new one."""
        light, layer = self.catalogue.lights[name], self._base[name]
        shade, run = state.shade(light), state.run(light, self.catalogue.patterns, start_ns)
        layer.state = state
        self._changes.lights.add(name)
        if run and run.repeat:
            self._pattern_ends[name] = run.end_ns
        else:
            self._pattern_ends.pop(name, None)
        old = layer.timeline
        if (shade, run) != (old.target, old.run) or (hurry and old.at(now_ns)[1] and not run):
            layer.timeline = old.towards(shade, run, now_ns, fade_ms)
            if not self.claims.top(name):
                self._changes.timelines[name] = layer.timeline

    def claim(self, target: str, look: Look, terms: Terms, owner: str) -> Claim:
        names, catalogue, now_ns = self.catalogue.resolve(target), self.catalogue, self._now_ns()
        _need_pattern(look, [])
        fade_ms = look.fade_ms or 0
        end_ns = now_ns + terms.timeout_ms * MS if terms.timeout_ms else NEVER
        layers = {}
        for name in names:
            # Colour and brightness default to the base's, but a claim must be seen.
            light, beneath, top = (
                catalogue.lights[name],
                self._base[name].state,
                self.claims.top(name),
            )
            start = LightState(True, beneath.color, beneath.brightness or 100.0)
            state = apply(start, look, light, catalogue.patterns)
            if run := state._replace(on=True, brightness=100).run(
                light, catalogue.patterns, now_ns
            ):
                end_ns = min(end_ns, run.end_ns)
            covered = top is not None and top.terms.priority > terms.priority
            timeline = self.shown(name).timeline.towards(
                state.shade(light), run if state.lit else None, now_ns, 0 if covered else fade_ms
            )
            layers[name] = Layer(state, timeline)

        claim = Claim(owner, terms, layers, fade_ms, end_ns)
        self.claims.add(claim)
        self._changes.lights.update(names)
        for name in names:
            if self.claims.top(name) is claim:
                self._changes.timelines[name] = layers[name].timeline
        return claim

    def release(self, claims: Iterable[Claim]) -> None:
        now_ns = self._now_ns()
        for claim in claims:
            uncovered = [name for name in claim.layers if self.claims.top(name) is claim]
            self.claims.remove(claim)
            self._changes.lights.update(claim.layers)
            self._changes.ended.append(claim)
            for name in uncovered:
                layer = self.shown(name)
                if claim.fade_ms:
                    shown = claim.layers[name].timeline.at(now_ns)[0]
                    lead_in = (shown, now_ns, now_ns + claim.fade_ms * MS)
                    layer.timeline = layer.timeline._replace(lead_in=lead_in)
                self._changes.timelines[name] = layer.timeline

    def release_departed(self, owner: str) -> None:
        self.release([claim for claim in self.claims.of(owner) if not claim.terms.detach])

    @property
    def next_expiry_ns(self) -> int:
        return min([self.claims.next_end_ns, *self._pattern_ends.values()])

    def expire(self) -> None:
        """End the claims and the patterns whose time is up."""
        now_ns = self._now_ns()
        for name, end_ns in list(self._pattern_ends.items()):
            if end_ns <= now_ns:
                self._put(name, self._base[name].state.steady(), now_ns, now_ns)
        self.release(self.claims.due(now_ns))

    def timelines(self) -> dict[str, Timeline]:
        return {name: self.shown(name).timeline for name in self._base}

    def base_timelines(self) -> dict[str, Timeline]:
        return {name: layer.timeline for name, layer in self._base.items()}


def _need_pattern(look: Look, states: Iterable[LightState]) -> None:
    timed = (look.period_ms or look.repeat) and look.pattern is None
    if timed and all(state.pattern == NO_PATTERN for state in states):
        raise InvalidArgs("a period or a repeat count needs a pattern; give one")
