"""Keeps the pixels of the rows that are on the screen up to date, and asks for no others."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from time import monotonic

from ledctl import LeddError
from ledctl.bus.loop import Timer
from ledctl.core.client import Client
from ledctl.core.mirror import Mirror

MOST_PIXELS = 96  # of a longer row, this many are picked evenly
_SHORTEST_PAUSE_S = 1 / 30


class PixelFeed:
    """`on_pixels` is given a row's name, and its pixels as `sample_swatches` has them."""

    def __init__(
        self, client: Client, mirror: Mirror, on_pixels: Callable[[str, list[bytes]], None]
    ) -> None:
        self._client, self._mirror, self._on_pixels = client, mirror, on_pixels
        self._loop = client.connection.loop
        self._on_screen: frozenset[str] = frozenset()
        self._outdated: set[str] = set()
        self._fade_ends: dict[str, Timer] = {}
        self._is_fetching = False

    def watch(self, on_screen: Iterable[str]) -> None:
        """A row that comes back into view may have moved meanwhile."""
        before, self._on_screen = self._on_screen, frozenset(on_screen)
        self.refresh(self._on_screen - before)

    def refresh(self, lights: Iterable[str]) -> None:
        known = self._mirror.lights
        self._outdated |= {n for n in self._on_screen & {*lights} if n in known and known[n].pixels}
        if self._outdated and not self._is_fetching:
            self._is_fetching = True
            self._loop.create_task(self._fetch())

    async def _fetch(self) -> None:
        while rows := list(self._outdated & self._mirror.lights.keys()):
            self._outdated.clear()
            for name in rows:
                self._refresh_after_fade(name)
            with suppress(LeddError):  # A reload or a stop, which the mirror will soon report.
                found = await self._client.sample_swatches(rows, MOST_PIXELS)
                for name, (_whole_light, *pixels) in zip(rows, found, strict=True):
                    self._on_pixels(name, pixels)
            await self._client.sleep(_SHORTEST_PAUSE_S)
        self._is_fetching = False

    def _refresh_after_fade(self, name: str) -> None:
        """Without animations nothing follows a fade, and the row would stay at its start."""
        if timer := self._fade_ends.pop(name, None):
            timer.cancel()
        if (left_s := self._mirror.lights[name].fade_end_us / 1e6 - monotonic()) > 0:
            self._fade_ends[name] = self._loop.call_later(left_s, lambda: self.refresh([name]))
