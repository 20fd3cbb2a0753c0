"""EUP3651: four channels at one current, set by counting falling edges on EN."""

from collections.abc import Sequence

from ledd.basics.spec import ChipSpec
from ledd.chips import currents
from ledd.chips.base import Demand, Driver, Plan
from ledd.chips.part import MILLIAMPS, Option, Part, budget_option
from ledd.transports.base import Line
from ledd.transports.faults import ChipFault
from ledd.transports.gpio import Pulses

LEVELS_MA = [5 + step * 4 / 3 for step in range(16)]  # one edge sets the highest, and 16 the lowest

SETUP_NS = 10_000  # from waking to the first edge
SHORTEST_PHASE_NS = 500  # a phase is the time for which EN stays high or low within a burst
LONGEST_PHASE_NS = 100_000
DATA_DELAY_NS = 1_000_000  # from the end of a burst to the next
SHUTDOWN_NS = 1_600_000  # the datasheet's 1.5 ms, and a margin

ATTEMPTS = 8  # so many bursts in a row may be held up before that is a fault


class Eup3651(Driver):
    """A plan's one code is the number of falling edges, 0 for dark."""

    TOO_COARSE = "the chip has only 16 levels, and none under 5 mA"

    enable: Line
    _edges: int | None = None  # 0 while EN is low; None if the level is unknown
    _ready_ns = 0
    _overruns = 0

    def configure(self, spec: ChipSpec) -> None:
        super().configure(spec)
        self._declare_whole_steps()

    def plan(self, demand: Demand) -> Plan:
        wanted = max(demand.levels)
        if not wanted:
            return Plan((0,), demand.levels)
        lit_count = len([ma for ma in demand.levels if ma])
        nearest = min(LEVELS_MA, key=lambda level: abs(level - wanted))
        budget_ma = self.spec.options["budget_ma"] or float("inf")
        level = max(
            ma for ma in LEVELS_MA if ma <= min(nearest, budget_ma / lit_count) + currents.EPSILON
        )
        made = [level if ma else 0.0 for ma in demand.levels]
        return Plan((len(LEVELS_MA) - LEVELS_MA.index(level),), made, scale=level / nearest)

    def start(self, adopt: bool) -> None:
        self._edges, self._overruns = None, 0
        if not adopt:
            self.shut_down()

    def prepare(self, plan: Plan, mask: int) -> int:
        (edges,) = plan.codes
        if not edges:
            self.shut_down()
        if edges == self._edges:
            return 0
        if self._edges != 0 and self.spec.options["reset_before_burst"]:
            self.shut_down()
        if self.clock.now_ns() < self._ready_ns:
            return self._ready_ns
        if not self._edges:
            # The chip wakes at 25 mA, so the burst follows at once.
            self._edges = None
            self.enable.set(True)
            self.clock.spin_until(self.clock.now_ns() + SETUP_NS)
        if self._burst(edges):
            self._overruns = 0
            self._note_written(edges, DATA_DELAY_NS)
            return 0
        self.shut_down()
        self._overruns += 1
        if self._overruns >= ATTEMPTS:
            raise ChipFault(
                f"{ATTEMPTS} bursts in a row were held up for over 100 µs, so the light is off",
                "give ledd real-time priority, and use a line of the processor's own GPIO",
            )
        return self._ready_ns

    def _burst(self, edges: int) -> bool:
        """Send the edges. Return False if a phase may have been too long, as after pre-emption."""
        now_ns, set_line = self.clock.now_ns, self.enable.set
        previous_ns = 0
        for high in (False, True) * edges:
            before_ns = now_ns()
            set_line(high)
            after_ns = now_ns()
            # An edge lies somewhere inside its call, so this is the longest the phase can be.
            if previous_ns and after_ns - previous_ns > LONGEST_PHASE_NS:
                if not high:
                    self._note_written(0, SHUTDOWN_NS)
                return False
            previous_ns = before_ns
            self.clock.spin_until(after_ns + SHORTEST_PHASE_NS)
        return True

    def _note_written(self, edges: int, wait_ns: int) -> None:
        self._edges = edges
        self._ready_ns = self.clock.now_ns() + wait_ns
        if self.on_write:
            self.on_write()

    def shut_down(self) -> None:
        if self._edges != 0:
            self.enable.set(False)
            self._note_written(0, SHUTDOWN_NS)

    def close(self) -> None:
        if self._edges == 0:
            # A released line may float, so EN is held low until the chip has shut down.
            self.clock.sleep_until(self._ready_ns)
        super().close()

    def output_levels(self) -> Sequence[float]:
        level = LEVELS_MA[-self._edges] if self._edges else 0.0
        return [level if channel.light else 0.0 for channel in self.spec.channels]


FAMILY = {
    "eup3651": Part(
        Eup3651,
        Pulses(),
        MILLIAMPS,
        {"reset_before_burst": Option("flag", False), **budget_option()},
        channels=("LED1", "LED2", "LED3", "LED4"),
        enable="required",
        one_level=True,
        levels_ma=lambda _: LEVELS_MA,
    )
}
