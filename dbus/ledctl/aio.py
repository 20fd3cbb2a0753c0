"""The client for asyncio.

async with Client() as leds:
    await leds.set("status", color="teal", brightness=30, fade_ms=500)
"""

import asyncio
from typing import cast

from ledctl.bus.connection import TIMEOUT_S
from ledctl.bus.loop import Loop
from ledctl.bus.watch import Signal, Watch
from ledctl.core import client
from ledctl.core.claim import Claim
from ledctl.core.client import Outcome
from ledctl.core.keeper import Keeper, Wanted
from ledctl.core.mirror import Changes, Mirror

__all__ = [
    "Changes",
    "Claim",
    "Client",
    "Keeper",
    "Mirror",
    "Outcome",
    "Signal",
    "Wanted",
    "Watch",
    "running_loop",
]


def running_loop() -> Loop:
    """Return asyncio's loop, which has all the methods of a `Loop`."""
    return cast(Loop, asyncio.get_running_loop())


class Client(client.Client):
    """Make it in a coroutine, and use it on that event loop."""

    def __init__(
        self,
        session: bool = False,
        *,
        start: bool = True,
        timeout_s: float = TIMEOUT_S,
        reconnect: bool = False,
    ) -> None:
        loop = running_loop()
        super().__init__(loop, session, start=start, timeout_s=timeout_s, reconnect=reconnect)
