"""The ways in which chips are reached, each as a class that reads its own part of the config."""

from ledd.chips import PARTS
from ledd.chips.part import TransportName
from ledd.config.transports.base import InUse, Transport
from ledd.config.transports.gpio import Gpio, Pulses
from ledd.config.transports.i2c import I2c
from ledd.config.transports.spi import OneWireSpi, Spi
from ledd.config.transports.sysfs import LedClass, PwmClass

__all__ = ["InUse", "Transport", "transport_of"]

_CLASSES: dict[TransportName, type[Transport]] = {
    "i2c": I2c,
    "pulses": Pulses,
    "gpio": Gpio,
    "led-class": LedClass,
    "pwm-class": PwmClass,
    "spi": Spi,
    "one-wire-spi": OneWireSpi,
}


def transport_of(driver: str) -> Transport:
    """Return the transport for a chip's `driver` key."""
    part = PARTS[driver]
    return _CLASSES[part.transport](part)
