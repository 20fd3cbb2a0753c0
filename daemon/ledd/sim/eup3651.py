"""EUP3651, from the datasheet's timing table and its section on the EN interface."""

from ledd.basics.spec import ChipSpec, LineSpec
from ledd.sim.model import DatasheetViolation, Model

T_SETUP_NS = 10_000
T_PHASE_MIN_NS, T_PHASE_MAX_NS = 500, 100_000
T_DATA_NS = 500_000
T_OFF_NS = 1_500_000


class Eup3651Model(Model):
    """Pre-emption can stretch any phase, so an overlong one is no violation in itself.

    It makes the level undefined. The violation is to leave the chip on that level, or to send more
    edges before a reset.
    """

    high = False
    since_ns = -T_OFF_NS
    edges = 0  # of the latest burst
    latched_edges = 1
    undefined = False

    def set_line(self, line: LineSpec, high: bool, time_ns: int) -> None:
        if high == self.high:
            return
        lasted_ns, self.high, self.since_ns = time_ns - self.since_ns, high, time_ns
        if lasted_ns < T_PHASE_MIN_NS:
            raise DatasheetViolation(f"a phase of {lasted_ns} ns")
        if not high:
            self._fall(lasted_ns)
        elif lasted_ns >= T_OFF_NS:
            self.edges, self.latched_edges, self.undefined = 0, 1, False
        elif self.undefined:
            raise DatasheetViolation("a burst goes on after an overlong phase, without a reset")
        elif self.edges > 16:
            raise DatasheetViolation("more than 16 falling edges")
        elif lasted_ns > T_PHASE_MAX_NS:
            self.undefined = True

    def _fall(self, high_ns: int) -> None:
        if not self.edges and high_ns < T_SETUP_NS:
            raise DatasheetViolation("an edge before the setup time is over")
        if self.edges and high_ns > T_DATA_NS:
            self.latched_edges, self.edges = self.edges, 0
        elif self.edges and high_ns > T_PHASE_MAX_NS:
            self.undefined = True
        self.edges += 1

    def levels(self, spec: ChipSpec, time_ns: int) -> list[float]:
        lasted_ns = time_ns - self.since_ns
        applied = self.high and lasted_ns > T_DATA_NS
        if applied and self.undefined:
            raise DatasheetViolation("the chip is left on an undefined level")
        edges = self.edges if applied and self.edges else self.latched_edges
        ma = 0.0 if not self.high and lasted_ns >= T_OFF_NS else 25 - (edges - 1) * 20 / 15
        return [ma if channel.light else 0.0 for channel in spec.channels]
