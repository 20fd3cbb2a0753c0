"""NCP5623A, B and C: one peak current and three hardware PWMs. The chip is write-only."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ledd.basics.spec import ChipSpec
from ledd.basics.times import MS, NEVER
from ledd.chips import currents
from ledd.chips.base import Demand, Driver, Offer, Plan, Taken
from ledd.chips.part import MILLIAMPS, READ_BACK, Option, OptionValues, Part, budget_option
from ledd.timeline.timeline import RowTimeline, Timeline
from ledd.transports.base import Wires
from ledd.transports.faults import ChipFault
from ledd.transports.i2c import I2c, I2cPort

if TYPE_CHECKING:
    from ledd_service.config.table import Table

# A frame is one byte: a command in the top three bits and a value in the low five.
SHUTDOWN = 0x00
CURRENT = 0x20
PWMS = (0x40, 0x60, 0x80)
UPWARD = 0xA0
DOWNWARD = 0xC0
STEP_TIME = 0xE0

STEP_TIME_NS = 8 * MS
LONGEST_STEP_TIME = 31
TOP_STEP = 30
_PUMP_MA = 75  # what its charge pump can deliver from a supply above 3.3 V
DUTIES = (*(value / 32 for value in range(31)), 1.0)

_FRAMES = [bytes([byte]) for byte in range(256)]

# The chip's step times are multiples of 8 ms, so its fade cannot take exactly the asked time.
# These are the shortest and the longest that will do, as shares of that time.
_SHORTEST_RAMP = 0.85
_RAMP_OVERRUN = 1.005
_EVEN_WITHIN = 0.01  # L*


class _Ramp(NamedTuple):
    """A fade that the chip makes by itself, from one current step to another."""

    first: int
    last: int
    pwms: Sequence[int]
    step_time: int
    start_ns: int = NEVER


def _plain_fade(timeline: Timeline, now_ns: int) -> tuple[float, float, int] | None:
    """Its first and last level and its end, if all that is left is an even fade of one colour."""
    first, moving, end_ns = timeline.at(now_ns)
    if not moving or timeline.feed or timeline.row != RowTimeline():
        return None
    last, _, rests_until_ns = timeline.at(end_ns)
    quarter, _, _ = timeline.at(now_ns + (end_ns - now_ns) // 4)
    even = abs(quarter.level - (3 * first.level + last.level) / 4) < _EVEN_WITHIN
    one_colour = quarter.rgb == first.rgb and (last.rgb == first.rgb or not last.level)
    plain = even and one_colour and rests_until_ns == NEVER
    return (first.level, last.level, end_ns) if plain else None


def _nearest_pwm(duty: float) -> int:
    return 31 if duty >= 31 / 32 else min(30, int(duty * 32 + 0.5 + currents.EPSILON))


class Ncp5623(Driver):
    """A plan's codes are the current step and the three PWM values."""

    TOO_COARSE = "the chip's PWM has only 32 levels"
    port: I2cPort

    def __init__(self, spec: ChipSpec, wires: Wires) -> None:
        super().__init__(spec, wires)
        self._written: dict[int, int] = {}  # each command's last value, where that is known
        self._ramp: _Ramp | None = None  # the one that runs
        self._taken_fade: _Ramp | None = None  # until `prepare` has started it

    @classmethod
    def check_options(cls, chip: ChipSpec, table: "Table") -> dict[str, Any]:
        if chip.options["budget_ma"] <= _PUMP_MA:
            return {}
        table.note("budget_ma", f"is held to {_PUMP_MA} mA, which the {chip.part} is rated for")
        return {"budget_ma": _PUMP_MA}

    def configure(self, spec: ChipSpec) -> None:
        super().configure(spec)
        self._peaks_ma = [0.0, *self.part.levels_ma(spec.options)]

    def plan(self, demand: Demand) -> Plan:
        ma, _, light_scales = currents.fit_to_groups(
            demand.levels, self.spec.channels, ((0, 1, 2),)
        )
        if not any(ma):
            return Plan((0, 0, 0, 0), ma)
        scale = currents.budget_scale(
            self.spec.options["budget_ma"],
            lambda scale: sum(self._currents(self._codes(ma, scale, demand))),
            max(ma),
            self._peaks_ma[TOP_STEP],
        )
        codes = self._codes(ma, scale, demand)
        return Plan(
            codes,
            self._currents(codes),
            scale=scale,
            clash=bool(light_scales),
            light_scales=light_scales,
        )

    def shortfall_cause(self, demand: Demand, plan: Plan, channels: Sequence[int]) -> str:
        others = [i for i, ma in enumerate(demand.levels) if ma and i not in channels]
        if others and plan.scale == 1:
            brightest = max(others, key=demand.levels.__getitem__)
            if plan.clash or demand.levels[brightest] > max(demand.levels[i] for i in channels):
                return (
                    f"it shares its peak current with light {self.spec.channels[brightest].light}"
                )
        return super().shortfall_cause(demand, plan, channels)

    def _codes(self, ma: Sequence[float], scale: float, demand: Demand) -> tuple[int, ...]:
        """The lowest peak that serves the brightest channel leaves the finest PWM for colour."""
        top = max(ma)
        step = bisect_left(self._peaks_ma, top * scale - currents.EPSILON, 1, TOP_STEP)
        below, peak = self._peaks_ma[step - 1 : step + 1]
        pwms = []
        for i, each in enumerate(ma):
            # Rounding on a new step must not fall under what the step below ended on.
            reached = DUTIES[_nearest_pwm(each / top)] * below / peak
            pwm = max(_nearest_pwm(each * scale / peak), bisect_left(DUTIES, reached - 1e-9))
            lowest_ma = peak * DUTIES[1] / scale
            if not pwm and currents.stays_lit(
                ma, self.spec.channels, i, lowest_ma, demand.elsewhere
            ):
                pwm = 1
            pwms.append(pwm)
        return (step, *pwms)

    def _currents(self, codes: Sequence[int]) -> list[float]:
        step, *pwms = codes
        return [self._peaks_ma[step] * DUTIES[pwm] for pwm in pwms]

    def start(self, adopt: bool) -> None:
        self._written, self._ramp = {}, None
        if not adopt:
            self.shut_down()

    def prepare(self, plan: Plan, mask: int) -> int:
        step, *_ = plan.codes
        if self.moves_by_itself:
            if self._taken_fade:
                self._start_ramp(self._taken_fade)
        elif step:
            self._set(plan.codes)
        elif SHUTDOWN not in self._written:
            self._set_step(0)
            self._written = {CURRENT: 0}
        return 0

    def _set(self, codes: Sequence[int]) -> None:
        """What falls goes before what rises, so that no limit is passed between two writes."""
        step, *pwms = codes
        if not self._written:
            # Nothing is known of the chip, so the step is safe only once the others are dark.
            for command in [c for c, pwm in zip(PWMS, pwms, strict=True) if not pwm]:
                self._send_if_changed(command, 0)
            self._set_step(step)
        self._written.pop(SHUTDOWN, None)
        # The changes are sorted by their size. An unknown value counts as over the highest.
        changes = [
            (pwm - self._written.get(command, 32), command, pwm)
            for command, pwm in zip(PWMS, pwms, strict=True)
            if pwm != self._written.get(command)
        ]
        if changes and (self._ramp or step < self._written.get(CURRENT, 0)):
            self._set_step(min(step, self._step_now()))
        for _, command, pwm in sorted(changes):
            self._send(command, pwm)
        self._set_step(step)

    def _set_step(self, step: int) -> None:
        # A step time of 0 ends gradual dimming, which would otherwise govern this write.
        self._send_if_changed(STEP_TIME, 0)
        self._ramp = None
        self._send_if_changed(CURRENT, step)

    def offer(self, offer: Offer) -> Taken:
        """Take a fade of the peak current, which needs every lit light to fade alike."""
        self._taken_fade, self.moves_by_itself = None, False
        # The chip's own fade would stray from that of a light's channels on other chips.
        if not self.spec.options["hardware_fade"] or self.spec.partners:
            return Taken()
        timelines, now_ns = offer.timelines, offer.now_ns
        lit = {
            light: timeline
            for light, timeline in timelines.items()
            if timeline.target.level or timeline.faded_ns > now_ns
        }
        fades = {_plain_fade(timeline, now_ns) for timeline in lit.values()}
        if len(fades) != 1 or (fade := fades.pop()) is None:
            return Taken()
        _, _, end_ns = fade
        begin, end = self.plan_at(lit, now_ns), self.plan_at(lit, end_ns)
        self._taken_fade = self._fade_between(begin, end, end_ns - now_ns)
        self.moves_by_itself = self._taken_fade is not None
        return Taken(frozenset(lit), end_ns) if self._taken_fade else Taken()

    def _fade_between(self, begin: Plan, end: Plan, duration_ns: int) -> _Ramp | None:
        # The chip moves only the peak, so it cannot reach what PWM makes below the first step.
        lit_ends = [pwms for step, *pwms in (begin.codes, end.codes) if step]
        if not lit_ends or any(max(pwms) < len(DUTIES) // 2 for pwms in lit_ends):
            return None
        (first, *_), pwms = begin.codes, lit_ends[0]
        last = self._last_step(first, pwms, end)
        # Asked for exactly one step, the chip wraps round through its maximum.
        if (steps := abs(last - first)) < 2:
            return None
        step_time = int(duration_ns * _RAMP_OVERRUN / steps / STEP_TIME_NS)
        ramp_ns = steps * step_time * STEP_TIME_NS
        if step_time > LONGEST_STEP_TIME or ramp_ns < _SHORTEST_RAMP * duration_ns:
            return None
        return _Ramp(first, last, pwms, step_time)

    def _start_ramp(self, ramp: _Ramp) -> None:
        self._taken_fade = None
        self._set((ramp.first, *ramp.pwms))
        self._send(UPWARD if ramp.last > ramp.first else DOWNWARD, ramp.last)
        self._send_if_changed(STEP_TIME, ramp.step_time)
        del self._written[CURRENT]
        self._ramp = ramp._replace(start_ns=self.clock.now_ns())

    def _last_step(self, first: int, pwms: Sequence[int], end: Plan) -> int:
        """Return the step on which these PWM values come nearest to the end, and not past it."""
        last, *_ = map(int, end.codes)
        rising = last > first
        while last != first:
            ma = self._currents((last, *pwms))
            if rising:
                past_ma = max(max(ma) - max(end.levels), sum(ma) - sum(end.levels))
            else:
                past_ma = max(end.levels) - max(ma)
            if past_ma < currents.EPSILON:
                break
            last += -1 if rising else 1
        return last

    def _step_now(self) -> int:
        if self._ramp is None:
            return self._written.get(CURRENT, 0)
        first, last, _, step_time, start_ns = self._ramp
        done = (self.clock.now_ns() - start_ns) // (step_time * STEP_TIME_NS)
        return min(last, first + done) if last > first else max(last, first - done)

    def _send_if_changed(self, command: int, value: int) -> None:
        if self._written.get(command) != value:
            self._send(command, value)

    def _send(self, command: int, value: int) -> None:
        try:
            self.port.write(_FRAMES[command | value])
        except ChipFault:
            self._written = {}
            raise
        self._written[command] = value
        if self.on_write:
            self.on_write()

    def read_back(self) -> Iterator[bool]:
        """It cannot be read, so write what it should hold again, in case of a brown-out."""
        for command in (STEP_TIME, *PWMS, CURRENT):
            if self._written.get(CURRENT) and command in self._written and not self._ramp:
                self._send(command, self._written[command])
                yield True

    def shut_down(self) -> None:
        if SHUTDOWN not in self._written:
            self._written, self._ramp = {}, None
            self._send(SHUTDOWN, 0)

    def output_levels(self) -> Sequence[float]:
        return self._currents([self._step_now(), *(self._written.get(pwm, 0) for pwm in PWMS)])


def _peaks_ma(options: OptionValues) -> list[float]:
    return [1_440_000 / options["rref_ohms"] / (31 - step) for step in range(1, TOP_STEP + 1)]


_NCP5623 = Part(
    Ncp5623,
    I2c(usual_address=0x38),
    MILLIAMPS,
    {
        "rref_ohms": Option(
            "number", None, 30_000, 200_000, "ohms", required="the resistor on the IREF pin"
        ),
        "hardware_fade": Option("flag", False),
        **budget_option(_PUMP_MA),
        **READ_BACK,
    },
    channels=("LED1", "LED2", "LED3"),
    levels_ma=_peaks_ma,
    rated_ma=37,
    averaged=True,
    carrier_hz=lambda _: 2100.0,
)
FAMILY = {
    "ncp5623a": _NCP5623,
    "ncp5623b": _NCP5623,
    "ncp5623c": _NCP5623._replace(transport=I2c(usual_address=0x39)),
}
