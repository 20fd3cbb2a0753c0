"""XRP7620: four current sinks, each with its own current and on/off bit."""

from collections.abc import Iterator, Sequence

from ledd.chips.base import BoundWrite, Plan
from ledd.chips.part import MILLIAMPS, Part
from ledd.chips.stepped import STEP_MA, STEPPED_OPTIONS, SteppedDriver
from ledd.transports.i2c import I2c, I2cPort

# The status byte. There is no register pointer: every frame starts with it.
SHUTDOWN_CLEAR = 0x00
SHUTDOWN_KEEP = 0x40
STANDBY = 0x80
ACTIVE = 0xC0
ENABLE_SHIFT = 2
ENABLE_BITS = 0x3C
# The chip sets these two bits of the status byte itself.
FLAGS = {0x02: "over-temperature", 0x01: "under-voltage"}
WRITABLE = 0xFC
CODE_SHIFT = 2

_DARK = (0, 0, 0, 0)


class Xrp7620(SteppedDriver):
    GROUPS = ((0,), (1,), (2,), (3,))
    STEPS = 63
    steps_in_one_write = True

    port: I2cPort
    _status = SHUTDOWN_CLEAR
    _codes: tuple[int, ...] = _DARK
    _known = False  # whether the chip is known to hold that status and those codes
    _stale = False  # it has been dark since, and may have lost its codes unnoticed
    _mode = ACTIVE

    def start(self, adopt: bool) -> None:
        self._known = False
        if not adopt:
            self._write(SHUTDOWN_CLEAR)
        self._read()

    def prepare(self, plan: Plan, mask: int) -> int:
        self._mode = ACTIVE if any(plan.codes) else STANDBY
        if not self._known:
            self._write(self._mode | mask << ENABLE_SHIFT, plan.codes)
            return 0
        codes = self._keeping_dark_codes(plan.codes)
        if self._mode == STANDBY:
            self._stale = True
        elif codes != self._codes or self._stale:
            # The status byte comes first in a frame. A channel that it enabled would light at
            # its old current until its own byte arrived, so those wait for `switch`.
            staying = self._status & mask << ENABLE_SHIFT
            lower = tuple(map(min, codes, self._codes))
            # If some codes rise and others fall, the budget could be passed in mid-frame.
            if staying and self.spec.options["budget_ma"] and lower not in (codes, self._codes):
                self._write(ACTIVE | staying, lower)
            self._write(ACTIVE | staying, codes)
        return 0

    def switch(self, mask: int) -> None:
        status = self._mode | mask << ENABLE_SHIFT
        active = self._status & ACTIVE == ACTIVE
        if status != self._status and (mask or active):
            self._write(status)

    def bind_step(self, before: tuple[int, ...], codes: tuple[int, ...]) -> BoundWrite:
        return self._step, codes

    def _step(self, codes: tuple[int, ...]) -> None:
        self._write(self._status, self._keeping_dark_codes(codes))

    def _keeping_dark_codes(self, codes: tuple[int, ...]) -> tuple[int, ...]:
        """A dark channel keeps its code, which saves writing it."""
        return tuple([new or old for new, old in zip(codes, self._codes, strict=True)])

    def _write(self, status: int, codes: tuple[int, ...] = ()) -> None:
        known, self._known = self._known, False  # a frame that fails may have arrived in part
        self.port.write(bytes([status, *[code << CODE_SHIFT for code in codes]]))
        self._status, self._known = status, known
        if codes or status == SHUTDOWN_CLEAR:
            self._codes, self._known, self._stale = codes or _DARK, True, False
        if self.on_write:
            self.on_write()

    def _read(self) -> bytes | None:
        # An SMBus register read would store its command byte as the status.
        found = self.port.read(5)
        self.warnings = tuple(text for bit, text in FLAGS.items() if found and found[0] & bit)
        return found

    def read_back(self) -> Iterator[bool]:
        if found := self._read():
            status, *code_bytes = found
            codes = tuple(byte >> CODE_SHIFT for byte in code_bytes)
            intact = (status & WRITABLE, codes) == (self._status, self._codes)
            yield intact or self._status == SHUTDOWN_CLEAR
        elif self._status & ACTIVE == ACTIVE:
            # An adapter that has only SMBus cannot read it, so a brown-out is mended unseen.
            self._write(self._status, self._codes)

    def doze(self) -> None:
        self._stale = True
        if self._status not in (SHUTDOWN_KEEP, SHUTDOWN_CLEAR) or not self._known:
            self._write(SHUTDOWN_KEEP)

    def shut_down(self) -> None:
        # A dark chip is not read back, so its codes are cleared and never relied on.
        if self._status != SHUTDOWN_CLEAR or not self._known:
            self._write(SHUTDOWN_CLEAR)

    def output_levels(self) -> Sequence[float]:
        mask = (self._status & ENABLE_BITS) >> ENABLE_SHIFT
        return [code * STEP_MA if mask & (1 << i) else 0.0 for i, code in enumerate(self._codes)]


FAMILY = {
    "xrp7620": Part(
        Xrp7620,
        I2c(usual_address=0x70),
        MILLIAMPS,
        STEPPED_OPTIONS,
        channels=("LED1", "LED2", "LED3", "LED4"),
        levels_ma=lambda _: [code * STEP_MA for code in range(1, 64)],
    )
}
