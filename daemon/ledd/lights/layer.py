"""A light's base state, or a claim on it, and what happens to it between requests."""

from typing import NamedTuple

from ledd.colour.shade import Shade
from ledd.lights.course import Course, Span
from ledd.lights.fixture import Fixture
from ledd.lights.look import BACK, HOLD, OFF
from ledd.lights.state import LightState
from ledd.timeline.timeline import Timeline
from ledd.times import NEVER


class Layer(NamedTuple):
    """It goes on moving, and counting, while it is covered."""

    state: LightState = LightState()
    course: Course = Course()
    before: "Layer | None" = None  # what a counted pattern can go back to
    stepping: bool = False  # a step was the last to move its brightness

    @classmethod
    def at_rest(cls, state: LightState, fixture: Fixture, now_ns: int) -> "Layer":
        course = Course(run=fixture.run(state, now_ns))
        course = course.aimed(state.level, fixture.rgb(state), Span(now_ns, now_ns), now_ns)
        return cls(state, fixture.draw(course, now_ns))

    @property
    def timeline(self) -> Timeline:
        return self.course.timeline

    @property
    def lit(self) -> bool:
        return self.state.level > 0 and not self.course.black(NEVER)

    @property
    def count_end_ns(self) -> int:
        return self.course.run.end_ns if self.course.run else NEVER

    def level_at(self, now_ns: int) -> float:
        """The brightness that it has reached, before its pattern and the dimmer."""
        course = self.course.anchored(now_ns)
        return 0.0 if course.black(now_ns) else course.level.at(now_ns)

    def brought_up_to(self, fixture: Fixture, now_ns: int) -> "Layer":
        """With the dimmer as it now is, and past any count that has run out."""
        layer = self
        while layer.count_end_ns <= now_ns:
            layer = layer._after_count(fixture, now_ns)
        if layer.course.dimmer == fixture.dimmer:
            return layer
        return layer._replace(course=fixture.draw(layer.course.anchored(now_ns), now_ns))

    def outcome(self, fixture: Fixture, now_ns: int) -> "Layer":
        """As it will be when every count has run out."""
        layer = self
        while layer.state.repeat:
            layer = layer._after_count(fixture, now_ns)
        return layer.brought_up_to(fixture, now_ns)

    def _after_count(self, fixture: Fixture, now_ns: int) -> "Layer":
        then = self.state.then
        if then == BACK and self.before:
            return self.before
        share, color = fixture.last_step(self.state) if then == HOLD else (then != OFF, None)
        state, course = self.state.steady(), self.course.anchored(now_ns)
        course = course._replace(level=course.level.mapped(lambda level: level * share), run=None)
        if not share:
            state = state._replace(on=False)
        elif then == HOLD:
            state = state._replace(color=color or state.color, brightness=state.brightness * share)
        if color:
            course = course._replace(colour=course.colour.resting(fixture.rgb(state)))
        return Layer(state, fixture.draw(course, now_ns))

    def refitted(self, fixture: Fixture, now_ns: int) -> "Layer":
        """After a reload, which may have changed its kind of light and its pattern."""
        if (state := self.state.playable(fixture.patterns)) != self.state:
            back = self.before if self.state.then == BACK else None
            return back.refitted(fixture, now_ns) if back else Layer.at_rest(state, fixture, now_ns)
        course, rgb = self.course.anchored(now_ns), fixture.rgb(state)
        if state.level and rgb != course.colour.target:
            course = course._replace(colour=course.colour.resting(rgb))
        if course.run and (fresh := fixture.run(state, now_ns)):
            course = course._replace(run=course.run.retimed(fresh.pattern, fresh.period_ns, now_ns))
        before = self.before and self.before.refitted(fixture, now_ns)
        return self._replace(course=fixture.draw(course, now_ns), before=before)

    def uncovered(self, shown: Shade, fixture: Fixture, span: Span) -> "Layer":
        """Fading in from what a claim showed."""
        now_ns, run = span.now_ns, self.course.run
        course = self.course.anchored(now_ns)
        dark = not (course.level.target or course.level.at(now_ns))
        course = course.taking_over(shown, span)
        if run and not dark:
            course = course.playing(run, shown, span)
        course = fixture.draw(course, now_ns)
        # The pattern of a light that is off stays unseen, but its count goes on.
        return self._replace(course=course._replace(run=course.run or run), stepping=False)
