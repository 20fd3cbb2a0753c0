"""Polls what tells of no change. Each read is in a thread, since a driver or a mount may hang."""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import suppress
from threading import Thread
from time import monotonic

from ledd_rules.facts import Fact, Unknown
from ledd_rules.sources.base import Job, Wakeup, next_poll_s
from ledd_rules.steady import Steady

Read = Callable[[], Mapping[Fact, object]]

_PATIENCE_S = 3
_MERGE_S = 0.3  # some batteries send uevents all the time


async def poll(job: Job, read: Read, what: str, wakeup: Wakeup) -> None:
    """Report the job's facts at each poll and each wake-up. `what` names them in a message."""
    sensors = {fact: Steady(fact) for fact in job.facts}
    no_answer = dict.fromkeys(job.facts, Unknown(f"{what} gave no answer in {_PATIENCE_S} s"))
    reading = _start(read)
    while True:
        await asyncio.wait([reading], timeout=_PATIENCE_S)
        readings = reading.result() if reading.done() else no_answer
        for fact, sensor in sensors.items():
            job.report(fact, sensor.take(readings[fact], monotonic()))
        await wakeup.sleep(min(next_poll_s(), *(each.due_s for each in sensors.values())), _MERGE_S)
        # A read that hangs is waited for again, so that threads do not pile up behind it.
        if readings is not no_answer:
            reading = _start(read)


def _start(read: Read) -> asyncio.Future[Mapping[Fact, object]]:
    """An executor would not do, because the process cannot exit while one of its threads hangs."""
    loop = asyncio.get_running_loop()
    future: asyncio.Future[Mapping[Fact, object]] = loop.create_future()

    def run() -> None:
        with suppress(RuntimeError):  # The loop has closed meanwhile.
            try:
                loop.call_soon_threadsafe(future.set_result, read())
            except Exception as error:  # The source's task raises it.
                loop.call_soon_threadsafe(future.set_exception, error)

    Thread(target=run, daemon=True).start()
    return future
