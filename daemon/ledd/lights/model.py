"""What can be asked of the lights. Time is passed in."""

from collections.abc import Callable, Iterable, Mapping

from ledd.lights.catalogue import Catalogue, Scene
from ledd.lights.claim import Claim, Terms, for_claim
from ledd.lights.course import UNDIMMED
from ledd.lights.following import followed_look
from ledd.lights.layer import Layer
from ledd.lights.look import Look
from ledd.lights.refit import layers_anew, lost_pattern, refit_claims
from ledd.lights.request import Request, carry_out
from ledd.lights.stacks import Changes, Stacks
from ledd.lights.state import LightState, Memory, check_heeded
from ledd.timeline.timeline import Timeline
from ledd.times import MS, NEVER
from ledd_common.text import quote


class LightModel:
    """A method that raises has changed nothing."""

    def __init__(self, now_ns: Callable[[], int], memory: Memory) -> None:
        self.now_ns = now_ns
        self.active_scene = memory.active_scene
        self.last_scene = memory.last_scene or memory.active_scene
        self._absent = dict(memory.lights)  # lights that are not in the config
        self._asked_ns: dict[str, int] = {}  # when a request last set each light's base level
        self._stacks = stacks = Stacks()
        stacks.dimmers = {light: UNDIMMED.resting(level) for light, level in memory.dimmers.items()}
        self.claims = stacks.claims
        self.shown = stacks.shown

    @property
    def catalogue(self) -> Catalogue:
        return self._stacks.catalogue

    def base(self, light: str) -> LightState:
        return self._stacks.base[light].state

    def base_timeline(self, light: str) -> Timeline:
        return self._stacks.base[light].timeline

    def dimmer(self, light: str) -> float:
        return self._stacks.dimmers.get(light, UNDIMMED).target

    def timelines(self) -> dict[str, Timeline]:
        return dict(self._stacks.timelines)

    def _outcomes(self) -> dict[str, Layer]:
        stacks, now_ns = self._stacks, self.now_ns()
        return {n: layer.outcome(stacks.fixture(n), now_ns) for n, layer in stacks.base.items()}

    def final_timelines(self) -> dict[str, Timeline]:
        """With no claim left, and no count."""
        return {n: self._stacks.timeline_of(n, layer) for n, layer in self._outcomes().items()}

    def memory(self) -> Memory:
        lights = self._absent | {light: layer.state for light, layer in self._outcomes().items()}
        dimmers = {n: way.target for n, way in self._stacks.dimmers.items() if way.target < 100}
        return Memory(lights, self.active_scene, dimmers, self.last_scene)

    def take_changes(self) -> Changes:
        changes, self._stacks.changes = self._stacks.changes, Changes()
        return changes

    @property
    def next_expiry_ns(self) -> int:
        return self._stacks.next_due_ns

    def expire(self) -> int:
        """End what is overdue, so that no request meets it. Gives the time."""
        now_ns = self.now_ns()
        self._stacks.expire(now_ns)
        return now_ns

    def configure(self, catalogue: Catalogue) -> list[str]:
        """Gives a sentence for each thing that could not go on."""
        stacks, old, now_ns = self._stacks, self.catalogue, self.expire()
        for light in stacks.base.keys() - catalogue.lights.keys():
            self._absent[light] = stacks.base[light].outcome(stacks.fixture(light), now_ns).state
            stacks.drop(light)
        stacks.catalogue = catalogue

        fresh = catalogue.lights.keys() - stacks.base.keys() - self._absent.keys()
        notes = []
        for light in catalogue.lights:
            layer, fixture = stacks.base.get(light), stacks.fixture(light)
            state = layer.state if layer else self._absent.pop(light, None)
            state = state or LightState.first(fixture.light, fixture.patterns)
            if state.on and (cause := lost_pattern(light, state, catalogue)):
                notes.append(f"{quote(light)} is turned off: {cause}")
            layer = layer or Layer.at_rest(state.playable(fixture.patterns), fixture, now_ns)
            stacks.put(light, layer.refitted(fixture, now_ns))
        notes += refit_claims(stacks, old, now_ns)
        stacks.show(catalogue.lights, now_ns)

        if (scene := catalogue.scenes.get(catalogue.default_scene)) and fresh:
            self._change({n: look for n, look in scene.timed(None).items() if n in fresh})
            if len(fresh) == len(catalogue.lights):
                self.active_scene = self.last_scene = catalogue.default_scene
        return notes

    def set(self, targets: str | Iterable[str], look: Look) -> tuple[str, ...]:
        """Gives the lights, as do `toggle` and `activate`."""
        lights = self.catalogue.able_to_show(look, self.catalogue.resolve(targets))
        if self._change(dict.fromkeys(lights, look), asked=look):
            self.active_scene = ""
        return lights

    def toggle(self, targets: str | Iterable[str], fade_ms: int | None) -> tuple[str, ...]:
        self.expire()
        lit = any(self._stacks.base[light].lit for light in self.catalogue.resolve(targets))
        return self.set(targets, Look(on=not lit, fade_ms=fade_ms))

    def activate(self, name: str, scene: Scene, fade_ms: int | None) -> tuple[str, ...]:
        looks = {n: look for n, look in scene.timed(fade_ms).items() if n in self._stacks.base}
        self._change(looks)
        self._stacks.changes.base |= self.active_scene != name
        self.active_scene = self.last_scene = name
        return tuple(looks)

    def set_steps(self, light: str, steps: tuple[float, ...]) -> None:
        """Take note of the levels that a light's device has, for steps up and down."""
        self._stacks.steps[light] = steps

    def follow(self, light: str, levels: Mapping[str, float], after_ns: int) -> None:
        """Make what another program has set the base state, unless a request may be newer."""
        stacks, asked_ns = self._stacks, self._asked_ns.get(light, 0)
        if asked_ns > after_ns:
            stacks.show([light], self.expire())
            return
        look = followed_look(levels, self.base(light), stacks.fixture(light))
        if self._change({light: look}):
            self.active_scene = ""
        self._asked_ns[light] = asked_ns

    def _change(self, looks: Mapping[str, Look], asked: Look | None = None) -> bool:
        """Gives whether a base state has changed."""
        stacks, now_ns = self._stacks, self.expire()
        dimmers, requests = {}, {}
        for light, look in looks.items():
            fixture = stacks.fixture(light)
            if look.dimmer is not None:
                way = fixture.dimmer.to(look.dimmer, now_ns, now_ns + (look.fade_ms or 0) * MS)
                dimmers[light], fixture = way, fixture._replace(dimmer=way)
            requests[light] = Request(stacks.base[light], look, fixture, now_ns)
        if asked:
            check_heeded(asked, [request.state for request in requests.values()])

        changed = any(request.state != self.base(light) for light, request in requests.items())
        stacks.changes.base |= changed or bool(dimmers)
        stacks.dimmers |= dimmers
        for light, layer in carry_out(requests).items():
            stacks.put(light, layer)
            if not looks[light].only_dims:
                self._asked_ns[light] = now_ns
        stacks.show(looks, now_ns)
        return changed

    def claim(self, target: str, look: Look, terms: Terms, owner: str) -> Claim:
        stacks, now_ns, look = self._stacks, self.expire(), for_claim(look)
        deadline_ns = now_ns + terms.timeout_ms * MS if terms.timeout_ms else NEVER
        claim = Claim(owner, target, look, terms, now_ns, deadline_ns)
        requests = {
            light: claim.request(
                stacks.base[light],
                self.shown(light),
                self._origin(claim, light),
                stacks.fixture(light),
            )
            for light in self.catalogue.able_to_show(look, self.catalogue.resolve(target))
        }
        check_heeded(look, [request.state for request in requests.values()])
        self.claims.check_room(claim)
        claim.layers = carry_out(requests)
        stacks.add(claim, now_ns)
        return claim

    def _origin(self, claim: Claim, light: str) -> Layer | None:
        """What a new claim sets out from: the one that it replaces, or what shows."""
        old = self.claims.named(claim.terms.name)
        rival = self.claims.top(light, apart_from=old)
        if rival and rival.terms.priority > claim.terms.priority:
            return None
        if old and self.claims.top(light) is old:
            return old.layers[light]
        return Layer(course=self.shown(light).course.frozen(claim.began_ns))

    def restore(self, claim: Claim) -> bool:
        """Put back a claim from an earlier run, as far on as it would be. False if it cannot be."""
        claim.layers = layers_anew(claim, self._stacks, self.catalogue, self.now_ns())
        claim.schedule()
        if claim.layers and claim.end_ns > self.now_ns():
            self._stacks.add(claim, self.now_ns())
        return bool(claim.layers)

    def update(self, claim_id: int, caller: str, look: Look) -> None:
        stacks, now_ns, look = self._stacks, self.expire(), for_claim(look)
        claim = self.claims.open_to(claim_id, caller)
        requests = {
            light: Request(claim.layers[light], look, claim.fixture(stacks.fixture(light)), now_ns)
            for light in self.catalogue.able_to_show(look, claim.layers)
        }
        check_heeded(look, [request.state for request in requests.values()])
        stacks.revise(claim, claim.layers | carry_out(requests), now_ns)
        claim.note_update(look, now_ns)

    def release(self, claims: Iterable[Claim]) -> None:
        now_ns = self.now_ns()
        for claim in sorted(claims, key=lambda claim: claim.rank):
            self._stacks.release(claim, now_ns)

    def release_departed(self, owner: str) -> None:
        self.release(claim for claim in self.claims.of(owner) if not claim.terms.detach)
