"""How a part is described: its transport, its ratings, and the config keys that it takes."""

from collections.abc import Callable, Mapping, Sequence
from math import inf
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from ledd.transports.transport import Transport

if TYPE_CHECKING:
    from ledd.chips.base import Driver

Unit = Literal["mA", ""]
MILLIAMPS: Unit = "mA"
SHARE: Unit = ""  # a share of fully on, from 0 to 1, where something else sets the current

OptionValues = Mapping[str, Any]  # what a chip's table gives for its part's options, by key


class Option(NamedTuple):
    """A key of a [chip.NAME] table that only some parts take."""

    kind: Literal["number", "flag", "choice", "duration", "count", "letters"]
    default: float | str | None = None
    low: float = 0
    high: float = 0
    unit: str = ""
    choices: tuple[str, ...] = ()
    required: str = ""  # for a key that has no default, how the user can find its value


SOFTWARE_PWM = {
    "pwm_hz": Option("number", 200, 50, 1000, "Hz"),
    "min_pulse_us": Option("number", 0, 0, 2000, "us"),
}
READ_BACK = {"read_back": Option("duration", 5000, 100)}


def budget_option(default_ma: float | None = None) -> dict[str, Option]:
    return {"budget_ma": Option("number", default_ma, 0.1, 1000, "mA")}


class Part(NamedTuple):
    driver: "type[Driver]"
    transport: Transport
    unit: Unit  # of its channels' levels
    options: Mapping[str, Option]
    channels: tuple[str, ...] = ()  # empty where the config names them, as with GPIO lines
    enable: Literal["none", "optional", "required"] = "none"  # whether it has an enable line
    shares_enable: bool = False  # that line only blanks its outputs, so several chips can be on one
    one_level: bool = False  # all its channels have the same level
    # The currents above 0 that it can set, in ascending order.
    levels_ma: Callable[[OptionValues], Sequence[float]] = lambda options: ()
    rated_ma: float = inf  # caps a channel of a chip that can be set to more than it is rated for
    shared_process: str = ""  # the name of one timing process for all such chips, on any bus
    averaged: bool = False  # it has its own PWM, so ledd knows only the average of each channel
    carrier_hz: Callable[[OptionValues], float] = lambda options: 0.0  # of that PWM; 0 if unknown

    @property
    def family(self) -> str:
        """The name of its driver's file, which its model's file in sim/ has too."""
        return self.driver.__module__.rpartition(".")[2]
