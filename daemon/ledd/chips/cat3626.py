"""CAT3626: six channels, switched one by one, on three shared currents."""

from collections.abc import Iterator, Sequence

from ledd.basics.spec import ChipSpec
from ledd.chips.base import BoundWrite, Plan
from ledd.chips.part import MILLIAMPS, Part
from ledd.chips.stepped import STEP_MA, STEPPED_OPTIONS, SteppedDriver
from ledd.transports.base import Wires
from ledd.transports.faults import ChipFault
from ledd.transports.i2c import I2c, I2cPort

REG_CURRENTS = (0, 1, 2)  # for pairs A, B and C; a code gives (code + 1) × 0.5 mA, so 0 is not off
REG_EN = 3  # an on/off bit for each channel
REGISTERS = (*REG_CURRENTS, REG_EN)
DATA_BITS = 0x3F

# The datasheet gives no time from EN to the first frame, so its only start-up delay is used.
WAKE_NS = 400_000

# Each register with each value and the frame that sets it, so that a PWM edge builds nothing.
_SETTINGS = [
    [(register, value, bytes((register, value))) for value in range(64)] for register in REGISTERS
]


class Cat3626(SteppedDriver):
    GROUPS = ((0, 1), (2, 3), (4, 5))
    STEPS = 64
    port: I2cPort

    def __init__(self, spec: ChipSpec, wires: Wires) -> None:
        super().__init__(spec, wires)
        self._awake: bool | None = None  # unknown until the enable line has been set
        self._registers = [0, 0, 0, 0]
        self._unwritten = set(REGISTERS)  # the chip may not hold what `_registers` says of these
        self._bound_send = self._send  # all edges share it, so it stays in the cache

    def start(self, adopt: bool) -> None:
        self.port.open()
        if self.enable and not adopt:
            self.enable.set(False)
        self._wake()
        # Reading proves that the chip is there, and shows what an earlier run left lit.
        found = [self.port.read_register(register) & DATA_BITS for register in REGISTERS]
        if adopt or not self.enable:
            self._registers = found

    def _wake(self) -> None:
        if self.enable:
            self.enable.set(True)
            self.clock.sleep_until(self.clock.now_ns() + WAKE_NS)
        self._awake = True
        self._registers = [0, 0, 0, 0]
        self._unwritten = set(REGISTERS)

    def prepare(self, plan: Plan, mask: int) -> int:
        codes = plan.codes
        if not any(codes):
            # A dark chip is not read back, so a brown-out would go unnoticed.
            self._unwritten.update(REG_CURRENTS)
            return 0
        if not self._awake:
            self._wake()
        registers = self._registers
        # Lower currents first, and raise one under a lit channel only once the channels that
        # are to go dark have done so: then no limit is passed between two writes.
        lit = registers[REG_EN]
        rising = []  # the pairs whose current must go up while they are lit
        for pair, steps in enumerate(codes):
            code = steps - 1 if steps else registers[pair]
            pair_is_lit = lit & (0b11 << 2 * pair)
            if code > registers[pair] and pair_is_lit:
                rising.append(pair)
            elif code != registers[pair] or pair in self._unwritten:
                self._write(pair, code)
        if rising and (lit & ~mask or REG_EN in self._unwritten):
            self._write(REG_EN, lit & mask)
        for pair in rising:
            self._write(pair, codes[pair] - 1)
        return 0

    def switch(self, mask: int) -> None:
        # Each write to RegEn makes the charge pump choose its ratio anew, so none is wasted.
        if mask != self._registers[REG_EN]:
            self._write(REG_EN, mask)

    def bind_switch(self, before: int, mask: int) -> BoundWrite:
        return self._bound_send, _SETTINGS[REG_EN][mask]

    def bind_step(self, before: tuple[int, ...], codes: tuple[int, ...]) -> BoundWrite:
        (pair,) = [pair for pair in REG_CURRENTS if codes[pair] != before[pair]]
        return self._bound_send, _SETTINGS[pair][codes[pair] - 1]

    def _write(self, register: int, value: int) -> None:
        self._send(_SETTINGS[register][value])

    def _send(self, setting: tuple[int, int, bytes]) -> None:
        register, value, frame = setting
        try:
            self.port.write(frame)
        except ChipFault:
            self._unwritten.update(REGISTERS)
            raise
        self._registers[register] = value
        if self._unwritten:
            self._unwritten.discard(register)
        if self.on_write:
            self.on_write()

    def read_back(self) -> Iterator[bool]:
        for register in REGISTERS:
            if self._awake and register not in self._unwritten:
                yield self.port.read_register(register) & DATA_BITS == self._registers[register]

    def shut_down(self) -> None:
        if not self.enable:
            self._unwritten.update(REG_CURRENTS)  # a brown-out while dark would go unnoticed
            if self._registers[REG_EN] or REG_EN in self._unwritten:
                self._write(REG_EN, 0)
        elif self._awake is not False:
            if self._awake is None:
                self.port.open()  # this fails if a kernel driver has the chip, whose EN must stay
            try:
                self.switch(0)
            finally:
                self.enable.set(False)
                self._awake = False
                self._registers[REG_EN] = 0

    def output_levels(self) -> Sequence[float]:
        *codes, mask = self._registers
        return [(codes[i // 2] + 1) * STEP_MA if mask & (1 << i) else 0.0 for i in range(6)]


FAMILY = {
    "cat3626": Part(
        Cat3626,
        I2c(usual_address=0x66),
        MILLIAMPS,
        STEPPED_OPTIONS,
        channels=("A1", "A2", "B1", "B2", "C1", "C2"),
        enable="optional",
        levels_ma=lambda _: [(code + 1) * STEP_MA for code in range(64)],
    )
}
