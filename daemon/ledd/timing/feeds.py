"""The frames of other programs, in a timing process: which are open, and whom they reach."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING

from ledd.protocol.messages import Update
from ledd.timeline.feed import Feed
from ledd.timeline.timeline import Timeline

if TYPE_CHECKING:
    from ledd_common.frames import FrameMemory


class OpenFeeds:
    def __init__(self) -> None:
        self.sources: dict[int, FrameMemory] = {}  # by number
        self._feeds: dict[str, Feed] = {}  # by light

    def attach(self, update: Update) -> Mapping[str, Timeline]:
        """Return its timelines with this process's own sources, which are opened if need be."""
        if not (update.feeds or self._feeds):
            return update.timelines
        from ledd_common.frames import FrameMemory  # late, because most buses get no frames

        for number in update.feeds.keys() - self.sources.keys():
            self.sources[number] = FrameMemory(*update.feeds[number])
            self.sources[number].read()
        timelines = dict(update.timelines)
        for light, timeline in update.timelines.items():
            self._feeds.pop(light, None)
            if feed := timeline.feed:
                feed = self._feeds[light] = feed._replace(source=self.sources[feed.number])
                timelines[light] = timeline._replace(feed=feed)
        return timelines

    def keep_those_of(self, lights: Iterable[str]) -> None:
        """Close the sources that none of these lights shows, so that they wake nobody."""
        if self.sources:
            self._feeds = {light: self._feeds[light] for light in lights if light in self._feeds}
            for number in self.sources.keys() - {feed.number for feed in self._feeds.values()}:
                self.sources.pop(number).close()

    def changed_lights(self) -> Iterator[str]:
        """Read the newest frames."""
        frames = {number: (each.frame, each.read()) for number, each in self.sources.items()}
        for light, (number, start, end, _) in self._feeds.items():
            old, new = frames[number]
            if old[start:end] != new[start:end]:
                yield light
