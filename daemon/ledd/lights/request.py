"""What a request does to a layer. Most of the laws in docs/requests.md are kept here."""

from collections.abc import Mapping
from typing import NamedTuple

from ledd.lights.animation import Animation
from ledd.lights.layer import Layer, LayerSettings
from ledd.lights.look import BACK, Look
from ledd.lights.state import apply
from ledd.lights.track import Fade
from ledd.timeline.pattern import RunningPattern
from ledd_common.colour.shade import Rgb
from ledd_common.looks import UP

_VISIBLE_STEP = 10.0


class PatternTiming(NamedTuple):
    """Lights that agree on these can play their pattern in phase."""

    pattern: str
    period_ms: int
    repeat: int


def carry_out(requests: Mapping[str, "Request"]) -> dict[str, Layer]:
    """Return each light's new layer.

    A light that starts an endless pattern takes its phase from one that plays it already.
    """
    starts_ns: dict[PatternTiming, int] = {}
    for request in requests.values():
        if request.continued_pattern and not request.state.repeat:
            starts_ns.setdefault(request.pattern_timing, request.continued_pattern.start_ns)
    return {
        light: request.result(starts_ns.get(request.pattern_timing))
        for light, request in requests.items()
    }


def brightness_after_step(
    layer: Layer, step: float | str, settings: LayerSettings, now_ns: int
) -> float:
    """Return the brightness that a step leads to (law 3).

    It starts from what shows. A step that follows another starts from that one's target, so that
    they add up during a fade, unless the light would then go the wrong way.
    """

    def after(level: float) -> float:
        if isinstance(step, str):
            return _visible_step(level, step == UP, settings, settings.rgb(layer.state))
        return level + step

    shown = layer.level_at(now_ns)
    level = after(layer.state.level if layer.lit else 0.0)
    on_asked_side = level >= shown if _goes_up(step) else level <= shown
    if not (layer.stepping and on_asked_side):
        level = after(shown)
    return round(max(0.0, min(100.0, level)), 9)


def _goes_up(step: float | str) -> bool:
    return step == UP if isinstance(step, str) else step > 0


def _visible_step(level: float, up: bool, settings: LayerSettings, rgb: Rgb) -> float:
    """A step of 10, or further if the device's next level is further."""
    target = level + _VISIBLE_STEP if up else level - _VISIBLE_STEP
    palette, dimmer = settings.light.palette, settings.dimmer.target / 100
    full = max(palette.tint(rgb)) or 1.0
    shares = [each / full for each in settings.device_levels] if settings.light.dimmable else [1.0]
    if not shares:
        return target
    # Any brightness above 0 shows as the nearest of the device's levels above dark.
    asked = palette.share(level * dimmer)
    showing = min(shares, key=lambda share: abs(share - asked)) if asked else 0.0
    if up:
        next_up = min((share for share in shares if share > showing), default=1.0)
        return max(target, palette.brightness(next_up) / dimmer)
    next_down = max((share for share in shares if share < showing), default=0.0)
    return min(target, palette.brightness(next_down) / dimmer)


