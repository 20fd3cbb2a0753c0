"""The parts that regulate their LEDs' current."""

from ledd.parts.part import MILLIAMPS, READ_BACK, SOFTWARE_PWM, Option, OptionValues, Part

STEP_MA = 0.5  # of the CAT3626 and the XRP7620
_FOUR_LEDS = ("LED1", "LED2", "LED3", "LED4")


def _budget(default_ma: float | None = None) -> dict[str, Option]:
    return {"budget_ma": Option("number", default_ma, 0.1, 1000, "mA")}


_STEPPED_OPTIONS = {
    "dimming": Option("choice", "hybrid", choices=("hybrid", "pwm", "current")),
    **SOFTWARE_PWM,
    **_budget(),
    **READ_BACK,
}

CAT3626 = Part(
    "cat3626",
    "i2c",
    MILLIAMPS,
    _STEPPED_OPTIONS,
    channels=("A1", "A2", "B1", "B2", "C1", "C2"),
    address=0x66,
    enable="optional",
    levels_ma=lambda _: [(code + 1) * STEP_MA for code in range(64)],
)

XRP7620 = Part(
    "xrp7620",
    "i2c",
    MILLIAMPS,
    _STEPPED_OPTIONS,
    channels=_FOUR_LEDS,
    address=0x70,
    levels_ma=lambda _: [code * STEP_MA for code in range(1, 64)],
)


def _ncp5623_peaks_ma(options: OptionValues) -> list[float]:
    return [1_440_000 / options["rref_ohms"] / (31 - step) for step in range(1, 31)]


_PUMP_MA = 75  # what its charge pump can deliver from a supply above 3.3 V

NCP5623 = Part(
    "ncp5623",
    "i2c",
    MILLIAMPS,
    {
        "rref_ohms": Option(
            "number", None, 30_000, 200_000, "ohms", required="the resistor on the IREF pin"
        ),
        "hardware_fade": Option("flag", False),
        **_budget(_PUMP_MA),
    },
    channels=_FOUR_LEDS[:3],
    address=0x38,
    levels_ma=_ncp5623_peaks_ma,
    rated_ma=37,
    rated_total_ma=_PUMP_MA,
    averaged=True,
    carrier_hz=lambda _: 2100.0,
)

EUP3651 = Part(
    "eup3651",
    "pulses",
    MILLIAMPS,
    {"reset_before_burst": Option("flag", False), **_budget()},
    channels=_FOUR_LEDS,
    enable="required",
    one_level=True,
    levels_ma=lambda _: [5 + step * 4 / 3 for step in range(16)],
)
