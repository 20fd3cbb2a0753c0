"""The client for asyncio.

async with Client() as leds:
    await leds.set("status", color="teal", brightness=30, fade_ms=500)
"""

from collections.abc import Callable, Coroutine, Generator
from functools import wraps
from typing import Any, Generic, ParamSpec, TypeVar

from ledctl.bus.watch import Signal, Watch
from ledctl.core import client
from ledctl.core.claim import Claim
from ledctl.core.client import Outcome
from ledctl.core.keeper import Keeper, Wanted
from ledctl.core.mirror import Changes, Mirror

__all__ = ["Changes", "Claim", "Client", "Keeper", "Mirror", "Outcome", "Signal", "Wanted", "Watch"]

Arguments = ParamSpec("Arguments")
Opened = TypeVar("Opened", Claim, Mirror)


class Opening(Coroutine[Any, Any, Opened], Generic[Opened]):
    """A coroutine that may also stand after `async with`, which then closes its result."""

    def __init__(self, coroutine: Coroutine[Any, Any, Opened]) -> None:
        self._coroutine: Coroutine[Any, Any, Opened] = coroutine

    def __await__(self) -> Generator[Any, None, Opened]:
        return self._coroutine.__await__()

    def send(self, value: Any) -> Any:
        return self._coroutine.send(value)

    def throw(self, *error: Any) -> Any:
        return self._coroutine.throw(*error)

    def close(self) -> None:
        self._coroutine.close()

    async def __aenter__(self) -> Opened:
        self._opened: Opened = await self._coroutine
        return self._opened

    async def __aexit__(self, *error: object) -> None:
        await self._opened.__aexit__(*error)


def _opening(
    method: Callable[Arguments, Coroutine[Any, Any, Opened]],
) -> Callable[Arguments, Opening[Opened]]:
    @wraps(method)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Opening[Opened]:
        return Opening(method(*args, **kwargs))

    return call


class Client(client.Client):
    """Make it in a coroutine, and use it on that event loop."""

    claim = _opening(client.Client.claim)
    mirror = _opening(client.Client.mirror)
