"""Finds the lights at rest that a chip does not bring within 10 % of what was asked for."""

from collections.abc import Iterable, Iterator, Sequence

from ledd.chips.base import Driver
from ledd.palette.palette import FAINTEST
from ledd.protocol.messages import Shortfall
from ledd.timing.render.frame import Frame
from ledd.timing.render.mixer import MixedLight, Mixer
from ledd.timing.softpwm.pacer import Pace
from ledd.timing.softpwm.pulse import Pulse
from ledd_common.colour.shade import luminance

_TOLERANCE = 0.10
_UNSEEN = 0.01  # of a light's brightest channel. A smaller error does not show in its colour.

TOO_FAINT = f"no light is dimmed to under 1/{1 / FAINTEST:.0f} of full"
TOO_SHORT = "it would need pulses shorter than a write takes, too far apart"
OVERLOADED = "its bus or processor is too busy for its pulses to end on time"


def misses(asked: Sequence[float], real: Sequence[float], elsewhere: float = 0.0) -> bool:
    """`elsewhere` is the level of the light's brightest channel on any other chip."""
    unseen = _UNSEEN * max(*asked, elsewhere)
    return any(
        abs(real_level - asked_level) > max(_TOLERANCE * asked_level, unseen)
        for asked_level, real_level in zip(asked, real, strict=True)
    )


class Shortfalls:
    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        self._reviewed_ns = 0
        # By channel, the share by which lateness has changed its average.
        self._latest_errors: dict[int, float] = {}
        self._lasting_errors: dict[int, float] = {}

    def review(self, pulses: Iterable[Pulse], now_ns: int) -> None:
        """Measure the errors. One counts only if the review before had it too, unlike a stall."""
        errors: dict[int, float] = {}
        for pulse in pulses:
            error = -pulse.written_off_ns / pulse.level / max(1, now_ns - self._reviewed_ns)
            pulse.written_off_ns = 0.0
            for channel in range(pulse.channels.bit_length()):
                if pulse.channels >> channel & 1 and abs(error) > _UNSEEN:
                    errors[channel] = errors.get(channel, 0.0) + error
        self._lasting_errors = {
            channel: max(-1.0, (error + self._latest_errors[channel]) / 2)
            for channel, error in errors.items()
            if abs(self._latest_errors.get(channel, 0.0)) > _TOLERANCE / 2
        }
        self._latest_errors, self._reviewed_ns = errors, now_ns

    def find(self, mixer: Mixer, frame: Frame, pace: Pace) -> Iterator[Shortfall]:
        for name in self._driver.spec.lights:
            light = mixer.lights[name]
            lit = any(frame.demand.levels[i] for i in self._own_indices(light))
            if lit and light.bits & frame.status.resting:
                asked, real, cause = self._judge(name, mixer, frame, pace)
                if cause and not misses([sum(asked)], [sum(real)]):
                    cause = f"its channels are out of balance: {cause}"
                if cause:
                    yield Shortfall(name, float(f"{sum(real):.3g}"), cause)

    def _own_indices(self, light: MixedLight) -> list[int]:
        """Leave out the channels that a light has on other chips."""
        return [i for i in light.indices if i < len(self._driver.spec.channels)]

    def _judge(
        self, name: str, mixer: Mixer, frame: Frame, pace: Pace
    ) -> tuple[list[float], list[float], str]:
        """A light's levels as asked for and as they are, and why they differ if they do.

        They are followed from the request to the wire, and the first stage to miss is the cause.
        """
        light, partners = mixer.lights[name], mixer.partners
        plan, indices, demand = frame.plan, self._own_indices(light), partners.own(frame.demand)
        elsewhere = demand.elsewhere.get(name, 0.0) * partners.channels[indices[0]].full_ma
        asked = mixed = [demand.levels[i] for i in indices]
        (brightness, _), _, _ = light.timeline.at(self._driver.clock.now_ns())
        raised_to_faintest = light.palette.share(brightness) == FAINTEST
        if raised_to_faintest:
            asked = [level * luminance(brightness) / FAINTEST for level in mixed]
            elsewhere *= luminance(brightness) / FAINTEST
        delivered = self._driver.delivered_levels(plan)
        planned = [delivered[i] for i in indices]
        pulsed, real = [], []
        for i, level in zip(indices, planned, strict=True):
            if plan.duties and 0 < (duty := plan.duties[i]) < 1:
                level *= pace.possible_duty(duty) / duty
            pulsed.append(level)
            real.append(level * (1 + self._lasting_errors.get(i, 0)))

        if not misses(asked, real, elsewhere):
            cause = ""
        elif misses(mixed, planned, elsewhere) or (not raised_to_faintest and planned == real):
            own_cause = self._driver.shortfall_cause(demand, plan, indices)
            cause = partners.shortfall_cause(frame.demand, name) or own_cause
        elif misses(asked, planned, elsewhere):
            cause = TOO_FAINT
        elif misses(asked, pulsed, elsewhere):
            cause = TOO_SHORT
        else:
            cause = OVERLOADED
        return asked, real, cause
