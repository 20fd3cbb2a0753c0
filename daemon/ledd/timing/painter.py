"""Paints one chip: takes its timelines through the budget, the driver, a renderer and the queue.

Each request is offered to the driver first. Whatever the hardware does not take on is rendered to
frames here, and this is the only place that falls back so.
"""

from collections.abc import Callable, Collection, Mapping
from typing import TYPE_CHECKING, cast

from ledd.basics.spec import ChipSpec
from ledd.basics.times import NEVER
from ledd.chips.base import Driver, Offer, Taken
from ledd.chips.strip import Strip
from ledd.protocol.messages import ChipHealth, Shortfall
from ledd.timeline.parked import at_peak, frozen, lasting
from ledd.timeline.timeline import Timeline
from ledd.timing.meter import Meter
from ledd.timing.player import Player
from ledd.timing.render.budget import Budget
from ledd.timing.render.channels import ChannelRenderer
from ledd.timing.render.frame import NO_FRAME, Frame, Limits, Renderer
from ledd.timing.render.planner import Planner
from ledd.timing.scheduler import Task
from ledd.timing.softpwm.stage import SoftPwm

if TYPE_CHECKING:
    from ledd.timing.render.rows import RowRenderer

_JUMP = 5.0  # L*. A new timeline that starts further than this from the old one asks for a jump.
_DARK = Timeline()


