"""What a request does to a layer. Most of the laws in docs/requests.md are kept here."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

from ledd.lights.animation import Animation, row_values
from ledd.lights.layer import Layer, LayerSettings
from ledd.lights.look import BACK, Look
from ledd.lights.state import apply
from ledd.lights.steps import brightness_after_step, goes_up
from ledd.lights.track import Fade
from ledd.timeline.pattern import RunningPattern


class Asked(NamedTuple):
    """What a request asks of one light."""

    layer: Layer
    look: Look
    settings: LayerSettings


def layers_after(asked: Mapping[str, Asked], now_ns: int) -> dict[str, Layer]:
    """Return each light's new layer, or raise if any light cannot show its look.

    Alike lights that get the same look on the same layer share one request, and so one new layer.
    Otherwise a thousand claims on a large board would take gigabytes.
    """
    distinct: dict[Hashable, Request] = {}
    by_light = {}
    for light, (layer, look, settings) in asked.items():
        if (key := (id(layer), look, settings.key)) not in distinct:
            distinct[key] = Request(layer, look, settings, now_ns)
        by_light[light] = distinct[key]

    # A light that starts an endless pattern takes its phase from one that plays it already.
    starts_ns: dict[Hashable, int] = {}
    for request in distinct.values():
        if request.continued and not request.state.repeat:
            starts_ns.setdefault(request.pattern_timing, request.continued.start_ns)
    layers = {each: each.result(starts_ns.get(each.pattern_timing)) for each in distinct.values()}
    return {light: layers[request] for light, request in by_light.items()}


class Request:
    """One look for one layer. Making it works out the new state, and `result` the way there."""

    def __init__(self, layer: Layer, look: Look, settings: LayerSettings, now_ns: int) -> None:
        self._old = old = layer.up_to_date(settings, now_ns)
        self._as_given, self._settings, self._now_ns = look, settings, now_ns
        self._fade = Fade.lasting(look.fade_ms, now_ns)
        self._hurries_fade_out_to: float | None = None
        if (step := look.brightness_step) is not None:
            look = look._replace(brightness_step=None)
        if step:
            brightness = brightness_after_step(old, step, settings, now_ns)
            if goes_up(step) or old.state.level:
                look = look._replace(brightness=brightness)
            elif look.on is None:  # A step down must not turn on a light that is fading out.
                self._hurries_fade_out_to = brightness
        self._look = look  # with its step turned into a brightness

        state = apply(old.state, look, settings.light, settings.patterns, settings.has_job)
        if self._hurries_fade_out_to is not None:
            state = state._replace(on=old.state.on, brightness=old.state.brightness)
        self.state = state
        self.pattern_timing = state.pattern, state.period_ms, state.repeat
        self.continued = self._continued_pattern()

        self._moves_level = look.names_on_or_brightness or state.level != old.state.level
        self._goes_dark = self._moves_level and not state.level
        # A light that is off only remembers a colour.
        differs = settings.rgb(state) != old.animation.colour.target
        self._moves_colour = state.level > 0 and (differs or look.names_colour)

    def _continued_pattern(self) -> RunningPattern | None:
        """Return the pattern that is playing, if it goes on in its phase."""
        old, look, now_ns = self._old, self._look, self._now_ns
        playing = old.animation.pattern
        if not playing or self.state.pattern != old.state.pattern:
            return None
        if look.pattern is not None and self.state.repeat:
            return None  # A count must be of whole cycles, so the pattern starts again.
        gives_light = old.state.level or old.animation.level.at(now_ns)
        if not (old.timeline.pattern and gives_light) and not old.state.repeat:
            return None  # Only a count goes on in the dark.
        asked = self._settings.start_pattern(self.state, now_ns)
        assert asked
        pattern = playing.retimed(asked.cycle, asked.period_ns, now_ns)
        has_new_count = look.pattern is not None or look.repeat is not None
        return pattern._replace(end_ns=asked.end_ns) if has_new_count else pattern

    def result(self, group_start_ns: int | None = None) -> Layer:
        """`group_start_ns` gives the phase of other lights, for a pattern that the look names."""
        stepping = bool(self._as_given.brightness_step) if self._moves_level else self._old.stepping
        animation, kind = self._animation(group_start_ns), self._settings.light.kind
        return Layer(self.state, animation, self._before_count(), stepping, kind)

    def _row_targets(self) -> dict[str, Any]:
        """The keys of a row that move. A row that fades out keeps what it has."""
        if not (self._settings.light.pixels and self.state.level):
            return {}
        tracks, named = self._old.animation.tracks, set(self._look.given())
        if self._look.names_colour:
            named.add("colors")
        targets = row_values(self.state, self._settings.rgb(self.state))
        return {key: to for key, to in targets.items() if key in named or to != tracks[key].target}

    def _animation(self, group_start_ns: int | None) -> Animation:
        old, now_ns, fade, continued = self._old.animation, self._now_ns, self._fade, self.continued
        if continued and self._look.pattern and group_start_ns is not None:
            in_phase = (group_start_ns - continued.start_ns) % continued.period_ns == 0
            continued = continued if in_phase else None
        start_ns, row_targets = group_start_ns or now_ns, self._row_targets()
        starting = None if continued else self._settings.start_pattern(self.state, start_ns)
        moves = self._moves_level or self._moves_colour or self._hurries_fade_out_to is not None
        if not (moves or row_targets or starting or continued != old.pattern):
            return old

        animation = before = old.synced(now_ns)
        if continued:
            animation = animation._replace(pattern=continued)
        elif old.pattern and self._goes_dark:
            # It fades out in the colour that the old pattern had reached.
            animation = animation.held(animation.dimmer, fade)
        elif old.pattern:
            # It goes on from the old pattern's shade, so that nothing jumps (law 1).
            animation = animation.fading_in_from(before.shown(now_ns), fade)
        if row_targets:
            animation = animation.with_row_fading_to(row_targets, fade, self._settings.light.ring)
        animation = self._fading_shade(animation)
        if starting:
            shown = before.shown(now_ns)
            animation = animation.with_pattern(starting, shown, fade, not self._moves_colour)
        return self._settings.render(animation, now_ns)

    def _fading_shade(self, animation: Animation) -> Animation:
        """Fade the brightness and the colour, each only if the request moves it."""
        now_ns, level_fade, colour_fade = self._now_ns, self._fade, self._fade
        level = self.state.level if self._moves_level else None
        if level and not self._look.names_on_or_brightness and animation.level.at(now_ns):
            # A colour or a pattern has turned a light that was fading out back on. The request
            # named no time for the brightness, so that takes the time that the fade-out had left.
            level_fade = Fade(now_ns, max(level_fade.end_ns, animation.level.end_ns))
        if animation.is_empty(now_ns):
            # A row that fills from nothing has its target's shade all the way (law 5).
            level_fade = colour_fade = Fade(now_ns, now_ns)
        rgb = self._settings.rgb(self.state) if self._moves_colour else None
        animation = animation.fading_to(level, level_fade, rgb, colour_fade)
        if self._goes_dark:
            animation = animation.with_no_brighter_colour(self._settings.light.palette, now_ns)
        if self._hurries_fade_out_to is not None:
            animation = animation.hurried_below(self._hurries_fade_out_to, self._fade)
        return animation

    def _before_count(self) -> Layer | None:
        """Return the layer that then = "back" returns to, or None if there is no count."""
        old, look, before = self._old, self._as_given, self._old.before_count
        if not self.state.repeat:
            return None
        if before is None or (look.pattern and old.state.then != BACK):
            return old._replace(before_count=None)
        if look.pattern:  # It interrupts a count that was to go back, and goes back to the same.
            return before
        # A request that comes during the count must still hold after it.
        look = look._replace(pattern=None, period_ms=None, repeat=None, then=None)
        return Request(before, look, self._settings, self._now_ns).result()
