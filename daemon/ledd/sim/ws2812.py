"""WS2812B and SK6812: a decoder of pulses."""

from functools import lru_cache

from ledd.sim.model import DatasheetViolation
from ledd.sim.strip import StripModel

_LONGEST_LOW_NS = 4000  # Some parts may take a longer low for the end of the frame.
_SHORTEST_LOW_NS = 300
# The least and the most time for which each bit is high. Old and new WS2812B both accept these.
_HIGH_NS = {
    "ws2812": {"0": (250, 380), "1": (650, 950)},
    "sk6812": {"0": (150, 449), "1": (450, 750)},
}
_RESET_NS = {"ws2812": 280_000, "sk6812": 80_000}


@lru_cache(maxsize=256)
def _bit(pulse: str, hz: int, part: str) -> str:
    """Decode a run of high SPI bits with the low ones after it."""
    high_ns, low_ns = (pulse.count(level) * 1e9 / hz for level in "10")
    if not _SHORTEST_LOW_NS <= low_ns <= _LONGEST_LOW_NS:
        raise DatasheetViolation(f"the line is low for {low_ns:.0f} ns within a frame")
    for bit, (least_ns, most_ns) in _HIGH_NS[part].items():
        if least_ns <= high_ns <= most_ns:
            return bit
    raise DatasheetViolation(f"a pulse of {high_ns:.0f} ns is neither a 0 nor a 1")


class Ws2812Model(StripModel):
    def shift_in(self, frame: bytes, hz: int) -> None:
        # The line may rest high between transfers, so each needs a reset at both of its ends.
        line = f"{int.from_bytes(frame):0{8 * len(frame)}b}"
        for low_bits in (len(line) - len(line.lstrip("0")), len(line) - len(line.rstrip("0"))):
            if low_bits * 1e9 / hz < _RESET_NS[self.spec.part]:
                raise DatasheetViolation(f"a reset lasts only {low_bits * 1e6 / hz:.0f} µs")
        # The last pulse's low is the reset, of which a microsecond stands for the whole.
        pulses = (line.strip("0") + "0" * (hz // 10**6 + 1)).replace("01", "0 1").split()
        known = {each: _bit(each, hz, self.spec.part) for each in set(pulses)}
        bits, width = "".join(map(known.__getitem__, pulses)), len(self.order)
        whole_bytes = len(bits) // (8 * width) * width
        data = int(bits[: 8 * whole_bytes] or "0", 2).to_bytes(whole_bytes)
        self.show([data[start : start + width] for start in range(0, len(data), width)])
