"""Connects a chip to the real devices, importing only the libraries that it needs."""

from typing import TYPE_CHECKING

from ledd.ports.base import I2cDevice, Line, SpiDevice, Wires
from ledd.ports.clock import MonotonicClock
from ledd.spec import ChipSpec, LineSpec

if TYPE_CHECKING:
    from ledd.runtime_store import RuntimeStore
    from ledd_common.sysfs import Sysfs


def connect(spec: ChipSpec) -> Wires:
    def i2c() -> I2cDevice:
        from ledd.ports.i2c import LinuxI2cDevice

        assert spec.address is not None
        return LinuxI2cDevice(spec.bus, spec.address)

    def line(wanted: LineSpec) -> Line:
        from ledd.ports.gpio import LinuxLine

        return LinuxLine(wanted)

    def sysfs(_: ChipSpec) -> "Sysfs":
        from ledd.ports.access import open_sysfs

        return open_sysfs()

    def saved_leds() -> "RuntimeStore":
        from ledd.runtime_store import RuntimeStore, saved_leds_folder

        return RuntimeStore(saved_leds_folder())

    def spi(hz: int) -> SpiDevice:
        from ledd.ports.spi import LinuxSpiDevice

        return LinuxSpiDevice(spec.bus, hz)

    return Wires(MonotonicClock(), i2c, line, sysfs, saved_leds, spi)
