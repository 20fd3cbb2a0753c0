"""Everything that can be asked of the lights. The clock is passed in, and there is no I/O."""

from collections.abc import Callable, Iterable, Mapping

from ledd.basics import limits
from ledd.basics.times import SECOND
from ledd.lights import claim_requests
from ledd.lights.catalogue import Catalogue, Scene
from ledd.lights.claims import Claim, Terms
from ledd.lights.feeding import Feeding, layout
from ledd.lights.following import followed_look
from ledd.lights.layer import Layer
from ledd.lights.look import Look
from ledd.lights.reconfigure import Refit
from ledd.lights.request import Asked, layers_after
from ledd.lights.restart import LastRun, restore, resume
from ledd.lights.stack import PastRequest
from ledd.lights.stacks import Changes, Stacks
from ledd.lights.state import LightState, SavedState, check_all_used
from ledd.lights.steps import passed_over
from ledd.lights.track import Fade
from ledd.protocol.messages import OutsideLevel
from ledd.timeline.feed import FrameSource
from ledd.timeline.timeline import Timeline
from ledd_common.errors import LimitExceeded, NotOwner
from ledd_common.frames import check_length

# A holder takes its claim again at once. A claim that comes much later by that name is a new one.
_DORMANT_FOR_NS = 30 * SECOND


