"""The config keys that drivers take, as data for the config reader."""

from typing import Literal, NamedTuple


class Option(NamedTuple):
    kind: Literal["number", "flag", "choice", "duration"]
    default: float | str | None = None
    low: float = 0
    high: float = 0
    unit: str = ""
    choices: tuple[str, ...] = ()
    required: str = ""  # how to find the value, for a key that has no default


def budget(default_ma: float | None = None) -> dict[str, Option]:
    return {"budget_ma": Option("number", default_ma, 0.1, 1000, "mA")}


SOFTWARE_PWM = {
    "pwm_hz": Option("number", 200, 50, 1000, "Hz"),
    "min_pulse_us": Option("number", 0, 0, 2000, "us"),
}
DIMMING = {"dimming": Option("choice", "hybrid", choices=("hybrid", "pwm", "current"))}
READ_BACK = {"read_back": Option("duration", 5000, 100)}
