"""APA102: a decoder of its frames, which accepts only what the SK9822 would show too."""

from ledd.sim.model import DatasheetViolation
from ledd.sim.strip import StripModel


class Apa102Model(StripModel):
    def shift_in(self, frame: bytes, hz: int) -> None:
        if frame[:4] != bytes(4):
            raise DatasheetViolation("a frame must start with 32 zero bits")
        pixels, position = [], 4
        while position + 4 <= len(frame) and frame[position] >> 5 == 0b111:
            level, *duties = frame[position : position + 4]
            pixels.append([duty * (level & 0b11111) / 31 for duty in duties])
            position += 4
        end = frame[position:]
        if any(end) or len(pixels) > self.count:
            raise DatasheetViolation("ones after the last pixel would light one more")
        # Each pixel delays the data by half a clock, and an SK9822 shows it 32 clocks later.
        if 8 * len(end) < 32 + len(pixels) / 2:
            raise DatasheetViolation(f"{8 * len(end)} clocks do not finish {len(pixels)} pixels")
        self.show(pixels)
