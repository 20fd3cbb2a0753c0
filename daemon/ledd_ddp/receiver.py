"""Holds a claim while frames come, and counts the packets that it drops."""

import asyncio
import logging
import socket
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

from ledctl import LeddError, NotRunning
from ledctl.aio import Client, Keeper, Wanted
from ledctl.bus.watch import News
from ledd_common.errors import InvalidArgs
from ledd_common.names import BUS_NAME
from ledd_common.text import plural
from ledd_ddp.packets import Assembler, BadPacket
from ledd_service import notify

_SILENCE_S = 2.5  # DDP has no goodbye, and WLED waits as long.
_REPORT_EVERY_S = 60
_LONGEST_PACKET = 1 << 16
_KEY = "the only claim"


class DroppedPackets:
    """The first is reported at once, and then the totals once a minute, so no log fills up."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()  # by cause
        self._reported = 0
        self._is_pausing = False

    def add(self, cause: str) -> None:
        self._counts[cause] += 1
        if not self._is_pausing:
            self.report()

    def report(self) -> None:
        self._is_pausing = (total := self._counts.total()) > self._reported
        if self._is_pausing:
            causes = ", ".join(f"{count} {cause}" for cause, count in self._counts.most_common())
            logging.warning("%s", text := f"dropped {plural(total, 'packet')} so far: {causes}")
            notify.status(text)
            self._reported = total
            asyncio.get_running_loop().call_later(_REPORT_EVERY_S, self.report)


class Receiver:
    def __init__(
        self, client: Client, listener: socket.socket, targets: Sequence[str], priority: int
    ) -> None:
        self.dropped = DroppedPackets()
        self._client, self._listener, self._targets = client, listener, targets
        self._loop = asyncio.get_running_loop()
        # The lights of a claim's looks are joined in the order of those.
        looks: dict[str, object] = {target: {} for target in targets}
        self._wanted = Wanted("", {}, {"priority": priority, "program": "ledd-ddp", "looks": looks})
        self._keeper: Keeper[str] = Keeper(client, self._on_change)
        self._assembler = Assembler(0)
        self._silence: asyncio.TimerHandle | None = None  # ends the claim, while there is one
        self._problem = ""

    async def run(self) -> None:
        """Raise if the first ledd that answers does not know a target."""
        self._loop.add_reader(self._listener, self._receive)
        news = News(self._client.connection, BUS_NAME, "Reloaded")
        while await news.wait():  # The number of pixels may have changed.
            try:
                pixels = await self._client.frame_size(self._targets) // 3
            except LeddError as error:
                if error.name == "NotFound" and not self._assembler.pixels:
                    raise
                self._warn_of(error)
            else:
                self._problem = ""
                if pixels != self._assembler.pixels:
                    logging.info("a frame has %s", plural(pixels, "pixel"))
                    self._assembler = Assembler(pixels)

    def _receive(self) -> None:
        try:
            packet = self._listener.recv(_LONGEST_PACKET)
            frame = self._assembler.take(packet) if self._assembler.pixels else None
        except BlockingIOError:  # Its checksum was wrong.
            return
        except BadPacket as error:
            self.dropped.add(str(error))
            return
        if frame:
            if self._silence:
                self._silence.cancel()
            else:
                self._keeper.want({_KEY: self._wanted})
            with suppress(InvalidArgs):  # The news of a reload is on its way.
                self._keeper.show(_KEY, frame)
            self._silence = self._loop.call_later(_SILENCE_S, self._end_claim)

    def _end_claim(self) -> None:
        self._keeper.want({})
        self._assembler, self._silence = Assembler(self._assembler.pixels), None

    def _on_change(self) -> None:
        # After a reload the last frame may have the old length, and the next one mends that.
        if (error := self._keeper.refusals.get(_KEY)) and error.name != "InvalidArgs":
            self._warn_of(error)

    def _warn_of(self, error: LeddError) -> None:
        if str(error) != self._problem:
            self._problem = str(error)
            waits = isinstance(error, NotRunning)
            logging.warning("%s: %s", "waiting" if waits else "frames cannot show", error)
