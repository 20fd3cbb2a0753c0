"""Connects a chip to the real devices, importing only the libraries that it needs."""

from typing import TYPE_CHECKING

from ledd.basics.spec import ChipSpec, LineSpec
from ledd.transports.base import I2cDevice, Line, SpiDevice, Wires
from ledd.transports.clock import MonotonicClock

if TYPE_CHECKING:
    from ledd_common.sysfs import Sysfs
    from ledd_service.runtime_store import RuntimeStore


def connect(spec: ChipSpec) -> Wires:
    def i2c() -> I2cDevice:
        from ledd.transports.i2c import LinuxI2cDevice

        assert spec.address is not None
        return LinuxI2cDevice(spec.bus, spec.address)

    def line(wanted: LineSpec) -> Line:
        from ledd.transports.gpio import LinuxLine

        return LinuxLine(wanted)

    def sysfs(_: ChipSpec) -> "Sysfs":
        from ledd.transports.access import open_sysfs

        return open_sysfs()

    def saved_leds() -> "RuntimeStore":
        from ledd_service.runtime_store import RuntimeStore, saved_leds_folder

        return RuntimeStore(saved_leds_folder())

    def spi(hz: int) -> SpiDevice:
        from ledd.transports.spi import LinuxSpiDevice

        return LinuxSpiDevice(spec.bus, hz)

    return Wires(MonotonicClock(), i2c, line, sysfs, saved_leds, spi)
