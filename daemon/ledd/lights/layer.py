"""A layer is a light's base state or one claim on it, with the animation that leads there."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

from ledd.basics.times import MS, NEVER
from ledd.lights.animation import RESTING, Animation, row_values
from ledd.lights.light import LightConfig
from ledd.lights.look import BACK, HOLD, OFF
from ledd.lights.patterns import Pattern, cycle_of, resolved_steps
from ledd.lights.state import LightState
from ledd.lights.track import UNDIMMED, Fade, Track
from ledd.timeline.pattern import RunningPattern
from ledd.timeline.timeline import Timeline
from ledd_common.colour.shade import WHITE_RGB, Rgb
from ledd_common.colour.srgb import linear
from ledd_common.looks import NO_PATTERN, ROW_DEFAULTS

_AT_REST = Animation()


class LayerSettings(NamedTuple):
    """All that a layer's animation depends on, apart from the requests made to it."""

    light: LightConfig
    patterns: Mapping[str, Pattern]
    dimmer: Track[float] = UNDIMMED  # the light's own, times those of the claims that dim the layer
    solo: str = ""  # the one channel to light, if not all
    device_levels: tuple[float, ...] = ()  # those above dark, as shares of full, if there are few
    has_job: bool = True  # A trigger would run its LED if that were left to the kernel.

    @property
    def coloured(self) -> bool:
        return self.light.kind != "single"

    @property
    def key(self) -> Hashable:
        """Equal for lights that can share a layer, as long as the config stays the same."""
        return self.light.traits, self.dimmer, self.solo, self.device_levels, self.has_job

    def rgb(self, state: LightState) -> Rgb:
        return linear(state.color) if self.coloured else WHITE_RGB

    def start_pattern(self, state: LightState, start_ns: int) -> RunningPattern | None:
        if state.pattern == NO_PATTERN:
            return None
        cycle = cycle_of(self.patterns[state.pattern], self.coloured)
        period_ns = (state.period_ms or cycle.period_ms) * MS
        end_ns = min(NEVER, start_ns + state.repeat * period_ns) if state.repeat else NEVER
        return RunningPattern(cycle, start_ns, period_ns, end_ns)

    def render(self, animation: Animation, now_ns: int) -> Animation:
        if animation.dimmer is not self.dimmer:
            animation = animation._replace(dimmer=self.dimmer)
        animation = animation.rendered(now_ns, self.light.palette, self.solo)
        return animation.rendered_as_row(now_ns) if self.light.pixels else animation


