"""Polls what tells of no change, as most drivers in /sys do not."""

import asyncio
from collections.abc import Callable, Mapping
from time import monotonic

from ledd_rules.facts import Fact, Unknown
from ledd_rules.sources.base import PATIENCE_S, Job, in_thread, next_poll_s
from ledd_rules.steady import Steady
from ledd_service.wakeup import Wakeup

_MERGE_S = 0.3  # some batteries send uevents all the time


async def poll(
    job: Job, read: Callable[[], Mapping[Fact, object]], what: str, wakeup: Wakeup | None = None
) -> None:
    """Report the job's facts at each poll and each wake-up. `what` names them in a message."""
    sensors = {fact: Steady(fact) for fact in job.facts}
    no_answer = dict.fromkeys(job.facts, Unknown(f"{what} gave no answer in {PATIENCE_S} s"))
    reading = in_thread(read)
    while True:
        await asyncio.wait([reading], timeout=PATIENCE_S)
        readings = reading.result() if reading.done() else no_answer
        for fact, sensor in sensors.items():
            job.report(fact, sensor.take(readings[fact], monotonic()))
        due_s = min(next_poll_s(), *(sensor.due_s for sensor in sensors.values()))
        await (wakeup or Wakeup()).sleep(due_s, _MERGE_S)
        # A read that hangs is waited for again, so that threads do not pile up behind it.
        if readings is not no_answer:
            reading = in_thread(read)