class Painter:
    """The scheduler must be given `player` and `tasks`.

    The owner supplies `paint_task`, which calls `paint`, with `start` before it the first time and
    after each `stop`. Both raise ChipFault, as the player does. `on_shown` is called when the chip
    shows a request or has news to report, but not for each frame.
    """

    def __init__(
        self, driver: Driver, meter: Meter, paint_task: Task, on_shown: Callable[[], None]
    ) -> None:
        self._driver = driver
        self._meter = meter
        self._clock = driver.clock
        self._is_strip = isinstance(driver, Strip)
        self._pwm = SoftPwm(driver, meter) if driver.has_on_off_bits else None
        self._renderer = self._make_renderer()
        self._planner = Planner(self._clock, self._renderer)
        # Each light's timeline: as it was asked for, within the budget, and as it is rendered.
        self._asked: dict[str, Timeline] = {}
        self._held: dict[str, Timeline] = {}
        self._rendered: dict[str, Timeline] = {}
        self._budget = Budget(self._renderer, {}, 0, Limits())
        self._taken = Taken()
        self._fed: list[str] = []  # the lights that show another program's frames
        self._shortfalls: tuple[Shortfall, ...] = ()
        self._paint_pending = False
        self._planned_slowdown = meter.slowdown
        self.player = Player(driver, self._planner, self._pwm, on_shown)
        self.paint_task = paint_task
        self.plan_task = Task(self._plan_ahead)
        self.tasks = (paint_task, self.plan_task)

    def _make_renderer(self) -> Renderer:
        if not isinstance(self._driver, Strip):
            return ChannelRenderer(self._driver, self._meter, self._pwm)
        from ledd.timing.render.rows import RowRenderer  # late, because most buses have no strip

        return RowRenderer(self._driver, self._meter)

    def configure(self, spec: ChipSpec, timelines: Mapping[str, Timeline]) -> None:
        asked = {light: timelines.get(light, _DARK) for light in spec.needed_lights}
        shown_levels = self._shown_levels(asked)
        # What was planned for the old spec may not fit the new one.
        self._planner.stop()
        if not self.player.running_pwm:
            self.player.stop()
        self._driver.configure(spec)
        self._renderer = self._planner.renderer = self._make_renderer()
        self._asked, self._rendered = asked, {}
        self._share_out(asked, timelines.keys(), shown_levels)

    def play(self, timelines: Mapping[str, Timeline]) -> None:
        asked = {**self._asked, **timelines}
        shown_levels = self._shown_levels(asked)
        self._planner.pause()
        self._asked = asked
        self._share_out(asked, timelines.keys(), shown_levels)

    def _shown_levels(self, asked: Mapping[str, Timeline]) -> dict[str, float]:
        """The brightness from which to go on, for each light that is not where it was asked to be.

        The budget holds some back, and a chip's own fade follows its steps and not L*.
        """
        now_ns, levels = self._clock.now_ns(), {}
        for light in asked.keys() & self._asked.keys():
            if self._rendered[light] is self._asked[light] or not asked[light].keyframes:
                continue
            old, _, _ = self._asked[light].without_pattern_at(now_ns)
            new, _, _ = asked[light].without_pattern_at(now_ns)
            (level, rgb), fading, _ = self._held[light].without_pattern_at(now_ns)
            if fading and light in self._taken.lights and not self._asked[light].feed:
                palette = self._renderer.palettes[light]
                outputs = zip(self._driver.spec.channels, self._driver.output_levels(), strict=True)
                peak = max(output for channel, output in outputs if channel.light == light)
                level = palette.brightness(peak / (max(palette.full_tint(rgb)) or 1.0))
            if old.level and level != old.level and abs(new.level - old.level) <= _JUMP:
                levels[light] = min(100.0, level * new.level / old.level)
        return levels

    def _share_out(
        self,
        timelines: Mapping[str, Timeline],
        requested: Collection[str],
        shown_levels: Mapping[str, float],
    ) -> None:
        """Hold timelines to the budget, offer them to the driver, and render what it declines."""
        now_ns, taken_before = self._clock.now_ns(), self._taken.lights
        limits_before = self._budget.tightest(now_ns)
        self._budget = budget = Budget(self._renderer, timelines, now_ns, limits_before)
        self._held = {
            light: budget.held(light, timeline, shown_levels.get(light))
            for light, timeline in timelines.items()
        }
        # The budget has gone by white, so that no frame moves a neighbour (law 10).
        self._fed = [light for light, timeline in timelines.items() if timeline.feed]
        shown = self._held | {light: self._with_frame(self._held[light]) for light in self._fed}
        own = {light: shown[light] for light in self._driver.spec.lights}
        self._taken = self._driver.offer(Offer(own, own.keys() & requested, now_ns))
        if self._taken.lights != taken_before and not self.player.running_pwm:
            # The frames that were planned have the wrong lights dark.
            self._planner.stop()
            self.player.stop()
        before = self._rendered
        self._rendered = shown | dict.fromkeys(self._taken.lights, _DARK)
        changed = {
            light: new
            for light, new in self._rendered.items()
            if new.feed or new != before.get(light)
        }
        self._renderer.play(changed, budget.tightest(now_ns), now_ns)

    def _with_frame(self, timeline: Timeline) -> Timeline:
        """A row reads its frames by itself. For any other light, one is a plain request."""
        assert timeline.feed
        pixels = timeline.feed.pixels
        return timeline if self._is_strip or len(pixels) > 3 else timeline.showing(pixels)

    @property
    def can_redraw(self) -> bool:
        return self._is_strip and not self._paint_pending

    def redraw(self) -> None:
        """Show a new frame of the same timelines at once. A strip has no PWM to wait for."""
        now_ns, planner = self._clock.now_ns(), self._planner
        self._renderer.rewind(now_ns, self.player.frame)
        planner.restart(now_ns)
        self.player.show_at_once()
        self.plan_task.due_ns = NEVER if planner.planned_until_ns == NEVER else now_ns

    @property
    def only_frames_move(self) -> bool:
        is_planned = self._planner.planned_until_ns == self.player.due_ns == NEVER
        return self.can_redraw and is_planned and not self.player.frame.power_down

    def show_newest_frames(self) -> None:
        plan = self.player.frame.plan = cast("RowRenderer", self._renderer).plan_newest_frames()
        self._driver.prepare(plan, 0)

    def paint_soon(self) -> None:
        """Have what `configure` and `play` were given painted in the next gap."""
        self._paint_pending = True
        self.paint_task.due_ns = min(self.paint_task.due_ns, self._clock.now_ns())

    def start(self, adopt: bool) -> None:
        """Start the driver. With `adopt`, a chip that was parked lit does not go dark first."""
        now_ns, parked = self._clock.now_ns(), None
        if adopt:
            present = {light: frozen(each, now_ns) for light, each in self._asked.items()}
            present |= {light: self._with_frame(present[light]) for light in self._fed}
            parked = self._parked_frame(present, requested=(), asleep=False)
        self._driver.start(adopt=parked is not None)
        if parked:
            # Writing this tells the driver where it starts from.
            self._show(parked)
        self._share_out(self._asked, (), {})

    def stop(self) -> None:
        """Write nothing more until the next `paint`, and leave the chip as it is."""
        self.player.stop()
        self._planner.stop()
        self.paint_task.due_ns = self.plan_task.due_ns = NEVER
        self._paint_pending, self._shortfalls = False, ()

    @property
    def lit(self) -> bool:
        return any(self.player.frame.plan.levels)

    @property
    def busy(self) -> bool:
        """Whether there is anything still to plan or to write."""
        return (
            bool(self._planner.queue or self.player.running_pwm or self._fed)
            or self._planner.planned_until_ns != NEVER
            or self.player.update_pending
            or self.paint_task.due_ns != NEVER
        )

    @property
    def update_pending(self) -> bool:
        """Whether the chip has yet to show the last request. `on_shown` is called when it does."""
        return self._paint_pending or self.player.update_pending

    def paint(self) -> None:
        """Plan the first frame of what was asked for, and show it. `plan_task` plans the others."""
        player, planner = self.player, self._planner
        if self._taken.until_ns <= self._clock.now_ns() or self._driver.wants_offer():
            self.play({})
        now_ns = self._clock.now_ns()
        self._paint_pending, self._planned_slowdown = False, self._meter.slowdown
        # While PWM runs, a request takes over when the next period starts.
        first_ns = player.running_pwm.table.next_period_ns if player.running_pwm else now_ns
        self._renderer.rewind(max(now_ns, first_ns), player.frame)
        planner.restart(first_ns)
        self.paint_task.due_ns = self._taken.until_ns
        player.take_request()
        if planner.planned_until_ns != NEVER:
            self.plan_task.due_ns = self._clock.now_ns()

    def _plan_ahead(self) -> None:
        self.plan_task.due_ns = self._planner.plan_ahead()
        self.player.resume()

    def review(self) -> None:
        """Follow the load of the bus and the processor. To be called about once a second."""
        if self._pwm:
            self._pwm.measure_errors()
        in_motion = self._planner.planned_until_ns != NEVER or self.player.running_pwm
        if in_motion and self._planned_slowdown != self._meter.slowdown:
            self.paint_soon()

    def _show(self, frame: Frame) -> int:
        """Write a frame that needs no PWM. Returns 0, or when to try again."""
        ready_ns = self._driver.prepare(frame.plan, frame.mask)
        if not ready_ns:
            self._driver.switch(frame.mask)
        return ready_ns

    def _parked_frame(
        self, timelines: Mapping[str, Timeline], requested: Collection[str], asleep: bool
    ) -> Frame | None:
        """Offer lasting timelines to the driver, and rest those that it declines on their peaks.

        Return the frame for that, or None if ledd leaves no light on the chip.
        """
        now_ns = self._clock.now_ns()
        timelines = {light: timelines.get(light, _DARK) for light in self._asked}
        budget = Budget(self._renderer, timelines, now_ns, Limits())
        held = {light: lasting(budget.held(light, each, None)) for light, each in timelines.items()}
        own = {light: held[light] for light in self._driver.spec.lights}
        offer = Offer(own, requested, now_ns, parked=True, asleep=asleep)
        taken = self._driver.offer(offer).lights
        resting = {light: _DARK if light in taken else at_peak(held[light]) for light in held}
        self._rendered = resting
        self._renderer.play(resting, budget.tightest(now_ns), now_ns)
        frame = self._renderer.parked_frame(now_ns)
        is_lit = any(frame.plan.levels) or any(held[light].target.level for light in taken)
        return frame if is_lit else None

    def park(self, timelines: Mapping[str, Timeline], asleep: bool, is_set_up: bool) -> bool:
        """After `stop`, leave the chip showing what it can of these timelines without ledd.

        Return False if that is darkness, which the caller must then bring about. Raises ChipFault.
        """
        lights = self._driver.spec.lights
        frame = self._parked_frame(timelines, lights, asleep)
        if frame and not is_set_up:
            self._driver.start(adopt=True)
            frame = self._parked_frame(timelines, lights, asleep)
        while frame and (ready_ns := self._show(frame)):
            self._clock.sleep_until(ready_ns)
        return frame is not None

    def describe(self, health: ChipHealth) -> ChipHealth:
        """Add how well the chip shows what was asked for."""
        frame, pwm = self.player.frame, self.player.running_pwm
        if frame is NO_FRAME:
            return health
        limits = self._budget.tightest(self._clock.now_ns())
        degraded = list(pwm.shortcomings(frame)) if pwm else []
        if frame.plan.clash or limits.clash:
            degraded.append("lights that share a current cannot all have their own level")
        if not self.update_pending:  # until then, the frame belongs to an earlier request
            found = self._renderer.shortfalls(frame, limits)
            self._shortfalls = tuple(each for each in found if each.light not in self._fed)
        return health._replace(
            budget_scale=round(min(limits.budget_scale, frame.plan.scale), 3),
            pwm_hz=pwm.rate_hz if pwm else 0.0,
            degraded=tuple(degraded),
            shortfalls=self._shortfalls,
        )
