"""Each part's keys, channels and limits, as data for both kinds of process."""

from ledd.parts import kernel, options, pca, regulators
from ledd.parts.part import SHARE, Part

PARTS = {
    "cat3626": regulators.CAT3626,
    "w5626": regulators.CAT3626,
    "ncp5623a": regulators.NCP5623,
    "ncp5623b": regulators.NCP5623,
    "ncp5623c": regulators.NCP5623._replace(address=0x39),
    "xrp7620": regulators.XRP7620,
    "eup3651": regulators.EUP3651,
    "gpio": Part("gpio", "gpio", SHARE, options.SOFTWARE_PWM),
    "sysfs": kernel.SYSFS,
    "pwm": kernel.PWM,
    "pca9685": pca.PCA9685,
    "pca9632": pca.PCA9632,
    "pca9633": pca.PCA9633,
    "pca9634": pca.PCA9634,
    "pca9635": pca.PCA9635,
}
