"""Everything that can be asked of the lights. The clock is passed in, and there is no I/O."""

from collections.abc import Callable, Iterable, Mapping

from ledd.basics import limits
from ledd.lights import claim_requests
from ledd.lights.catalogue import Catalogue, Scene
from ledd.lights.claims import Claim, Terms
from ledd.lights.dimming import ClaimDimmer
from ledd.lights.feeding import Feeding, layout
from ledd.lights.following import PastRequest, RecentRequests, followed_look
from ledd.lights.held_scenes import SavedScenes
from ledd.lights.layer import Layer, LayerSettings
from ledd.lights.look import Look
from ledd.lights.parking import Parking, parked_timelines
from ledd.lights.reconfigure import lost_pattern, reconfigure_claims
from ledd.lights.request import Requests
from ledd.lights.restart import Base, FormerClaims, LastRun, catch_up, resume, with_timeline
from ledd.lights.stacks import Changes, Stacks
from ledd.lights.state import LightState, SavedState, check_all_used
from ledd.lights.steps import passed_over
from ledd.lights.track import UNDIMMED, Fade
from ledd.protocol.messages import OutsideLevel
from ledd.timeline.feed import FrameSource
from ledd.timeline.timeline import Timeline
from ledd_common.errors import LimitExceeded, NotOwner
from ledd_common.frames import check_length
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
        self.former = FormerClaims(stacks)
        self.shown = stacks.shown
        self.feedings = stacks.feedings
        self._feeds_made = 0

    @property
    def catalogue(self) -> Catalogue:
        return self._stacks.catalogue

    def base(self, light: str) -> LightState:
        return self._stacks.base[light].state

    def base_timeline(self, light: str) -> Timeline:
        return self._stacks.base[light].timeline

    def whole_base(self, light: str) -> Base:
        stacks = self._stacks
        dimmer = stacks.dimmers.get(light, UNDIMMED)
        return Base(stacks.base[light], dimmer, stacks.dimming.lifting(light))

    def dimmer(self, light: str) -> float:
        """The light's own dimmer."""
        return self._stacks.dimmers.get(light, UNDIMMED).target

    def claim_dimmer(self, light: str) -> float:
        """What claims dim the light to, all together."""
        return self._stacks.claim_dimmer(light, self.claims.top(light)).target

    def fed_timeline(self, light: str) -> Timeline | None:
        """The timeline of a light on which frames show, with the newest of them read."""
        timeline = self._stacks.timelines[light]
        if not (timeline.feed and timeline.feed.source):
            return None
        timeline.feed.source.read()
        return timeline

    def timelines(self) -> dict[str, Timeline]:
        return dict(self._stacks.timelines)

    def _own_settings(self, light: str) -> LayerSettings:
        """The base layer's settings as they would be with no claim."""
        stacks = self._stacks
        return stacks.settings(light)._replace(dimmer=stacks.dimmers.get(light, UNDIMMED))

    def _final_layer(self, light: str) -> Layer:
        return self._stacks.base[light].after_all_counts(self._own_settings(light), self.now_ns())

    def parked(self, parkings: Mapping[str, Parking], asleep: bool) -> dict[str, Timeline]:
        """What the lights are to show in sleep, or else after a stop."""
        return parked_timelines(self._stacks, parkings, asleep, self.now_ns())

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
        self.former.expire(now_ns)
        return now_ns

    def configure(self, catalogue: Catalogue, last_run: LastRun | None = None) -> list[str]:
        """Take a new config, and at a restart what the last run had.

        Return a sentence for each thing that could not go on.
        """
        stacks, now_ns = self._stacks, self.expire()
        for light in stacks.base.keys() - catalogue.lights.keys():
            self._absent[light] = self._final_layer(light).state
            stacks.drop_light(light)
        if last_run:
            self._restore(last_run, catalogue)
            now_ns = min(now_ns, last_run.time_ns)
        before, stacks.catalogue = stacks.catalogue, catalogue
        self._recent = RecentRequests()  # The old ones may not suit the new config.

        never_seen = catalogue.lights.keys() - stacks.base.keys() - self._absent.keys()
        notes = []
        for light in catalogue.lights:
            layer, settings = stacks.base.get(light), stacks.settings(light)
            state = layer.state if layer else self._absent.pop(light, None)
            state = state or LightState.first(settings.light)
            if state.on and (cause := lost_pattern(light, state, catalogue)):
                notes.append(f"{quote(light)} is turned off: {cause}")
            layer = layer or Layer.without_fade(
                state.off_if_pattern_lost(settings.patterns), settings, now_ns
            )
            stacks.put_base(light, layer.reconfigured(settings, now_ns), now_ns)
        notes += reconfigure_claims(stacks, before, now_ns)
        for claim, feeding in list(self.feedings.items()):
            if list(feeding.layout.items()) != list(layout(claim, catalogue).items()):
                del self.feedings[claim]  # Its holder finds the frames closed, and asks again.
        stacks.expire(now_ns)
        stacks.show(catalogue.lights, now_ns)
        catch_up(stacks, self.now_ns())

        if (scene := catalogue.scenes.get(catalogue.default_scene)) and never_seen:
            looks = scene.with_fades(None)
            self._apply_and_remember(
                {light: look for light, look in looks.items() if light in never_seen}
            )
            if len(never_seen) == len(catalogue.lights):
                self.active_scene = self.last_scene = catalogue.default_scene
        return notes

    def _restore(self, run: LastRun, catalogue: Catalogue) -> None:
        """Put back what the last run had, for `configure` to fit to the config."""
        stacks, present = self._stacks, catalogue.lights
        if run.active_scene is not None:
            self.active_scene, self.last_scene = run.active_scene, run.last_scene
        for light, (layer, dimmer, lifting) in run.bases.items():
            stacks.dimmers[light] = dimmer
            if light in present:
                stacks.base[light] = with_timeline(layer, light, catalogue)
                self._absent.pop(light, None)
                for rank, track in lifting.items():
                    stacks.dimming.put(rank, {light: ClaimDimmer(track)}, run.time_ns)
            elif not layer.state.repeat:  # How a count ends is known only to the state file.
                self._absent[light] = layer.state
        self.claims.last_id, self.claims.last_serial = run.last_id, run.last_serial
        self.former.restore(run, self.now_ns())
        for claim in run.claims:
            if claim.terms.detach:
                for light in claim.layers.keys() & present.keys():
                    claim.layers[light] = with_timeline(claim.layers[light], light, catalogue)
                self.claims.add(claim)
                dimmers = {n: each for n, each in claim.dimmers.items() if n in present}
                stacks.put_dimmers(claim, dimmers, run.time_ns)

    def set(self, targets: str | Iterable[str], look: Look) -> tuple[str, ...]:
        """Return the lights that the request reached, as `toggle` and `activate` do too."""
        self.expire()
        lights = self.catalogue.able_to_show(look, self.catalogue.resolve(targets))
        looks = dict.fromkeys(lights, look)
        for light in passed_over(looks, self._base_is_lit):
            looks[light] = look._replace(brightness_step=None)
        if self._apply_and_remember(looks, strict_look=look):
            self.active_scene = ""
        return lights

    def toggle(self, targets: str | Iterable[str], fade_ms: int | None) -> tuple[str, ...]:
        self.expire()
        lit = any(map(self._base_is_lit, self.catalogue.resolve(targets)))
        return self.set(targets, Look(on=not lit, fade_ms=fade_ms))

    def _base_is_lit(self, light: str) -> bool:
        """An LED that is left to the kernel, where nothing runs it, counts as dark."""
        layer, config = self._stacks.base[light], self.catalogue.lights[light]
        idle = light in self._stacks.jobless and not config.follow
        return layer.lit and not (idle and layer.state.left_to_kernel(config))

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

    def set_has_job(self, light: str, has_job: bool) -> None:
        """Take note of whether a trigger would run a kernel LED, which decides what `on` does."""
        if has_job:
            self._stacks.jobless.discard(light)
        else:
            self._stacks.jobless.add(light)

    def follow(self, light: str, outside: OutsideLevel) -> None:
        """Take a level that another program has set on a kernel LED as the new base state.

        A request may have come before the driver noticed that level. It is then carried out again
        on top of the level, so that a step starts from what the LED really showed.
        """
        stacks, settings, now_ns = self._stacks, self._own_settings(light), self.expire()
        # Nobody knows how old the first reading is, so any request that took the LED is newer.
        if outside.first and not self.base(light).left_to_kernel(settings.light):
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
        requests = Requests(now_ns)
        for light, look in looks.items():
            requests.add(light, stacks.base[light], look, stacks.settings(light))
        states = requests.states
        if strict_look:
            check_all_used(strict_look, states.values())

        changed = any(state != self.base(light) for light, state in states.items())
        if changed:
            stacks.changes.base = True
        for light, layer in requests.results().items():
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
        """With `looks` among its terms, the target may be "" for the lights that those name."""
        now_ns = self.expire()
        claim, first_looks = claim_requests.draft(self._stacks, target, look, terms, owner, now_ns)
        replaced = self.claims.replaced_by(claim)
        self.claims.check_room(claim, replaced)
        former_rank, dormant = self.former.take(claim)
        self.claims.enrol(claim, replaced, former_rank)
        self._stacks.add(claim, first_looks, replaced, now_ns)
        if dormant and not replaced:
            resume(claim, dormant, self._stacks, now_ns)
        return claim

    def take_saved_scenes(self, scenes: SavedScenes) -> None:
        """Let claims hold these too. One that holds a scene follows when it is saved again."""
        stacks, now_ns = self._stacks, self.expire()
        stacks.saved_scenes = scenes
        holding = [claim for claim in self.claims if claim.terms.scene]
        lights = {light for claim in holding for light in claim.lights}
        if holding:
            reconfigure_claims(stacks, self.catalogue, now_ns)
            stacks.show(lights.union(*(claim.lights for claim in holding)), now_ns)

    def update(
        self, claim_id: int, caller: str, look: Look, looks: Mapping[str, Look] | None = None
    ) -> None:
        now_ns = self.expire()
        claim = self.claims.changeable_by(claim_id, caller)
        claim_requests.update(self._stacks, claim, look, looks or {}, now_ns)

    def show_frames(
        self, claim_id: int, caller: str, size: int, open_source: Callable[[], FrameSource]
    ) -> None:
        """Have a claim show frames of this size. The source is opened only if it may."""
        now_ns, stacks = self.expire(), self._stacks
        claim = self.claims.changeable_by(claim_id, caller)
        if claim.owner != caller:
            raise NotOwner(f"claim {claim_id} belongs to {claim.owner}, who alone may send frames")
        check_length(size, max(end for _, end in layout(claim, self.catalogue).values()))
        if claim not in self.feedings and len(self.feedings) >= limits.CLAIMS_WITH_FRAMES:
            raise LimitExceeded(f"{limits.CLAIMS_WITH_FRAMES} claims show frames already")
        source = open_source()
        if only_dimmed := [light for light in claim.lights if light not in claim.layers]:
            claim_requests.update(
                stacks, claim, Look(), dict.fromkeys(only_dimmed, Look(on=False)), now_ns
            )
        self._feeds_made += 1
        self.feedings[claim] = Feeding(claim, self.catalogue, self._feeds_made, source)
        stacks.changes.claims.add(claim)
        stacks.show(claim.lights, now_ns)

    def release(self, claims: Iterable[Claim]) -> None:
        self._stacks.release(list(claims), self.now_ns())

    def release_departed(self, owner: str) -> None:
        attached = [claim for claim in self.claims.owned_by(owner) if not claim.terms.detach]
        self.release(attached)
        for claim in attached:
            self.former.add(claim)
        for detached in self.claims.owned_by(owner):
            self._stacks.end_frames(detached, self.now_ns())
