"""Each part's keys, channels and limits, as data for both kinds of process."""

from ledd.basics.spec import ChipSpec
from ledd.parts import pca, regulators, strips
from ledd.parts.part import READ_BACK, SHARE, SOFTWARE_PWM, Option, Part

_KERNEL_PWM = Part(
    "pwm",
    "pwm-class",
    SHARE,
    # The default is over the 1250 Hz that IEEE 1789 asks for, and within the 1526 Hz of the
    # slowest common chip.
    {"pwm_hz": Option("number", 1500, 50, 100_000, "Hz"), **READ_BACK},
    shared_process="/sys/class/pwm",  # they need no exact edges, and a process takes 7 MB
    averaged=True,
    carrier_hz=lambda options: options["pwm_hz"],
)

PARTS = {
    "cat3626": regulators.CAT3626,
    "w5626": regulators.CAT3626,
    "ncp5623a": regulators.NCP5623,
    "ncp5623b": regulators.NCP5623,
    "ncp5623c": regulators.NCP5623._replace(address=0x39),
    "xrp7620": regulators.XRP7620,
    "eup3651": regulators.EUP3651,
    "gpio": Part("gpio", "gpio", SHARE, SOFTWARE_PWM),
    "sysfs": Part("sysfs", "led-class", SHARE, READ_BACK, averaged=True),
    "pwm": _KERNEL_PWM,
    "pca9685": pca.PCA9685,
    "pca9632": pca.PCA9632,
    "pca9633": pca.PCA9633,
    "pca9634": pca.PCA9634,
    "pca9635": pca.PCA9635,
    "ws2812": strips.WS2812,
    "sk6812": strips.SK6812,
    "apa102": strips.APA102,
}


def process_of(chip: ChipSpec) -> str:
    """Name the timing process that drives a chip."""
    return PARTS[chip.part].shared_process or chip.bus
