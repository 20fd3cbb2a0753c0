"""NXP's PWM controllers, which switch voltage and regulate no current."""

from collections.abc import Callable

from ledd.parts.part import READ_BACK, SHARE, Option, OptionValues, Part

_ALL_CALL = 0x70  # the address at which every one of these chips answers from power-on
_CYCLE_HZ = 25_000_000 / 4096  # the PCA9685's PWM frequency, before its prescaler divides it

_OPTIONS = {
    "output": Option(
        "choice",
        choices=("sink", "source"),
        required='"sink" if a low pin lights the LED, or "source" if a high one does',
    ),
    "open_drain": Option("flag"),
    **READ_BACK,
}


def _part(family: str, count: int, carrier_hz: Callable[[OptionValues], float]) -> Part:
    return Part(
        family,
        "i2c",
        SHARE,
        _OPTIONS,
        channels=tuple(f"LED{number}" for number in range(count)),
        enable="optional",
        shares_enable=True,
        averaged=True,
        carrier_hz=carrier_hz,
        also_answers=_ALL_CALL,
    )


def prescale(options: OptionValues) -> int:
    return max(3, min(255, round(_CYCLE_HZ / float(options["pwm_hz"])) - 1))


PCA9685 = _part("pca9685", 16, lambda options: _CYCLE_HZ / (prescale(options) + 1))._replace(
    options=_OPTIONS | {"pwm_hz": Option("number", 1526, 24, 1526, "Hz")},
    address=0x40,
    lowest_address=0x40,
)
PCA9632 = _part("pca963x", 4, lambda _: 1562.5)._replace(address=0x62, enable="none")
PCA9633 = _part("pca963x", 4, lambda _: 97_000.0)._replace(address=0x62)
PCA9634 = _part("pca963x", 8, lambda _: 97_000.0)
PCA9635 = _part("pca963x", 16, lambda _: 97_000.0)
