"""The dimmers of claims, and how dimmers multiply."""

from collections.abc import Collection, Sequence
from functools import cached_property, lru_cache
from itertools import pairwise
from math import prod
from typing import NamedTuple

from ledd.lights.claims import Rank
from ledd.lights.track import UNDIMMED, Fade, Track, linearly

_CURVE_SEGMENTS = 8
_MOST_KEYFRAMES = 24


def product(dimmers: Sequence[Track[float]], since_ns: int = 0) -> Track[float]:
    """Multiply dimmers together, from a time on. Like each of them, the result is from 1 to 100."""
    fading = [dimmer for dimmer in dimmers if not dimmer.fixed]
    fixed_percent = 100 * prod(dimmer.target / 100 for dimmer in dimmers if dimmer.fixed)
    times = _keyframe_times(set(fading), len(fading), since_ns) if fading else [0]

    def percent_at(time_ns: int) -> float:
        percent = fixed_percent * prod(dimmer.at(time_ns) / 100 for dimmer in fading)
        return max(1.0, round(percent, 9))

    return Track(tuple((time_ns, percent_at(time_ns)) for time_ns in times), linearly)


def _keyframe_times(fading: Collection[Track[float]], count: int, since_ns: int) -> list[int]:
    corners = {max(since_ns, time_ns) for dimmer in fading for time_ns, _ in dimmer.keyframes}
    times = _thinned_out(sorted(corners))
    if count == 1:
        return times
    # Where fades overlap their product is a curve, which needs keyframes in between.
    between = [
        time_ns
        for start_ns, end_ns in pairwise(times)
        for time_ns in range(start_ns, end_ns, (end_ns - start_ns) // _CURVE_SEGMENTS + 1)
    ]
    return _thinned_out([*between, times[-1]])


def _thinned_out(times: list[int]) -> list[int]:
    """Keep the work from growing with the square of the number of fades."""
    return [*times[: -1 : len(times) // _MOST_KEYFRAMES + 1], times[-1]]


@lru_cache(maxsize=1024)
def combined(own: Track[float], of_claims: Track[float]) -> Track[float]:
    """Multiply a light's own dimmer by that of its claims."""
    return of_claims if own == UNDIMMED else product([own, of_claims])


class ClaimDimmer(NamedTuple):
    track: Track[float]
    fade_out_ms: int | None = None  # how long it takes to lift when its claim ends


class ClaimDimmers:
    """The dimmers on a light, by their claims' ranks. One outlasts its claim until it has lifted.

    Lights that the same claims dim share this, so that a change is worked out once for them all.
    It is never edited.
    """

    def __init__(self, dimmers: dict[Rank, ClaimDimmer], now_ns: int) -> None:
        self._dimmers = dimmers
        self._since_ns = now_ns
        self._products: dict[Rank, Track[float]] = {}

    @cached_property
    def _tracks(self) -> dict[Rank, Track[float]]:
        """Those that still dim or fade. The others are forgotten here, on the first use."""
        tracks = {}
        for rank, (track, _) in self._dimmers.items():
            if track.end_ns > self._since_ns:
                tracks[rank] = track
            elif track.target < 100:
                tracks[rank] = track.fixed_at(track.target)
        self._dimmers = {rank: self._dimmers[rank] for rank in tracks}
        return tracks

    @cached_property
    def lifting(self) -> dict[Rank, Track[float]]:
        """Those that are fading away, some of which no claim has any more."""
        return {rank: track for rank, track in self._tracks.items() if track.target == 100}

    def product_from(self, lowest: Rank) -> Track[float]:
        """What scales the layer of this rank: its claim's own dimmer, and those above it."""
        if not self._tracks:
            return UNDIMMED
        if lowest not in self._products:
            tracks = [track for rank, track in self._tracks.items() if rank >= lowest]
            self._products[lowest] = product(tracks, self._since_ns)
        return self._products[lowest]

    def having(self, rank: Rank, dimmer: ClaimDimmer, now_ns: int) -> "ClaimDimmers":
        return ClaimDimmers(self._dimmers | {rank: dimmer}, now_ns)

    def without(self, ranks: Collection[Rank], now_ns: int) -> "ClaimDimmers":
        """Return these with the dimmers of some claims fading out."""
        lifting = {}
        for rank in self._dimmers.keys() & ranks:
            track, fade_ms = self._dimmers[rank]
            lifting[rank] = ClaimDimmer(track.fading_to(100.0, Fade.lasting(fade_ms, now_ns)))
        return ClaimDimmers(self._dimmers | lifting, now_ns) if lifting else self
