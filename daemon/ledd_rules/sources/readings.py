"""Runs the sources that the rules need, and keeps the latest reading of each fact."""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Callable, Collection
from time import monotonic
from typing import Any

from ledctl.bus.connection import Connection
from ledd_rules import facts
from ledd_rules.facts import Fact
from ledd_rules.sources.base import Job, next_poll_s
from ledd_rules.sources.files import follow_files
from ledd_rules.sources.network import follow_network
from ledd_rules.sources.power import follow_power
from ledd_rules.sources.properties import Property
from ledd_rules.sources.systemd import Systemd
from ledd_rules.sources.temperature import follow_temperature
from ledd_rules.sources.values import follow_value
from ledd_service.wakeup import Wakeup

Source = Callable[[Job], Awaitable[None]]

_OF_SYSTEMD = (facts.SYSTEM.kind, facts.UNIT_ACTIVE, facts.UNIT_FAILED)
_SOURCES: dict[str, Source] = {
    facts.BATTERY.kind: follow_power,
    facts.POWER.kind: follow_power,
    facts.TEMPERATURE.kind: follow_temperature,
    facts.ONLINE.kind: follow_network,
    facts.LINK_UP: follow_network,
    facts.EXISTS: follow_files,
    facts.PROPERTY: lambda job: Property(job).run(),
    **dict.fromkeys(_OF_SYSTEMD, lambda job: Systemd(job).run()),
    **dict.fromkeys(facts.VALUES, follow_value),
}


def _job_key(fact: Fact) -> object:
    """The facts of one source that have the same key are read by one job."""
    if fact.kind in (facts.PROPERTY, *facts.VALUES):
        return fact  # So a service or a file that hangs stalls no other.
    return fact.kind if fact.kind in _OF_SYSTEMD else None


class Readings:
    def __init__(self, connection: Connection, on_change: Wakeup) -> None:
        self.snapshot: dict[Fact, Any] = {}
        self._connection = connection
        self._on_change = on_change
        self._wanted: Collection[Fact] = ()
        self._tasks: dict[tuple[Source, frozenset[Fact]], asyncio.Task[None]] = {}

    def follow(self, wanted: Collection[Fact]) -> None:
        """Read these facts from now on, and no others. What is known of them is kept."""
        self._wanted = {fact for fact in wanted if fact != facts.CLOCK}
        self.snapshot = {fact: value for fact, value in self.snapshot.items() if fact in wanted}
        shares: defaultdict[tuple[Source, object], set[Fact]] = defaultdict(set)
        for fact in self._wanted:
            shares[_SOURCES[fact.kind], _job_key(fact)].add(fact)
        jobs = {(source, frozenset(own)) for (source, _), own in shares.items()}
        for job in self._tasks.keys() - jobs:
            self._tasks.pop(job).cancel()
        for job in jobs - self._tasks.keys():
            self._tasks[job] = asyncio.create_task(self._run(*job))

    async def wait_for_all(self, most_s: float) -> None:
        """Wait until each source has answered, or the time is up."""
        end_s = monotonic() + most_s
        while len(self.snapshot) < len(self._wanted) and monotonic() < end_s:
            await self._on_change.sleep(end_s)

    async def _run(self, source: Source, own: Collection[Fact]) -> None:
        job = Job(own, self._report, self._connection)
        while True:
            try:
                await source(job)
            except Exception as error:  # Whatever one source meets, the other rules go on.
                kinds = " and ".join(sorted({fact.kind for fact in own}))
                job.report_unknown(f"{kinds} cannot be read: {error!r}")
            await asyncio.sleep(next_poll_s() - monotonic())

    def _report(self, fact: Fact, reading: object) -> None:
        if fact not in self.snapshot or self.snapshot[fact] != reading:
            self.snapshot[fact] = reading
            self._on_change.set()
