"""What the config reader and the timing processes both know of a part."""

from collections.abc import Callable, Mapping, Sequence
from math import inf
from typing import Any, Literal, NamedTuple

from ledd.parts.options import Option

Transport = Literal[
    "i2c",  # registers at an address
    "pulses",  # edges on its enable line
    "gpio",  # a line for each LED
    "led-class",  # a folder in /sys/class/leds for each LED
    "pwm-class",  # numbered channels of a chip in /sys/class/pwm
]

Unit = Literal["mA", ""]
MILLIAMPS: Unit = "mA"
SHARE: Unit = ""  # of fully on, from 0 to 1: something else sets the current


class Part(NamedTuple):
    family: str  # names its module and class, in both drivers/ and sim/
    transport: Transport
    unit: Unit
    options: Mapping[str, Option]
    channels: tuple[str, ...] = ()  # where the transport does not name them
    address: int | None = None
    lowest_address: int = 0  # that its address pins can give
    also_answers: int | None = None  # an address that it has from power-on, until it is set up
    enable: Literal["none", "optional", "required"] = "none"
    one_level: bool = False  # the channels cannot be set apart
    # In milliamps: the currents above 0 that it can set with some options, ascending.
    levels_ma: Callable[[Mapping[str, Any]], Sequence[float]] = lambda options: ()
    # Where the chip can be set to more than it is rated for: a channel's peak, and their sum.
    rated_ma: float = inf
    rated_total_ma: float = inf
    averaged: bool = False  # its levels are the means of a PWM that ledd does not make
    carrier_hz: Callable[[Mapping[str, Any]], float] = lambda options: 0.0  # of that; 0 if unknown
