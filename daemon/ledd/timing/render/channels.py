"""Renders a chip whose lights are made of channels, and spaces the frames of its fades."""

from collections.abc import Iterable, Mapping, Sequence

from ledd.basics.times import MS, NEVER, SECOND
from ledd.chips.base import Demand, Driver
from ledd.palette.palette import Palette
from ledd.protocol.messages import Shortfall
from ledd.timeline.timeline import Timeline
from ledd.timing.meter import Meter
from ledd.timing.render.frame import Frame, Limits
from ledd.timing.render.mixer import FRAME_NS, Mixer
from ledd.timing.render.shortfalls import find_shortfalls
from ledd.timing.softpwm.pwm_player import PwmPlayer
from ledd_common.colour.shade import lightness

_MOST_FRAMES_IN_A_FADE = 1024  # which makes steps of 0.1 L* in a slow one
_SLOW_FADE_NS = 4 * FRAME_NS * _MOST_FRAMES_IN_A_FADE  # in a longer fade, a late edge would show
_DOZE_AFTER_NS = SECOND  # shorter darkness, as in a blink, is not worth powering down for

# Where a chip has its own PWM, each frame costs a wake-up, so a frame is a step that can be seen.
_VISIBLE_STEP = 1.0  # L*
_SMALLEST_STEP = 0.25  # L*. Near darkness, a whole L* would be a large part of the light.
_DARK_BELOW = 10.0  # L*
_AIM = 0.97  # of a step, which leaves room for rounding and for a fade that gathers speed
_TRIES = 5
_CHEAP_FRAME_NS = 250 * MS  # Fewer frames would save nothing, so a slow fade takes finer steps.