class Layer(NamedTuple):
    """Its fades and its pattern's count go on while another layer covers it."""

    state: LightState = LightState()
    animation: Animation = _AT_REST
    before_count: "Layer | None" = None  # what a counted pattern with then = "back" returns to
    stepping: bool = False  # The last request to change its brightness was a step.
    kind: str = ""  # of the light that it was made for

    @classmethod
    def without_fade(cls, state: LightState, settings: LayerSettings, now_ns: int) -> "Layer":
        """Return a layer that shows a state at once, with its pattern starting now."""
        at_once, rgb = Fade(now_ns, now_ns), settings.rgb(state)
        animation = Animation(pattern=settings.start_pattern(state, now_ns))
        animation = animation.with_row_fading_to(row_values(state, rgb), at_once, ring=False)
        animation = animation.fading_to(state.level, at_once, rgb, at_once)
        return cls(state, settings.render(animation, now_ns))

    @property
    def timeline(self) -> Timeline:
        return self.animation.timeline

    def timeline_for(self, light: LightConfig) -> Timeline:
        """What the timing process is sent when this layer shows."""
        return Timeline(left_to_kernel=True) if self.state.left_to_kernel(light) else self.timeline

    @property
    def lit(self) -> bool:
        """Whether it gives light once its fades are over."""
        is_dark = self.animation.is_empty(NEVER) or self.animation.is_black(NEVER)
        return self.state.level > 0 and not is_dark

    @property
    def count_end_ns(self) -> int:
        pattern = self.animation.pattern
        return pattern.end_ns if pattern else NEVER

    def level_at(self, now_ns: int) -> float:
        """The brightness that it has reached, before its pattern and the dimmer."""
        animation = self.animation.synced(now_ns)
        is_dark = animation.is_black(now_ns) or animation.is_empty(now_ns)
        return 0.0 if is_dark else min(100.0, animation.level.at(now_ns))

    def up_to_date(self, settings: LayerSettings, now_ns: int) -> "Layer":
        """Return it with the present dimmer, and past any count that has run out."""
        layer = self
        while layer.count_end_ns <= now_ns:
            layer = layer._after_count(settings, now_ns)
        return layer.dimmed(settings, now_ns)

    def dimmed(self, settings: LayerSettings, now_ns: int) -> "Layer":
        if self.animation.dimmer == settings.dimmer:
            return self
        return self._replace(animation=settings.render(self.animation.synced(now_ns), now_ns))

    def after_all_counts(self, settings: LayerSettings, now_ns: int) -> "Layer":
        """Return it as it will be when every count has run out."""
        layer = self
        while layer.state.repeat:
            layer = layer._after_count(settings, now_ns)
        return layer.up_to_date(settings, now_ns)

    def _after_count(self, settings: LayerSettings, now_ns: int) -> "Layer":
        """Return it as its `then` leaves it, once its pattern has played `repeat` times."""
        if self.state.then == BACK and self.before_count:
            return self.before_count
        # It keeps a share of its brightness, and may get a new colour.
        share, color = (0.0 if self.state.then == OFF else 1.0), None
        if self.state.then == HOLD:
            pattern = settings.patterns[self.state.pattern]
            share, color = resolved_steps(pattern, settings.coloured)[-1]
        state = self.state.without_pattern()
        if share:
            state = state._replace(color=color or state.color, brightness=state.brightness * share)
        else:
            state = state._replace(on=False)

        animation = self.animation.synced(now_ns)
        if color:
            state, colour = state._replace(colors=()), animation.colour.fixed_at(linear(color))
            animation = animation.with_tracks(color=colour, colors=RESTING["colors"])
        levels = animation.level.mapped(lambda level: level * share)
        animation = animation.with_tracks(level=levels)._replace(pattern=None)
        return Layer(state, settings.render(animation, now_ns), kind=self.kind)

    def with_state(
        self,
        state: LightState,
        settings: LayerSettings,
        now_ns: int,
        followed: Animation = _AT_REST,
        joins: bool = False,
    ) -> "Layer":
        """Give it another brightness or colour that no request asked for, as after a reload.

        It arrives when `followed` does. If it has missed the start of that fade, it `joins` it.
        """
        animation, rgb = self.animation.synced(now_ns), settings.rgb(state)
        origin = followed.synced(now_ns) if joins else animation
        if state.level != self.state.level:
            level = origin.level.fading_to(state.level, Fade(now_ns, followed.level.end_ns))
            animation = animation.with_tracks(level=level)
        if state.level and rgb != animation.colour.target:
            colour = origin.colour.fading_to(rgb, Fade(now_ns, followed.colour.end_ns))
            animation = animation.with_tracks(color=colour)
        return self._replace(state=state, animation=settings.render(animation, now_ns))

    def reconfigured(self, settings: LayerSettings, now_ns: int) -> "Layer":
        """Return it for a new config, in which the kind of light or its pattern may differ."""
        state, before = self.state.off_if_pattern_lost(settings.patterns), self.before_count
        before = before.reconfigured(settings, now_ns) if before else None
        if state != self.state:  # Its pattern has left the config.
            if before and self.state.then == BACK:
                return before
            return Layer.without_fade(state, settings, now_ns)
        pattern = self.animation.pattern
        if pattern and (fresh := settings.start_pattern(state, now_ns)):
            pattern = pattern.retimed(fresh.cycle, fresh.period_ns, now_ns)
        animation = self.animation._replace(pattern=pattern)
        if not settings.light.pixels:  # It may have been a row, and may become one again.
            animation = animation.with_tracks(**{key: RESTING[key] for key in ROW_DEFAULTS})
        # A stored layer has no timeline. Made from when its fades began, that goes on as before.
        if max(animation.level.end_ns, animation.colour.end_ns) > now_ns:
            start_ns = max(animation.level.start_ns, animation.colour.start_ns)
            animation = animation.rendered(start_ns, settings.light.palette, settings.solo)
        layer = self._replace(animation=animation, before_count=before, kind=settings.light.kind)
        return layer.with_state(state.suited_to(settings.light), settings, now_ns)

    def fading_in_from(self, ended: "Layer", settings: LayerSettings, fade: Fade) -> "Layer":
        """Return it as it takes over from the layer of a claim that has ended."""
        now_ns, pattern = fade.start_ns, self.animation.pattern
        shown = ended.animation.shown(now_ns, settings.dimmer)
        animation = self.animation.synced(now_ns)
        dark = not (animation.level.target or animation.level.at(now_ns))
        if shown.level and settings.light.pixels:
            animation = animation.with_picture_from(ended.animation, fade, settings.light.ring)
        animation = animation.fading_in_from(shown, fade)
        if pattern and dark:  # Its count goes on all the same.
            animation = animation._replace(pattern=pattern, pattern_hidden=True)
        elif pattern:
            animation = animation.with_pattern(pattern, shown, fade)
        return self._replace(animation=settings.render(animation, now_ns), stepping=False)
