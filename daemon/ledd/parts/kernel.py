"""Outputs that a kernel driver runs, reached through sysfs."""

from ledd.parts import options
from ledd.parts.options import Option
from ledd.parts.part import SHARE, Part

SYSFS = Part("sysfs", "led-class", SHARE, options.READ_BACK, averaged=True)

PWM = Part(
    "pwm",
    "pwm-class",
    SHARE,
    # Over the 1250 Hz of IEEE 1789, and within the 1526 Hz of the slowest common chip.
    {"pwm_hz": Option("number", 1500, 50, 100_000, "Hz"), **options.READ_BACK},
    averaged=True,
    carrier_hz=lambda given: given["pwm_hz"],
)