class LightModel(Stacks):
    """The entry to this package. A method that raises has changed nothing."""

    def __init__(self, now_ns: Callable[[], int], saved: SavedState) -> None:
        super().__init__()
        self.now_ns = now_ns
        self.active_scene = saved.active_scene
        self.last_scene = saved.last_scene or saved.active_scene
        self._saved = saved  # It counts for the lights that are not in the config.
        self._dormant_until_ns = now_ns() + _DORMANT_FOR_NS
        self._feeds_made = 0

    def base(self, light: str) -> LightState:
        return self.stacks[light].base.state

    def shown(self, light: str) -> Layer:
        return self.stacks[light].shown

    def fed_timeline(self, light: str) -> Timeline | None:
        """The timeline of a light on which frames show, with the newest of them read."""
        timeline = self.stacks[light].timeline
        if not (timeline.feed and timeline.feed.source):
            return None
        timeline.feed.source.read()
        return timeline

    def timelines(self) -> dict[str, Timeline]:
        return {light: stack.timeline for light, stack in self.stacks.items()}

    def state_to_save(self) -> SavedState:
        lights, dimmers, now_ns = {**self._saved.lights}, {**self._saved.dimmers}, self.now_ns()
        for light, stack in self.stacks.items():
            lights[light] = stack.base.after_all_counts(stack.own, now_ns).state
            dimmers[light] = stack.own.dimmer.target
        dimmers = {light: percent for light, percent in dimmers.items() if percent < 100}
        return SavedState(lights, self.active_scene, dimmers, self.last_scene)

    def take_changes(self) -> Changes:
        changes, self.changes = self.changes, Changes()
        return changes

    def expire(self) -> int:
        """End what is overdue, so that no request meets it, and return the time."""
        if self.next_due_ns <= (now_ns := self.now_ns()):
            self.end_overdue(now_ns)
        if now_ns >= self._dormant_until_ns:
            self.claims.end_dormancy()
        return now_ns

    def configure(self, catalogue: Catalogue, last_run: LastRun | None = None) -> list[str]:
        """Take a new catalogue, and at a restart what the last run had.

        Return a sentence for each thing that could not go on.
        """
        now_ns = self.expire()
        if last_run:
            now_ns = min(now_ns, last_run.time_ns)
            restore(self, last_run, catalogue)
        if self.stacks.keys() - catalogue.lights.keys():
            self._saved = self.state_to_save()
        never_seen = catalogue.lights.keys() - self.stacks.keys() - self._saved.lights.keys()
        notes = Refit(self, catalogue, now_ns).apply(self._saved)
        self.catch_up(self.now_ns())

        if self.active_scene not in catalogue.all_scenes:
            self.active_scene = ""
        if (scene := catalogue.scenes.get(catalogue.default_scene)) and never_seen:
            looks = scene.with_fades(None)
            self._request({light: looks[light] for light in looks if light in never_seen})
            if len(never_seen) == len(catalogue.lights):
                self.active_scene = self.last_scene = catalogue.default_scene
        return notes

    def set(self, targets: str | Iterable[str], look: Look) -> tuple[str, ...]:
        """Return the lights that the request reached, as `toggle` and `activate` do too."""
        self.expire()
        lights = self.catalogue.able_to_show(look, self.catalogue.resolve(targets))
        looks = dict.fromkeys(lights, look)
        if look.brightness_step:
            for light in passed_over(looks, lambda light: self.stacks[light].base_is_lit):
                looks[light] = look._replace(brightness_step=None)
        if self._request(looks, strict_look=look):
            self.active_scene = ""
        return lights

    def toggle(self, targets: str | Iterable[str], fade_ms: int | None) -> tuple[str, ...]:
        self.expire()
        lit = any(self.stacks[light].base_is_lit for light in self.catalogue.resolve(targets))
        return self.set(targets, Look(on=not lit, fade_ms=fade_ms))

    def activate(self, name: str, scene: Scene, fade_ms: int | None) -> tuple[str, ...]:
        self._request(looks := self.catalogue.looks_of(scene, fade_ms))
        self.changes.base |= self.active_scene != name
        self.active_scene = self.last_scene = name
        return tuple(looks)

    def follow(self, light: str, outside: OutsideLevel) -> None:
        """Take a level that another program has set on a kernel LED as the new base state.

        A request may have come before the driver noticed that level. It is then carried out again
        on top of the level, so that a step starts from what the LED really showed.
        """
        stack, now_ns = self.stacks[light], self.expire()
        # Nobody knows how old the first reading is, so any request that took the LED is newer.
        if outside.first and not stack.base.state.left_to_kernel(stack.own.light):
            self.show([light], now_ns)  # The driver waits for an answer.
            return
        later = [] if outside.first else [r for r in stack.recent if r.time_ns > outside.after_ns]
        if later:
            stack.put_base(later[0].layer_before, now_ns)
        followed = followed_look(outside.levels, stack.base.state, stack.own)
        changed = self._request({light: followed}, remember=False)
        for request in later:
            self._request({light: request.look}, remember=False)
        if changed and not later:
            self.active_scene = ""

    def _request(
        self, looks: Mapping[str, Look], strict_look: Look | None = None, remember: bool = True
    ) -> bool:
        """Give each light's base layer its look, and return whether any state has changed.

        If `strict_look` has a part that none of the lights has a use for, this raises and changes
        nothing. A scene gives none, since it must not fail for such a part.
        """
        now_ns, stacks = self.expire(), self.stacks
        asked = {n: Asked(stacks[n].base, look, stacks[n].settings()) for n, look in looks.items()}
        layers = layers_after(asked, now_ns)
        if strict_look:
            check_all_used(strict_look, [layer.state for layer in layers.values()])

        changed = False
        for light, look in looks.items():
            stack = stacks[light]
            changed = changed or layers[light].state != stack.base.state
            if remember and stack.own.light.follow and not look.only_dims:
                stack.recent.append(PastRequest(now_ns, look, stack.base))
            if look.dimmer is not None:
                dimmer = stack.own.dimmer.fading_to(look.dimmer, Fade.lasting(look.fade_ms, now_ns))
                stack.own, self.changes.base = stack.own._replace(dimmer=dimmer), True
            stack.put_base(layers[light], now_ns)
        self.changes.base |= changed
        self.show(looks, now_ns)
        return changed

    def claim(self, target: str, look: Look, terms: Terms, owner: str) -> Claim:
        """With `looks` among its terms, the target may be "" for the lights that those name."""
        now_ns = self.expire()
        claim, first_looks = claim_requests.draft(self, target, look, terms, owner, now_ns)
        replaced, dormant = self.claims.enrol(claim)
        lights = {*claim.lights, *(replaced.lights if replaced else ())}
        self.add(claim, first_looks, replaced, now_ns)
        if dormant:
            resume(self, claim, dormant, now_ns)
        self.show(lights, now_ns)
        self.catch_up(now_ns)
        return claim

    def update(
        self, claim_id: int, caller: str, look: Look, looks: Mapping[str, Look] | None = None
    ) -> None:
        now_ns = self.expire()
        claim = self.claims.changeable_by(claim_id, caller)
        claim_requests.update(self, claim, look, looks or {}, now_ns)

    def show_frames(
        self, claim_id: int, caller: str, size: int, open_source: Callable[[], FrameSource]
    ) -> None:
        """Have a claim show frames of this size. The source is opened only if it may."""
        now_ns = self.expire()
        claim = self.claims.changeable_by(claim_id, caller)
        if claim.owner != caller:
            raise NotOwner(f"claim {claim_id} belongs to {claim.owner}, who alone may send frames")
        places = layout(claim, self.catalogue)
        check_length(size, max(end for _, end in places.values()))
        if claim not in self.feedings and len(self.feedings) >= limits.CLAIMS_WITH_FRAMES:
            raise LimitExceeded(f"{limits.CLAIMS_WITH_FRAMES} claims show frames already")
        source = open_source()
        if only_dimmed := {n: Look(on=False) for n in claim.lights if n not in claim.layers}:
            claim_requests.update(self, claim, Look(), only_dimmed, now_ns)
        self._feeds_made += 1
        self.feedings[claim] = Feeding(claim, self._feeds_made, source, places, set())
        self.changes.claims.add(claim)
        self.show(claim.lights, now_ns)

    def release(self, claims: Iterable[Claim]) -> None:
        self.end(list(claims), self.now_ns())

    def release_departed(self, owner: str) -> None:
        owned = sorted((c for c in self.claims if c.owner == owner), key=lambda claim: claim.id)
        self.release(attached := [claim for claim in owned if not claim.terms.detach])
        self.claims.remember(attached)
        for claim in owned:
            self.end_frames(claim, self.now_ns())
