"""Paints one chip: takes its timelines through the budget, the driver and a renderer.

Each request is offered to the driver first. Whatever the hardware does not take on is rendered to
frames here, and this is the only place that falls back so.
"""

from collections.abc import Callable, Collection, Mapping
from typing import TYPE_CHECKING

from ledd.basics.spec import ChipSpec
from ledd.chips.base import Driver, Offer, Taken
from ledd.chips.strip import Strip
from ledd.protocol.messages import ChipHealth, Shortfall
from ledd.timeline.parked import at_peak, frozen, lasting
from ledd.timeline.timeline import Timeline
from ledd.timing.meter import Meter
from ledd.timing.player import Player
from ledd.timing.render.budget import Budget
from ledd.timing.render.channels import ChannelRenderer
from ledd.timing.render.frame import NO_FRAME, Frame, Renderer
from ledd.timing.softpwm.pwm_player import PwmPlayer

if TYPE_CHECKING:
    from ledd.timing.render.rows import RowRenderer

_JUMP = 5.0  # L*. A new timeline that starts further than this from the old one asks for a jump.
_DARK = Timeline()


class Painter:
    """`configure` and `play` write nothing. `paint` shows what they were given.

    `start` must come before the first `paint`, and after each `stop`. Both raise ChipFault.
    """

    def __init__(self, driver: Driver, meter: Meter, on_shown: Callable[[], None]) -> None:
        self._driver = driver
        self._meter = meter
        self._clock = driver.clock
        self._pwm = PwmPlayer(driver, meter, on_shown) if driver.has_on_off_bits else None
        self.player = self._pwm or Player(driver, meter, on_shown)
        self.rows: RowRenderer | None = None  # the renderer, if the chip is a strip
        self._renderer = self._make_renderer()
        self._budget = Budget(self._renderer, {}, 0)  # It has the timelines that were asked for.
        self._rendered: dict[str, Timeline] = {}
        self._taken = Taken()
        self._fed: dict[str, bytes] = {}  # the pixels of each light that shows a feed
        self._shortfalls: tuple[Shortfall, ...] = ()

    def _make_renderer(self) -> Renderer:
        if not isinstance(self._driver, Strip):
            return ChannelRenderer(self._driver, self._meter, self._pwm)
        from ledd.timing.render.rows import RowRenderer  # late, because most buses have no strip

        self.rows = RowRenderer(self._driver, self._meter)
        return self.rows

    def configure(self, spec: ChipSpec, timelines: Mapping[str, Timeline]) -> None:
        asked = {light: timelines.get(light, _DARK) for light in spec.needed_lights}
        shown_levels = self._shown_levels(asked)
        self.player.drop_frames()  # What was planned for the old spec may not fit the new one.
        self._driver.configure(spec)
        self._renderer, self._rendered = self._make_renderer(), {}
        self._share_out(asked, timelines.keys(), shown_levels)

    def play(self, timelines: Mapping[str, Timeline]) -> bool:
        """Take those of some timelines that the chip needs. False if there are none."""
        if self._budget.asked.keys().isdisjoint(timelines):
            return False
        asked = {light: timelines.get(light, old) for light, old in self._budget.asked.items()}
        self._share_out(asked, timelines.keys(), self._shown_levels(asked))
        return True

    def _shown_levels(self, asked: Mapping[str, Timeline]) -> dict[str, float]:
        """The brightness from which to go on, for each light that is not where it was asked to be.

        The budget holds some back, and a chip's own fade follows its steps and not L*.
        """
        now_ns, before, levels = self._clock.now_ns(), self._budget.asked, {}
        for light in asked.keys() & before.keys():
            if self._rendered[light] is before[light] or not asked[light].keyframes:
                continue
            old, _, _ = before[light].without_pattern_at(now_ns)
            new, _, _ = asked[light].without_pattern_at(now_ns)
            (level, rgb), fading, _ = self._budget.held[light].without_pattern_at(now_ns)
            if fading and light in self._taken.lights and not before[light].feed:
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
        self.player.planner.pause()
        now_ns, taken_before = self._clock.now_ns(), self._taken.lights
        before = self._budget.tightest(now_ns)
        self._budget = budget = Budget(self._renderer, timelines, now_ns, before, shown_levels)
        # The budget has gone by white, so that no frame moves a neighbour (law 10).
        self._fed = {light: each.feed.pixels for light, each in timelines.items() if each.feed}
        shown = self._with_frames(budget.held)
        own = {light: shown[light] for light in self._driver.spec.lights}
        self._taken = self._driver.offer(Offer(own, own.keys() & requested, now_ns))
        if self._taken.lights != taken_before:
            self.player.drop_frames()  # They have the wrong lights dark.
        old, self._rendered = self._rendered, shown | dict.fromkeys(self._taken.lights, _DARK)
        changed = {
            name: new for name, new in self._rendered.items() if new.feed or new != old.get(name)
        }
        self._renderer.play(changed, budget.tightest(now_ns), now_ns)

    def _with_frames(self, timelines: dict[str, Timeline]) -> dict[str, Timeline]:
        """A row reads its frames by itself. For any other light, one is a plain request."""
        if self.rows or not self._fed:
            return timelines
        return timelines | {
            light: timelines[light].showing(pixels)
            for light, pixels in self._fed.items()
            if len(pixels) == 3
        }

    def with_new_frames(self) -> dict[str, Timeline]:
        """The timelines whose part of a feed has changed since they were played."""
        return {
            light: timeline
            for light, timeline in self._budget.asked.items()
            if timeline.feed and timeline.feed.pixels != self._fed[light]
        }

    def redraw(self) -> bool:
        """Show a strip's newest frames at once. True if nothing else moves on it."""
        player = self.player
        assert self.rows
        if not player.at_rest or player.frame.power_down:
            player.replan(self._renderer)
            return False
        player.frame.plan = self.rows.plan_newest_frames()
        self._driver.prepare(player.frame.plan, 0)
        return True

    def start(self, adopt: bool) -> None:
        """Start the driver. With `adopt`, a chip that was parked lit does not go dark first."""
        now_ns, parked = self._clock.now_ns(), None
        if adopt:
            present = {light: frozen(each, now_ns) for light, each in self._budget.asked.items()}
            parked = self._parked_frame(self._with_frames(present), requested=(), asleep=False)
        self._driver.start(adopt=parked is not None)
        if parked:
            self.player.write(parked)  # This tells the driver where it starts from.
        self._share_out(self._budget.asked, (), {})

    def stop(self) -> None:
        """Write nothing more until the next `paint`, and leave the chip as it is."""
        self.player.stop()
        self._shortfalls = ()

    @property
    def busy(self) -> bool:
        """Whether there is anything still to plan or to write."""
        return bool(self._fed) or not self.player.at_rest

    def renew_offer(self) -> int:
        """Offer the timelines again if the driver is waiting for that. Return when it next will."""
        if self._taken.until_ns <= self._clock.now_ns() or self._driver.wants_offer():
            self._share_out(self._budget.asked, (), self._shown_levels(self._budget.asked))
        return self._taken.until_ns

    def paint(self) -> None:
        self.player.take_request(self._renderer)

    def _parked_frame(
        self, timelines: Mapping[str, Timeline], requested: Collection[str], asleep: bool
    ) -> Frame | None:
        """Offer lasting timelines to the driver, and rest those that it declines on their peaks.

        Return the frame for that, or None if ledd leaves no light on the chip.
        """
        now_ns = self._clock.now_ns()
        timelines = {light: timelines.get(light, _DARK) for light in self._budget.asked}
        budget = Budget(self._renderer, timelines, now_ns)
        held = {light: lasting(each) for light, each in budget.held.items()}
        own = {light: held[light] for light in self._driver.spec.lights}
        offer = Offer(own, requested, now_ns, parked=True, asleep=asleep)
        taken = self._driver.offer(offer).lights
        resting = {light: _DARK if light in taken else at_peak(held[light]) for light in held}
        self._rendered = resting
        self._renderer.play(resting, budget.tightest(now_ns)._replace(parked=True), now_ns)
        self._renderer.rewind(now_ns, NO_FRAME)
        frame, _ = self._renderer.render(now_ns, recording=False)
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
        while frame and (ready_ns := self.player.write(frame)):
            self._clock.sleep_until(ready_ns)
        return frame is not None

    def describe(self, health: ChipHealth, update_pending: bool) -> ChipHealth:
        """Add how well the chip shows what was asked for."""
        frame, pwm = self.player.frame, self._pwm if self.player.runs_pwm else None
        if frame is NO_FRAME:
            return health
        limits = self._budget.tightest(self._clock.now_ns())
        degraded = list(pwm.shortcomings()) if pwm else []
        if frame.plan.clash or limits.clash:
            degraded.append("lights that share a current cannot all have their own level")
        if not update_pending:  # until then, the frame belongs to an earlier request
            found = self._renderer.shortfalls(frame, limits)
            self._shortfalls = tuple(each for each in found if each.light not in self._fed)
        return health._replace(
            budget_scale=round(min(limits.budget_scale, frame.plan.scale), 3),
            pwm_hz=pwm.rate_hz if pwm else 0.0,
            degraded=tuple(degraded),
            shortfalls=self._shortfalls,
        )
