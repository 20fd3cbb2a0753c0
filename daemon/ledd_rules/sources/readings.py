"""Runs the sources that the rules need, and keeps the latest reading of each fact."""

from collections.abc import Callable, Collection
from typing import Any

from ledctl import NotRunning
from ledd_rules import facts
from ledd_rules.facts import Fact, Unknown
from ledd_rules.loop import Loop
from ledd_rules.sources.base import Context, Source
from ledd_rules.sources.files import Files
from ledd_rules.sources.network import Network
from ledd_rules.sources.power import Power
from ledd_rules.sources.properties import BusProperties
from ledd_rules.sources.systemd import Systemd
from ledd_rules.sources.thermal import Thermal

# Each source, with the kinds of fact that it reads.
_SOURCES: dict[type[Source], tuple[str, ...]] = {
    Power: (facts.BATTERY.kind, facts.POWER.kind),
    Thermal: (facts.TEMPERATURE.kind,),
    Systemd: (facts.SYSTEM.kind, facts.UNIT_ACTIVE, facts.UNIT_FAILED),
    Network: (facts.ONLINE.kind, facts.LINK_UP),
    Files: (facts.EXISTS,),
    BusProperties: (facts.PROPERTY,),
}


class Readings:
    def __init__(self, loop: Loop, session: bool, on_change: Callable[[], None]) -> None:
        self.snapshot: dict[Fact, Any] = {}
        self._context = Context(loop, self._report, session)
        self._on_change = on_change
        self._sources: dict[type[Source], Source] = {}

    def follow(self, wanted: Collection[Fact]) -> None:
        """Read these facts from now on, and no others. What is known of them is kept."""
        self.snapshot = {fact: value for fact, value in self.snapshot.items() if fact in wanted}
        for source_class, kinds in _SOURCES.items():
            if old := self._sources.pop(source_class, None):
                old.close()
            if own := [fact for fact in wanted if fact.kind in kinds]:
                self._sources[source_class] = source = source_class(self._context, own)
                try:
                    source.start()
                except NotRunning as error:
                    source.report_all(Unknown(str(error)))

    def failures(self) -> set[str]:
        return {value.reason for value in self.snapshot.values() if isinstance(value, Unknown)}

    def _report(self, fact: Fact, reading: object) -> None:
        if fact not in self.snapshot or self.snapshot[fact] != reading:
            self.snapshot[fact] = reading
            self._on_change()
