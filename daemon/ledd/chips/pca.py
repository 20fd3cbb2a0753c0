"""What the PCA9685 and the PCA963x share: the mode registers, sleep, the OE line, and transfers."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import ClassVar

from ledd.basics.spec import ChipSpec
from ledd.chips.hardware_pwm import HardwarePwm, Levels
from ledd.chips.part import READ_BACK, SHARE, Option, OptionValues, Part
from ledd.transports.i2c import I2c, I2cPort

MODE1 = 0x00
SLEEP = 0x10  # ALLCALL, bit 0, is always written as 0
MODE2 = 0x01
INVERT = 0x10
TOTEM_POLE = 0x04
HIGH_WHILE_DISABLED = 0x01

WAKE_NS = 500_000
ALL_CALL_ADDRESS = 0x70  # every one of these chips answers there from power-on

PCA_OPTIONS = {
    "output": Option(
        "choice",
        choices=("sink", "source"),
        required='"sink" if a low pin lights the LED, or "source" if a high one does',
    ),
    "open_drain": Option("flag"),
    **READ_BACK,
}


class Pca(HardwarePwm):
    """The outputs change at a transfer's STOP, so one transfer changes a colour as a whole."""

    STEPS: ClassVar[int]  # in each channel's range
    FIRST: ClassVar[int]  # the register byte with which a transfer of the whole `image` starts
    WORD: ClassVar[int]  # how many bytes make one value
    AWAKE: ClassVar[int]  # the value of MODE1 while the chip runs
    MODE1_MASK: ClassVar[int]  # the bits of MODE1 that read back as written
    NATURAL_OUTPUT: ClassVar[str]  # the wiring that is dark at power-on, and needs no INVERT

    port: I2cPort
    _oe_high: bool | None = None
    _awake_ns: int | None = None  # None while asleep
    _held: bytes | None = None  # the image that the chip holds, if that is known

    @abstractmethod
    def image(self, levels: Levels) -> bytes:
        """Return the contents of the registers from FIRST on that give these levels."""

    @abstractmethod
    def offsets(self, channel: int) -> list[int]:
        """Return where a channel's words are in the image."""

    def steps(self) -> Sequence[int]:
        return [self.STEPS] * len(self.part.channels)

    def settings(self) -> dict[int, int]:
        """Return the registers that can be written only while asleep, with their values."""
        return {}

    def mode2(self) -> int:
        """Return the value of MODE2 that suits the wiring."""
        output, open_drain = self.spec.options["output"], self.spec.options["open_drain"]
        sink = output == "sink"
        totem_pole = not (sink if open_drain is None else open_drain)
        mode2 = TOTEM_POLE if totem_pole else 0
        if sink:
            mode2 |= HIGH_WHILE_DISABLED
        if output != self.NATURAL_OUTPUT:
            mode2 |= INVERT
        return mode2

    def configure(self, spec: ChipSpec) -> None:
        super().configure(spec)
        self._mode2 = self.mode2()
        if self._mode2 & INVERT:
            self.lights_unasked = True  # a brown-out clears INVERT, which lights every LED
        self._dark = self.image((0.0,) * len(spec.channels))

    def set_up(self) -> None:
        self._held, self._oe_high = None, None
        self._write(MODE2, self._mode2)  # until this, inverted LEDs are fully lit
        self._awake_ns = 0
        if not all(self._modes_are_intact()):
            self._sleep()
            self._send(self._dark)

    def _sleep(self) -> None:
        self._write(MODE1, self.AWAKE | SLEEP)
        self._awake_ns = None
        for register, value in self.settings().items():
            self._write(register, value)

    def wake(self) -> int:
        if self._awake_ns is None:
            # It may have been without power, and a sleep invalidates the PCA9685's channels.
            self._write(MODE2, self._mode2)
            self._sleep()
            self._write(MODE1, self.AWAKE)
            self._held, self._awake_ns = None, self.clock.now_ns() + WAKE_NS
        return self._awake_ns if self.clock.now_ns() < self._awake_ns else 0

    def write(self, levels: Levels) -> None:
        self._send(self.image(levels))
        if any(levels):
            self._set_oe(high=False)

    def power_down(self) -> None:
        self._write(MODE2, self._mode2)  # in case of a brown-out that has not been noticed
        self._send(self._dark)
        self._sleep()

    def shut_down(self) -> None:
        try:
            super().shut_down()
        finally:
            self._set_oe(high=True)  # this darkens even a chip that does not answer

    def _set_oe(self, high: bool) -> None:
        if self.enable and high is not self._oe_high:
            self._oe_high = None
            self.enable.set(high)
            self._oe_high = high

    def _write(self, register: int, value: int) -> None:
        self.port.write(bytes([register, value]))

    def _send(self, image: bytes) -> None:
        held, self._held = self._held, None
        if image != held:
            room = self.port.longest_frame() - 1
            for start, end in self._spans(image, held, room):
                for first in range(start, end, room):
                    self.port.write(bytes([self.FIRST + first]) + image[first:end][:room])
        self._held = image

    def _spans(self, image: bytes, held: bytes | None, room: int) -> list[tuple[int, int]]:
        """Return the start and end of each transfer that changes `held` into `image`.

        A light's changes go in one. Neighbouring ones are joined where that takes fewer bytes.
        """
        changes: dict[str | int, list[int]] = {}
        for index, channel in enumerate(self.spec.channels):
            for offset in self.offsets(index):
                if (
                    held is None
                    or image[offset : offset + self.WORD] != held[offset : offset + self.WORD]
                ):
                    changes.setdefault(channel.light or index, []).append(offset)
        spans: list[tuple[int, int]] = []
        for start, end in sorted(
            (min(offsets), max(offsets) + self.WORD) for offsets in changes.values()
        ):
            first, last = spans[-1] if spans else (0, 0)
            if spans and (start < last or (start <= last + 2 and end - first <= room)):
                spans[-1] = (first, max(last, end))
            else:
                spans.append((start, end))
        return spans

    def _modes_are_intact(self) -> Iterator[bool]:
        mode1 = self.AWAKE | SLEEP if self._awake_ns is None else self.AWAKE
        yield self.port.read_register(MODE1) & self.MODE1_MASK == mode1
        for register, value in self.settings().items():
            yield self.port.read_register(register) == value

    def read_back(self) -> Iterator[bool]:
        yield from self._modes_are_intact()
        yield self.port.read_register(MODE2) == self._mode2
        used = [index for index, channel in enumerate(self.spec.channels) if channel.light]
        for offset in sorted(
            {offset + n for i in used for offset in self.offsets(i) for n in range(self.WORD)}
        ):
            if self._held and self._awake_ns is not None:
                yield self.port.read_register(self.FIRST + offset) == self._held[offset]


def pca_part(
    driver: type[Pca],
    count: int,
    carrier_hz: Callable[[OptionValues], float],
    usual_address: int | None = None,
    addresses: range = range(0x80),
) -> Part:
    """Describe a chip with so many channels. It switches voltage, and regulates no current."""
    return Part(
        driver,
        I2c(usual_address, addresses, also_answers=ALL_CALL_ADDRESS),
        SHARE,
        PCA_OPTIONS,
        channels=tuple(f"LED{number}" for number in range(count)),
        enable="optional",
        shares_enable=True,
        averaged=True,
        carrier_hz=carrier_hz,
    )
