"""How a task of a service on asyncio waits for its next piece of work."""

import asyncio
from collections.abc import Collection
from contextlib import ExitStack
from math import inf


class Wakeup(asyncio.Event):
    """Set whenever something may have changed. However often that is, it wakes its task once."""

    async def sleep(
        self,
        until_s: float = inf,
        merge_s: float = 0,
        readable: Collection[int] = (),
        writable: Collection[int] = (),
    ) -> None:
        """Wait until it is set, the time has come or a descriptor is ready.

        Unless the time has come, it waits `merge_s` more for the rest of a burst.
        """
        loop = asyncio.get_running_loop()
        with ExitStack() as waiting:
            for descriptor in readable:
                loop.add_reader(descriptor, self.set)
                waiting.callback(loop.remove_reader, descriptor)
            for descriptor in writable:
                loop.add_writer(descriptor, self.set)
                waiting.callback(loop.remove_writer, descriptor)
            if until_s < inf:
                waiting.callback(loop.call_at(until_s, self.set).cancel)
            await self.wait()
        if merge_s:
            await asyncio.sleep(min(merge_s, until_s - loop.time()))
        self.clear()
