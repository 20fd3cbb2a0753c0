"""Decides which lights the kernel plays, so that ledd need not wake for them."""

from collections.abc import Collection

from ledd.basics.times import MS, NEVER
from ledd.chips.base import Offer, Taken
from ledd.chips.kernel_leds.found_leds import FoundLeds
from ledd.chips.kernel_leds.staircase import slices_of, staircase_of
from ledd.chips.kernel_leds.triggers import Programme, with_trigger
from ledd.timeline.pattern import RunningPattern
from ledd.timeline.timeline import Timeline

# Working out a staircase takes a while. It must not delay a request, nor each one of a stream.
_SETTLE_NS = 200 * MS
_MOST_CHANNELS = 24  # of one light, for the same reason


class Offload:
    def __init__(self) -> None:
        self.programmes: dict[str, Programme] = {}  # by the LED's name
        self.is_outdated = False  # the answer to the last offer may no longer hold
        # For each light that is to repeat a pattern: what it comes to, and when that has settled.
        self._endless: dict[str, tuple[Timeline, int]] = {}
        self._tried: dict[str, dict[str, Programme]] = {}  # its programmes; empty if it is declined

    def reconsider(self) -> None:
        """To be called when LEDs have come or gone, or one has refused its programme."""
        self._tried, self.is_outdated = {}, bool(self._endless)

    def consider(self, offer: Offer, found: FoundLeds, refusing: Collection[str]) -> Taken:
        """Take each light whose LEDs can all play it, unless one is among the `refusing`."""
        endless, tried, until_ns = {}, {}, NEVER
        for light, timeline in offer.timelines.items():
            if not timeline.pattern or not (repeating := _repeating(timeline, timeline.pattern)):
                continue
            if offer.parked:  # it cannot wait, and more triggers will do
                tried[light] = _programmes(light, repeating, found, offer)
                continue
            before, settled_ns = self._endless.get(light, (None, 0))
            if repeating != before:
                settled_ns = offer.now_ns + _SETTLE_NS
            endless[light] = repeating, settled_ns
            from_ns = max(settled_ns, timeline.faded_ns, timeline.pattern.repeats_from_ns)
            if from_ns > offer.now_ns:
                until_ns = min(until_ns, from_ns)
            elif light in self._tried:
                tried[light] = self._tried[light]
            elif found.names_of([light]).isdisjoint(refusing):
                tried[light] = _programmes(light, repeating, found, offer)
        self._endless, self._tried, self.is_outdated = endless, tried, False
        self.programmes = {name: each for own in tried.values() for name, each in own.items()}
        return Taken(frozenset(light for light in tried if tried[light]), until_ns)


def _repeating(timeline: Timeline, running: RunningPattern) -> Timeline | None:
    """Return what it comes to, if that is an endless pattern on the light as a whole."""
    if not timeline.cycle(NEVER - 1):
        return None
    cycle, start_ns, period_ns, *_ = running
    pattern = RunningPattern(cycle, start_ns, period_ns)
    plain = Timeline(timeline.target, (), pattern, timeline.solo, gain=timeline.gain)
    is_plain = plain == timeline._replace(keyframes=(), pattern=pattern, palette=None)
    return plain if is_plain and period_ns % MS == 0 else None


def _programmes(
    light: str, timeline: Timeline, found: FoundLeds, offer: Offer
) -> dict[str, Programme]:
    steps = {channel: count for channel, count in found.steps.items() if channel.light == light}
    channels = list(steps)
    leds = [led for led in found.working.values() if light in led.lights]
    # A hotkey could not be told from a trigger's steps, and a palette needs all its channels.
    needs_ledd = any((channel.follow and not offer.parked) or channel.chip for channel in channels)
    if needs_ledd or len(channels) > _MOST_CHANNELS or any(led.lights != {light} for led in leds):
        return {}
    assert timeline.pattern
    # Without its names and its phase, the work serves every light that plays the same.
    alike = channels if timeline.solo else [c._replace(name="", light="") for c in channels]
    from_zero = timeline._replace(pattern=timeline.pattern._replace(start_ns=0))
    slices = slices_of(from_zero, tuple(alike), tuple(steps.values()))
    programmes = {}
    for led in leds:
        stairs = staircase_of(led, channels, slices) if slices else None
        bare = stairs and Programme(*stairs, timeline.pattern.start_ns)
        if not (programme := bare and with_trigger(bare, led, offer)):
            return {}
        programmes[led.name] = programme
    return programmes
