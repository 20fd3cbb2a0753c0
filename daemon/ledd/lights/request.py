"""What a request does to its layers. The laws in docs/requests.md are kept here."""

from collections.abc import Mapping

from ledd.colour.shade import Rgb
from ledd.lights.course import Course, Span
from ledd.lights.fixture import Fixture
from ledd.lights.layer import Layer
from ledd.lights.look import BACK, Look
from ledd.lights.state import apply
from ledd.timeline.pattern import Run
from ledd.times import MS
from ledd_common.looks import UP

_VISIBLE_STEP = 10.0


def carry_out(requests: Mapping[str, "Request"]) -> dict[str, Layer]:
    """Lights that start an endless pattern join those of the request that play it already."""
    starts: dict[tuple[str, int, int], int] = {}
    for request in requests.values():
        if request.continued and not request.state.repeat:
            starts.setdefault(request.rhythm, request.continued.start_ns)
    return {name: request.result(starts.get(request.rhythm)) for name, request in requests.items()}


def stepped(layer: Layer, step: float | str, fixture: Fixture, now_ns: int) -> float:
    """From what shows, or from where the step before was going if that is on the asked side."""

    def after(level: float) -> float:
        if isinstance(step, str):
            return _visible_step(level, step == UP, fixture, fixture.rgb(layer.state))
        return level + step

    shown = layer.level_at(now_ns)
    level = after(layer.state.level if layer.lit else 0.0)
    on_asked_side = level >= shown if _goes_up(step) else level <= shown
    if not (layer.stepping and on_asked_side):
        level = after(shown)
    return round(max(0.0, min(100.0, level)), 9)


def _goes_up(step: float | str) -> bool:
    return step == UP if isinstance(step, str) else step > 0


def _visible_step(level: float, up: bool, fixture: Fixture, rgb: Rgb) -> float:
    """A step of 10, or further if the device's next level is further."""
    target = level + _VISIBLE_STEP if up else level - _VISIBLE_STEP
    palette, dimmer = fixture.light.palette, fixture.dimmer.target / 100
    full = max(palette.tint_ma(rgb)) or fixture.light.full_ma or 1.0
    shares = [step / full for step in fixture.steps] if fixture.light.dimmable else [1.0]
    if not shares:
        return target
    # Any brightness above 0 shows as the nearest of the device's levels above dark.
    asked = palette.share(level * dimmer)
    showing = min(shares, key=lambda share: abs(share - asked)) if asked else 0.0
    if up:
        following = min((share for share in shares if share > showing), default=1.0)
        return max(target, palette.brightness(following) / dimmer)
    preceding = max((share for share in shares if share < showing), default=0.0)
    return min(target, palette.brightness(preceding) / dimmer)


class Request:
    """One look for one layer. Making it checks the look, and changes nothing."""

    def __init__(self, layer: Layer, look: Look, fixture: Fixture, now_ns: int) -> None:
        self._layer = layer = layer.brought_up_to(fixture, now_ns)
        self._given = look
        self._fixture = fixture
        self._span = Span(now_ns, now_ns + (look.fade_ms or 0) * MS)
        self._look, self._ceiling = self._without_step(look)
        self.state = apply(layer.state, self._look, fixture.light, fixture.patterns)
        if self._ceiling is not None:
            self.state = self.state._replace(on=layer.state.on, brightness=layer.state.brightness)
        self.rhythm = self.state.pattern, self.state.period_ms, self.state.repeat
        self.continued = self._continued_run()

    def _without_step(self, look: Look) -> tuple[Look, float | None]:
        """A light that is out, or going out, stays so at a step down, which is then a ceiling."""
        layer, step = self._layer, look.brightness_step
        look = look._replace(brightness_step=None)
        if not step:
            return look, None
        level = stepped(layer, step, self._fixture, self._span.now_ns)
        if _goes_up(step) or layer.state.level:
            return look._replace(brightness=level), None
        return look, level if look.on is None else None

    def _continued_run(self) -> Run | None:
        """The pattern that plays, if it goes on in its phase."""
        layer, look, now_ns = self._layer, self._look, self._span.now_ns
        run, fresh = layer.course.run, self._fixture.run(self.state, now_ns)
        if not (run and fresh) or self.state.pattern != layer.state.pattern:
            return None
        playing = layer.timeline.run and (layer.state.level or layer.course.level.at(now_ns))
        counted_anew = look.pattern is not None and self.state.repeat
        if counted_anew or not (playing or layer.state.repeat):
            return None
        run = run.retimed(fresh.pattern, fresh.period_ns, now_ns)
        recounted = look.pattern is not None or look.repeat is not None
        return run._replace(end_ns=fresh.end_ns) if recounted else run

    def result(self, start_ns: int | None = None) -> Layer:
        """`start_ns` gives the phase for a pattern that the look starts or names."""
        layer, look, state = self._layer, self._look, self.state
        moves = look.names_level or state.level != layer.state.level
        stepping = bool(self._given.brightness_step) if moves else layer.stepping
        course = self._moved(state.level if moves else None, start_ns)
        return Layer(state, course, self._before(), stepping)

    def _moved(self, level: float | None, start_ns: int | None) -> Course:
        old, span, run = self._layer.course, self._span, self.continued
        rgb = self._fixture.rgb(self.state)
        recolours = self.state.level and (self._look.color or rgb != old.colour.target)
        in_phase = not run or start_ns is None or not (start_ns - run.start_ns) % run.period_ns
        if self._look.pattern and not in_phase:
            run = None
        starting = None if run else self._fixture.run(self.state, start_ns or span.now_ns)
        if (level, self._ceiling, starting, run) == (None, None, None, old.run) and not recolours:
            return old

        course = old.anchored(span.now_ns)
        shown = course.shown(span.now_ns)
        if old.run and not run:
            # On its way out, a light keeps the colour that its pattern had reached.
            course = course.frozen(span.now_ns) if level == 0 else course.taking_over(shown, span)
        # A colour or a pattern turns back a light that is going out, but gave no time for that.
        turned_back = level and not self._look.names_level and course.level.at(span.now_ns)
        level_end_ns = max(span.end_ns, course.level.end_ns) if turned_back else span.end_ns
        course = course._replace(run=run).aimed(
            level, rgb if recolours else None, span, level_end_ns
        )
        if level == 0:
            course = course.waning(self._fixture.light.palette, span.now_ns)
        if self._ceiling is not None:
            course = course.lowered(self._ceiling, span)
        if starting:
            course = course.playing(starting, shown, span, in_its_colour=not recolours)
        return self._fixture.draw(course, span.now_ns)

    def _before(self) -> Layer | None:
        """Later requests reach it too, so that going back does not undo them."""
        layer, look = self._layer, self._given
        if not self.state.repeat:
            return None
        if layer.before is None or (look.pattern and layer.state.then != BACK):
            return layer._replace(before=None)
        if look.pattern:
            return layer.before
        return Request(
            layer.before, look.without_pattern(), self._fixture, self._span.now_ns
        ).result()