class Request:
    """One look for one layer. Making a request checks the look, and changes nothing."""

    def __init__(self, layer: Layer, look: Look, settings: LayerSettings, now_ns: int) -> None:
        self._layer = layer = layer.up_to_date(settings, now_ns)
        self._given = look
        self._settings = settings
        self._now_ns = now_ns
        self._fade = Fade.lasting(look.fade_ms, now_ns)
        self._look, self._fade_out_limit = self._without_step(look)
        self.state = apply(layer.state, self._look, settings.light, settings.patterns)
        if self._fade_out_limit is not None:
            self.state = self.state._replace(on=layer.state.on, brightness=layer.state.brightness)
        self.pattern_timing = PatternTiming(
            self.state.pattern, self.state.period_ms, self.state.repeat
        )
        self.continued_pattern = self._continued_pattern()

    def _without_step(self, look: Look) -> tuple[Look, float | None]:
        """Return the look with its step as a brightness, and the limit for a fade-out, if any.

        A step down must not turn on a light that is off or fading out. It only hurries the fade,
        and the limit is the brightness that the fade must be down to when the request's time is up.
        """
        layer, step = self._layer, look.brightness_step
        look = look._replace(brightness_step=None)
        if not step:
            return look, None
        level = brightness_after_step(layer, step, self._settings, self._now_ns)
        if _goes_up(step) or layer.state.level:
            return look._replace(brightness=level), None
        return look, (level if look.on is None else None)

    def _continued_pattern(self) -> RunningPattern | None:
        """Return the pattern that is playing, if it goes on in its phase."""
        layer, look, now_ns = self._layer, self._look, self._now_ns
        old, fresh = layer.animation.pattern, self._settings.start_pattern(self.state, now_ns)
        if not (old and fresh) or self.state.pattern != layer.state.pattern:
            return None
        gives_light = layer.state.level or layer.animation.level.at(now_ns)
        visible = layer.timeline.pattern and gives_light
        named_with_count = look.pattern is not None and self.state.repeat
        if named_with_count:  # Its count must be of whole cycles, so it starts again.
            return None
        if not visible and not layer.state.repeat:  # Only a count goes on in the dark.
            return None
        pattern = old.retimed(fresh.cycle, fresh.period_ns, now_ns)
        has_new_count = look.pattern is not None or look.repeat is not None
        return pattern._replace(end_ns=fresh.end_ns) if has_new_count else pattern

    def result(self, pattern_start_ns: int | None = None) -> Layer:
        """`pattern_start_ns` gives the phase for a pattern that the look starts or names."""
        layer, state = self._layer, self.state
        sets_level = self._look.names_on_or_brightness or state.level != layer.state.level
        stepping = bool(self._given.brightness_step) if sets_level else layer.stepping
        animation = self._animation(state.level if sets_level else None, pattern_start_ns)
        return Layer(state, animation, self._before_count(), stepping)

    def _patterns(
        self, start_ns: int | None
    ) -> tuple[RunningPattern | None, RunningPattern | None]:
        """Return the pattern that goes on and the one that starts. At least one is None."""
        continued = self.continued_pattern
        if continued and self._look.pattern and start_ns is not None:
            out_of_phase = (start_ns - continued.start_ns) % continued.period_ns != 0
            continued = None if out_of_phase else continued
        if continued:
            return continued, None
        return None, self._settings.start_pattern(self.state, start_ns or self._now_ns)

    def _animation(self, level: float | None, pattern_start_ns: int | None) -> Animation:
        """`level` is the brightness to fade to, or None to leave that track alone."""
        old, fade, now_ns = self._layer.animation, self._fade, self._now_ns
        continued, starting = self._patterns(pattern_start_ns)
        rgb = self._settings.rgb(self.state)
        sets_colour = self.state.level > 0 and bool(self._look.color or rgb != old.colour.target)
        same_level = level is None and self._fade_out_limit is None
        same_pattern = not starting and continued == old.pattern
        if same_level and same_pattern and not sets_colour and not self._names_fill_or_spread():
            return old

        animation = old.synced(now_ns)
        shown = animation.shown(now_ns)
        if old.pattern and not continued:
            if level == 0:  # It fades out in the colour that its pattern had reached.
                animation = animation.frozen(now_ns, animation.dimmer)._replace(dissolve=fade)
            else:
                animation = animation.fading_in_from(shown, fade)

        level_fade = fade
        if level and not self._look.names_on_or_brightness and animation.level.at(now_ns):
            # A colour or a pattern has turned a light that was fading out back on. The request
            # named no time for the brightness, so that takes the time that the fade-out had left.
            level_fade = Fade(now_ns, max(fade.end_ns, animation.level.end_ns))
        animation = self._with_fill_and_spread(animation._replace(pattern=continued))
        animation = animation.fading_to(level, level_fade, rgb if sets_colour else None, fade)
        if level == 0:
            animation = animation.with_no_brighter_colour(self._settings.light.palette, now_ns)
        if self._fade_out_limit is not None:
            animation = animation.hurried_below(self._fade_out_limit, fade)
        if starting:
            animation = animation.with_pattern(starting, shown, fade, not sets_colour)
        return self._settings.render(animation, now_ns)

    def _names_fill_or_spread(self) -> bool:
        names_either = self._look.fill is not None or self._look.spread is not None
        return names_either and bool(self._settings.light.pixels)

    def _with_fill_and_spread(self, animation: Animation) -> Animation:
        """Fade a row to its fill and its spread. A row that fades out keeps what it has."""
        look, state, fade = self._look, self.state, self._fade
        if not (self._settings.light.pixels and state.level):
            return animation
        if look.fill is not None or state.fill != animation.fill.target:
            animation = animation.filling_to(state.fill, fade)
        spread = animation.spread
        if not animation.pattern:  # A pattern that is about to start has its spread at once.
            spread = spread.fixed_at(state.spread)
        elif look.spread is not None or state.spread != spread.target:
            spread = spread.fading_to(state.spread, fade)
        return animation._replace(spread=spread)

    def _before_count(self) -> Layer | None:
        """Return the layer that then = "back" returns to, or None if there is no count."""
        layer, look, before = self._layer, self._given, self._layer.before_count
        if not self.state.repeat:
            return None
        if before is None or (look.pattern and layer.state.then != BACK):
            return layer._replace(before_count=None)
        if look.pattern:  # It interrupts a count that was to go back, and goes back to the same.
            return before
        # A request that comes during the count must still hold after it.
        return Request(before, look.without_pattern(), self._settings, self._now_ns).result()
