"""Everything that can be asked of the lights. The clock is passed in, and there is no I/O."""

from collections.abc import Callable, Iterable, Mapping

from ledd.basics.times import MS, NEVER
from ledd.lights.catalogue import Catalogue, Scene
from ledd.lights.claims import Claim, Terms, with_claim_ending
from ledd.lights.following import PastRequest, RecentRequests, followed_look
from ledd.lights.layer import Layer, LayerSettings
from ledd.lights.look import Look
from ledd.lights.reconfigure import lost_pattern, reconfigure_claims
from ledd.lights.request import Request, carry_out
from ledd.lights.stacks import Changes, Stacks
from ledd.lights.state import LightState, SavedState, check_all_used
from ledd.lights.track import UNDIMMED, Fade, combined_dimmer
from ledd.protocol.messages import OutsideLevel
from ledd.timeline.timeline import Timeline
from ledd_common import values
from ledd_common.errors import InvalidArgs
from ledd_common.text import quote


class LightModel:
    """The entry to this package. It checks each call, and has `Stacks` carry it out.

    A method that raises has changed nothing. What has changed waits in `take_changes`.
    """

    def __init__(self, now_ns: Callable[[], int], saved: SavedState) -> None:
        self.now_ns = now_ns
        self.active_scene = saved.active_scene
        self.last_scene = saved.last_scene or saved.active_scene
        self._absent = dict(saved.lights)  # the states of lights that are not in the config
        self._recent = RecentRequests()
        self._stacks = stacks = Stacks()
        stacks.dimmers = {light: UNDIMMED.fixed_at(each) for light, each in saved.dimmers.items()}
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
        """The light's own dimmer."""
        return self._stacks.dimmers.get(light, UNDIMMED).target

    def claim_dimmer(self, light: str) -> float:
        """What claims dim the light to, all together."""
        dimmers = self._stacks.claim_dimmers(light, self.claims.top(light))
        return combined_dimmer([UNDIMMED, *dimmers]).target

    def timelines(self) -> dict[str, Timeline]:
        return dict(self._stacks.timelines)

    def _own_settings(self, light: str) -> LayerSettings:
        """The base layer's settings as they would be with no claim."""
        stacks = self._stacks
        return stacks.settings(light)._replace(dimmer=stacks.dimmers.get(light, UNDIMMED))

    def _final_layer(self, light: str) -> Layer:
        return self._stacks.base[light].after_all_counts(self._own_settings(light), self.now_ns())

    def final_timelines(self) -> dict[str, Timeline]:
        """What the lights will show when no claim and no count is left."""
        stacks = self._stacks
        return {light: stacks.timeline_of(light, self._final_layer(light)) for light in stacks.base}

    def state_to_save(self) -> SavedState:
        stacks = self._stacks
        lights = self._absent | {light: self._final_layer(light).state for light in stacks.base}
        dimmers = {
            light: each.target for light, each in stacks.dimmers.items() if each.target < 100
        }
        return SavedState(lights, self.active_scene, dimmers, self.last_scene)

    def take_changes(self) -> Changes:
        changes, self._stacks.changes = self._stacks.changes, Changes()
        return changes

    @property
    def next_expiry_ns(self) -> int:
        return self._stacks.next_due_ns

    def expire(self) -> int:
        """End what is overdue, so that no request meets it, and return the time."""
        now_ns = self.now_ns()
        self._stacks.expire(now_ns)
        return now_ns

    def configure(self, catalogue: Catalogue, restored: Iterable[Claim] = ()) -> list[str]:
        """Take a new config, and at a start the claims of an earlier run.

        Return a sentence for each thing that could not go on.
        """
        stacks, now_ns = self._stacks, self.expire()
        for light in stacks.base.keys() - catalogue.lights.keys():
            self._absent[light] = self._final_layer(light).state
            stacks.drop_light(light)
        stacks.catalogue = catalogue
        self._recent = RecentRequests()  # The old ones may not suit the new config.

        never_seen = catalogue.lights.keys() - stacks.base.keys() - self._absent.keys()
        notes = []
        for light in catalogue.lights:
            layer, settings = stacks.base.get(light), stacks.settings(light)
            state = layer.state if layer else self._absent.pop(light, None)
            state = state or LightState.first(settings.light, settings.patterns)
            if state.on and (cause := lost_pattern(light, state, catalogue)):
                notes.append(f"{quote(light)} is turned off: {cause}")
            layer = layer or Layer.without_fade(
                state.off_if_pattern_lost(settings.patterns), settings, now_ns
            )
            stacks.put_base(light, layer.reconfigured(settings, now_ns), now_ns)
        for claim in restored:
            self.claims.add(claim)
        notes += reconfigure_claims(list(self.claims), stacks, now_ns)
        stacks.expire(now_ns)
        stacks.show(catalogue.lights, now_ns)

        if (scene := catalogue.scenes.get(catalogue.default_scene)) and never_seen:
            looks = scene.with_fades(None)
            self._apply_and_remember(
                {light: look for light, look in looks.items() if light in never_seen}
            )
            if len(never_seen) == len(catalogue.lights):
                self.active_scene = self.last_scene = catalogue.default_scene
        return notes

    def set(self, targets: str | Iterable[str], look: Look) -> tuple[str, ...]:
        """Return the lights that the request reached, as `toggle` and `activate` do too."""
        lights = self.catalogue.able_to_show(look, self.catalogue.resolve(targets))
        if self._apply_and_remember(dict.fromkeys(lights, look), strict_look=look):
            self.active_scene = ""
        return lights

    def toggle(self, targets: str | Iterable[str], fade_ms: int | None) -> tuple[str, ...]:
        self.expire()
        lit = any(self._stacks.base[light].lit for light in self.catalogue.resolve(targets))
        return self.set(targets, Look(on=not lit, fade_ms=fade_ms))

    def activate(self, name: str, scene: Scene, fade_ms: int | None) -> tuple[str, ...]:
        looks = scene.with_fades(fade_ms)
        looks = {light: look for light, look in looks.items() if light in self._stacks.base}
        self._apply_and_remember(looks)
        if self.active_scene != name:
            self._stacks.changes.base = True
        self.active_scene = self.last_scene = name
        return tuple(looks)

    def set_device_levels(self, light: str, levels: tuple[float, ...]) -> None:
        """Take note of the levels that a light's device has, for steps up and down."""
        self._stacks.device_levels[light] = levels

    def follow(self, light: str, outside: OutsideLevel) -> None:
        """Take a level that another program has set on a kernel LED as the new base state.

        A request may have come before the driver noticed that level. It is then carried out again
        on top of the level, so that a step starts from what the LED really showed.
        """
        stacks, settings, now_ns = self._stacks, self._own_settings(light), self.expire()
        # Nobody knows how old the first reading is, so any request that took the LED is newer.
        if outside.first and not self.base(light).left_to_kernel(settings.light, settings.patterns):
            stacks.show([light], now_ns)  # The driver waits for an answer.
            return
        later = [] if outside.first else self._recent.since(light, outside.after_ns)
        if later:
            stacks.put_base(light, later[0].layer_before, now_ns)
        changed = self._apply({light: followed_look(outside.levels, self.base(light), settings)})
        for request in later:
            self._apply({light: request.look})
        if changed and not later:
            self.active_scene = ""

    def _apply_and_remember(
        self, looks: Mapping[str, Look], strict_look: Look | None = None
    ) -> bool:
        """`follow` may have to carry the request out again, so it is remembered."""
        now_ns, configs = self.expire(), self.catalogue.lights
        before = {light: self._stacks.base[light] for light in looks if configs[light].follow}
        changed = self._apply(looks, strict_look)
        for light, layer in before.items():
            if not looks[light].only_dims:
                self._recent.add(light, PastRequest(now_ns, looks[light], layer))
        return changed

    def _apply(self, looks: Mapping[str, Look], strict_look: Look | None = None) -> bool:
        """Give each light's base layer its look, and return whether any state has changed.

        If `strict_look` has a part that none of the lights has a use for, this raises and changes
        nothing. A scene gives none, since it must not fail for such a part.
        """
        stacks, now_ns = self._stacks, self.expire()
        requests = {
            light: Request(stacks.base[light], look, stacks.settings(light), now_ns)
            for light, look in looks.items()
        }
        if strict_look:
            check_all_used(strict_look, [request.state for request in requests.values()])

        changed = any(request.state != self.base(light) for light, request in requests.items())
        if changed:
            stacks.changes.base = True
        for light, layer in carry_out(requests).items():
            look = looks[light]
            if look.dimmer is not None:
                dimmer = stacks.dimmers.get(light, UNDIMMED)
                fade = Fade.lasting(look.fade_ms, now_ns)
                stacks.dimmers[light] = dimmer.fading_to(look.dimmer, fade)
                stacks.changes.base = True
            stacks.put_base(light, layer, now_ns)
        stacks.show(looks, now_ns)
        return changed

    def claim(self, target: str, look: Look, terms: Terms, owner: str) -> Claim:
        now_ns, look = self.expire(), with_claim_ending(look)
        lights = self.catalogue.resolve(target)
        if terms.lights is not None:
            lights = tuple(dict.fromkeys(values.find("light", n, lights) for n in terms.lights))
            if not lights:
                raise InvalidArgs("the list of lights is empty; name one, or leave the option out")
            terms = terms._replace(lights=lights)
        deadline_ns = now_ns + terms.timeout_ms * MS if terms.timeout_ms else NEVER
        claim = Claim(owner, target, look, terms, now_ns, deadline_ns)
        claim.lights = self.catalogue.able_to_show(look, lights)
        states = self._first_states(claim, look, now_ns) if claim.covers else {}
        replaced = self.claims.replaced_by(claim)
        self.claims.check_room(claim, replaced)
        self._stacks.add(claim, states, replaced, now_ns)
        return claim

    def _first_states(self, claim: Claim, look: Look, now_ns: int) -> dict[str, LightState]:
        states = {
            light: self._stacks.first_state(claim, look, light, now_ns) for light in claim.lights
        }
        check_all_used(look, states.values())
        return states

    def update(self, claim_id: int, caller: str, look: Look) -> None:
        stacks, now_ns = self._stacks, self.expire()
        look = with_claim_ending(look)
        claim = self.claims.changeable_by(claim_id, caller)
        fade = Fade.lasting(look.fade_ms, now_ns)
        if claim.covers or claim.look.overlaid(look).only_dims:
            requests = {
                light: Request(claim.layers[light], look, stacks.settings(light, claim), now_ns)
                for light in self.catalogue.able_to_show(look, claim.layers)
            }
            check_all_used(look, [request.state for request in requests.values()])
            stacks.revise(claim, claim.layers | carry_out(requests))
        else:  # It only dimmed until now.
            stacks.cover(claim, self._first_states(claim, look, now_ns), fade, taken_over={})
        claim.merge_update(look, now_ns)
        if look.dimmer is not None:
            stacks.dim(claim, look.dimmer, fade)
        stacks.show(claim.lights, now_ns)

    def release(self, claims: Iterable[Claim]) -> None:
        now_ns = self.now_ns()
        for claim in sorted(claims, key=lambda claim: claim.rank):
            self._stacks.release(claim, now_ns)

    def release_departed(self, owner: str) -> None:
        self.release(claim for claim in self.claims.owned_by(owner) if not claim.terms.detach)