class ChannelRenderer:
    """A `Renderer`. `pwm` is the player that will switch its frames, if the chip needs one."""

    most_recorded = 2560
    longest_batch_ns = MS // 2

    def __init__(self, driver: Driver, meter: Meter, pwm: PwmPlayer | None) -> None:
        self._driver = driver
        self._meter = meter
        self._pwm = pwm
        self._mixer = mixer = Mixer(driver)
        self.palettes: Mapping[str, Palette] = {
            name: light.palette for name, light in mixer.lights.items()
        }
        all_at_full = Demand(mixer.full_levels, mixer.full_levels)
        self.may_dim = bool(mixer.partners.limits(all_at_full).scales)
        self._limits = Limits()
        self.timelines: Sequence[Timeline] = []
        self._step_ns = FRAME_NS  # how long the next step of a fade is expected to take
        self._next: dict[int, Frame] = {}  # by its time, the frame that ended the last step

    def limits(self, timelines: Mapping[str, Timeline], time_ns: int) -> Limits:
        """Channels may share a current, so only the driver can say which shades draw most."""
        mixer = self._mixer
        choices = {
            name: mixer.lights[name].heaviest_mixes(timeline, time_ns)
            for name, timeline in timelines.items()
        }
        heaviest = {name: mixes[0] for name, mixes in choices.items()}
        tightest = mixer.partners.limits(mixer.demand_of(heaviest))
        for name, (_, *others) in choices.items():
            for mix in others:
                limits = mixer.partners.limits(mixer.demand_of({**heaviest, name: mix}))
                if limits.budget_scale < tightest.budget_scale:
                    heaviest[name] = mix
                tightest = _tighter(tightest, limits)
        return tightest

    def play(self, timelines: Mapping[str, Timeline], limits: Limits, now_ns: int) -> None:
        self._limits = limits
        for name, timeline in timelines.items():
            self._mixer.lights[name].play(timeline, now_ns)
        self.timelines = [light.timeline for light in self._mixer.lights.values()]

    def rewind(self, time_ns: int, shown: Frame) -> None:
        self._mixer.rewind(time_ns, shown.trims)
        self._step_ns, self._next = FRAME_NS, {}

    def render(self, time_ns: int, recording: bool) -> tuple[Frame, int]:
        mixer = self._mixer
        frame = self._next.pop(time_ns, None) or self._frame_at(time_ns, recording)
        if not frame.demand.moving:
            return frame, mixer.until_ns
        shortest_ns = max(
            FRAME_NS * self._meter.slowdown, mixer.shortest_fade_ns // _MOST_FRAMES_IN_A_FADE
        )
        if not self._pwm:
            return frame, self._end_of_step(frame, time_ns, shortest_ns)
        if mixer.shortest_fade_ns < _SLOW_FADE_NS:
            frame.moving = frame.demand.moving
        if frame.needs_pwm:  # It holds for whole periods.
            period_ns = self._pwm.pacer.period_ns
            shortest_ns = max(1, shortest_ns // period_ns) * period_ns
        return frame, min(mixer.until_ns, time_ns + shortest_ns)

    def _frame_at(self, time_ns: int, recording: bool) -> Frame:
        mixer, driver = self._mixer, self._driver
        demand = mixer.demand(time_ns, cached=bool(self._pwm) and not recording)
        if self._limits.parked:
            demand = demand._replace(parked=True)
        elif self._limits.full_scale < 1:
            # Or the current that is pulsed would rise whenever a neighbour goes dark.
            lowered = [full * self._limits.full_scale for full in demand.full_levels]
            demand = demand._replace(full_levels=list(map(max, lowered, demand.levels)))
        # Short of CPU, a fade may rest on a near step as steady light does, which saves writes.
        slowed = self._meter.slowdown > 1
        plan = driver.plan(mixer.partners.own(demand._replace(moving=0) if slowed else demand))
        frame = Frame(demand, plan, mixer.resting, mixer.trims[:])
        if not (demand.moving or any(plan.levels) or driver.moves_by_itself):
            if mixer.until_ns == NEVER:
                frame.power_down = driver.shut_down
            elif mixer.until_ns - time_ns > _DOZE_AFTER_NS:
                frame.power_down = driver.doze
        return frame

    def _end_of_step(self, frame: Frame, time_ns: int, shortest_ns: int) -> int:
        """Find when a fade has moved on from a frame by nearly as much as can be seen."""
        until_ns, longest_ns = self._mixer.until_ns, max(shortest_ns, _CHEAP_FRAME_NS)
        for _ in range(_TRIES):
            length_ns = min(max(self._step_ns, shortest_ns), longest_ns, until_ns - time_ns)
            # The mixer cannot go back over the end of a segment, so it is asked for just before.
            later = self._frame_at(min(time_ns + length_ns, until_ns - 1), recording=True)
            asked = self._steps(frame.demand.levels, later.demand.levels, _SMALLEST_STEP)
            shown = self._steps(frame.plan.levels, later.plan.levels, _VISIBLE_STEP)
            self._step_ns = int(length_ns * _AIM / max(asked, 0.5))
            if max(asked, shown) <= 1 or length_ns <= shortest_ns:
                break
            if asked <= 1:  # The chip's rounding has made it too large.
                self._step_ns = length_ns * 4 // 5
        end_ns = time_ns + length_ns
        self._next = {end_ns: later} if end_ns < until_ns else {}
        return end_ns

    def _steps(self, before: Sequence[float], after: Sequence[float], in_the_dark: float) -> float:
        """By how many steps the channel that moves most does so. A step is smaller in the dark."""
        most = 0.0
        for old, new, full in zip(before, after, self._mixer.full_levels, strict=False):
            if old != new:
                old, new = lightness(old / full), lightness(new / full)
                step = min(_VISIBLE_STEP, max(in_the_dark, max(old, new) / _DARK_BELOW))
                most = max(most, abs(new - old) / step)
        return most

    def shortfalls(self, shown: Frame, limits: Limits) -> Iterable[Shortfall]:
        return find_shortfalls(self._driver, self._mixer, self._pwm, shown, limits)


def _tighter(first: Limits, second: Limits) -> Limits:
    lower = [light for light, scale in second.scales.items() if scale < first.scales.get(light, 1)]
    return Limits(
        scales={**first.scales, **{light: second.scales[light] for light in lower}},
        causes={**first.causes, **{light: second.causes[light] for light in lower}},
        budget_scale=min(first.budget_scale, second.budget_scale),
        clash=first.clash or second.clash,
        full_scale=min(first.full_scale, second.full_scale),
    )
