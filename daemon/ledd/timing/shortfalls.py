"""Finds the lights at rest that a chip does not bring within 10 % of what was asked."""

from collections.abc import Iterator, Sequence

from ledd.colour.palette import FAINTEST
from ledd.colour.shade import luminance
from ledd.drivers.base import Driver
from ledd.protocol.messages import Shortfall
from ledd.timing.render.frame import Frame
from ledd.timing.render.mixer import MixedLight, Mixer
from ledd.timing.softpwm.layout import PulseAccounts

_TOLERANCE = 0.10
_UNSEEN = 0.01  # of a light's brightest channel: a smaller error does not show in its colour

TOO_FAINT = f"no light is dimmed to under 1/{1 / FAINTEST:.0f} of full"
TOO_SHORT = "it would need pulses shorter than a write takes, too far apart"
OVERLOADED = "its bus or processor is too busy for its pulses to end on time"


def _misses(asked: Sequence[float], real: Sequence[float]) -> bool:
    unseen = _UNSEEN * max(asked)
    return any(
        abs(is_ - ought) > max(_TOLERANCE * ought, unseen)
        for ought, is_ in zip(asked, real, strict=True)
    )


class Shortfalls:
    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        self._reviewed_ns = 0
        self._errors: dict[int, float] = {}  # by channel, in the latest review
        self._lasting: dict[int, float] = {}  # those that the review before had too

    def review(self, accounts: PulseAccounts, now_ns: int) -> None:
        """Measure by what share lateness has changed each channel's average. One stall is none."""
        errors: dict[int, float] = {}
        for pulse in accounts.pulses:
            error = -pulse.lost_ns / (pulse.base + pulse.duty) / max(1, now_ns - self._reviewed_ns)
            pulse.lost_ns = 0.0
            for i in range(pulse.bits.bit_length() if abs(error) > _UNSEEN else 0):
                if pulse.bits >> i & 1:
                    errors[i] = errors.get(i, 0.0) + error
        self._lasting = {
            i: max(-1.0, (error + self._errors[i]) / 2)
            for i, error in errors.items()
            if abs(self._errors.get(i, 0.0)) > _TOLERANCE / 2
        }
        self._errors, self._reviewed_ns = errors, now_ns

    def find(self, mixer: Mixer, frame: Frame, accounts: PulseAccounts) -> Iterator[Shortfall]:
        resting = frame.state[0]
        for name, light in mixer.lights.items():
            if light.bits & resting and any(frame.demand.ma[i] for i in light.indices):
                asked, real, cause = self._judge(light, frame, accounts)
                if cause and not _misses([sum(asked)], [sum(real)]):
                    cause = f"its channels are out of balance: {cause}"
                if cause:
                    yield Shortfall(name, float(f"{sum(real):.3g}"), cause)

    def _judge(
        self, light: MixedLight, frame: Frame, accounts: PulseAccounts
    ) -> tuple[list[float], list[float], str]:
        """Follow a light from the request to the wire. The first stage to miss is the cause."""
        plan, indices = frame.plan, light.indices
        asked = mixed = [frame.demand.ma[i] for i in indices]
        level = light.course.at(self._driver.clock.now_ns())[0][0]
        if light.palette.share(level) == FAINTEST:
            asked = [ma * luminance(level) / FAINTEST for ma in mixed]
        planned = [plan.ma[i] for i in indices]
        pulsed = [
            ma * accounts.switched[i].duty / plan.duties[i]
            if i in accounts.switched and plan.duties[i]
            else ma
            for i, ma in zip(indices, planned, strict=True)
        ]
        real = [ma * (1 + self._lasting.get(i, 0)) for i, ma in zip(indices, pulsed, strict=True)]
        if not _misses(asked, real):
            return asked, real, ""
        if _misses(mixed, planned) or (mixed is asked and planned == real):
            return asked, real, self._driver.shortfall_cause(frame.demand, plan, indices)
        if _misses(asked, planned):
            return asked, real, TOO_FAINT
        return asked, real, TOO_SHORT if _misses(asked, pulsed) else OVERLOADED
