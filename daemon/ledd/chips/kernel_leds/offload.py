"""Decides which lights the kernel plays, so that ledd need not wake for them."""

from collections.abc import Collection
from typing import NamedTuple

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


class _Endless(NamedTuple):
    """A light that is to do nothing but repeat a pattern."""

    timeline: Timeline  # with its fades over
    from_ns: int
    programmes: dict[str, Programme] | None = None  # by LED; empty if declined, None if not tried


class Offload:
    def __init__(self) -> None:
        self.programmes: dict[str, Programme] = {}  # by the LED's name
        self.is_outdated = False  # the answer to the last offer may no longer hold
        self._lights: dict[str, _Endless] = {}

    def reconsider(self) -> None:
        """To be called when LEDs have come or gone, or one has refused its programme."""
        self._lights = {name: each._replace(programmes=None) for name, each in self._lights.items()}
        self.is_outdated = bool(self._lights)

    def end(self) -> None:
        self.programmes, self._lights, self.is_outdated = {}, {}, False

    def consider(self, offer: Offer, found: FoundLeds, refusing: Collection[str]) -> Taken:
        """Take each light whose LEDs can all play it, unless one is among the `refusing`.

        More triggers will do for a parked light, so its LEDs are tried again.
        """
        before = {} if offer.parked else self._lights
        self.end()
        until_ns = NEVER
        for light, timeline in offer.timelines.items():
            if not (repeating := _repeating(timeline)):
                continue
            assert timeline.pattern
            own = before.get(light)
            if not own or own.timeline != repeating:
                own = _Endless(repeating, offer.now_ns + _SETTLE_NS)
            from_ns = max(own.from_ns, timeline.faded_ns, timeline.pattern.repeats_from_ns)
            if from_ns > offer.now_ns and not offer.parked:
                until_ns, own = min(until_ns, from_ns), own._replace(programmes=None)
            elif own.programmes is None:
                is_refused = not offer.parked and found.names_of([light]).intersection(refusing)
                programmes = {} if is_refused else _programmes(light, repeating, found, offer)
                own = own._replace(programmes=programmes)
            self._lights[light] = own
            self.programmes |= own.programmes or {}
        taken = frozenset(light for light, own in self._lights.items() if own.programmes)
        if offer.parked:
            self._lights = {}
        return Taken(taken, until_ns)


def _repeating(timeline: Timeline) -> Timeline | None:
    """Return what it comes to, if that is an endless pattern on the light as a whole."""
    if not timeline.pattern or not timeline.cycle(NEVER - 1):
        return None
    cycle, start_ns, period_ns, *_ = timeline.pattern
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
