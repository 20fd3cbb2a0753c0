"""Chips that could not be darkened when ledd let go of them."""

import logging
from collections.abc import Iterable

from ledd.protocol.messages import LeftLit
from ledd.spec import ChipSpec
from ledd.supervisor.health_log import log_for_chip
from ledd_common.text import quote


def outputs(chip: ChipSpec) -> set[object]:
    """What must be written to darken a chip."""
    if chip.address is not None:
        return {(chip.bus, chip.address)}
    if chip.enable:
        return {chip.enable}
    return {channel.line or (chip.bus, channel.name) for channel in chip.channels if channel.light}


def covers(chip: ChipSpec, other: ChipSpec) -> bool:
    """Whether driving `chip` leaves nothing of `other` unattended."""
    return chip.wiring == other.wiring and outputs(chip) >= outputs(other)


class Leftovers:
    def __init__(self) -> None:
        self._failures: list[LeftLit] = []

    @property
    def chips(self) -> list[ChipSpec]:
        return [failure.chip for failure in self._failures]

    @property
    def notes(self) -> list[str]:
        return [f"chip {quote(chip.name)}: {error}" for chip, error, _ in self._failures]

    def add(self, failure: LeftLit) -> None:
        others = [other for other in self._failures if not covers(failure.chip, other.chip)]
        if failure not in self._failures:
            log_for_chip(failure.chip, logging.ERROR, f"{failure.error}; {failure.cure}")
        self._failures = [*others, failure]

    def forget_those_of(self, working: Iterable[ChipSpec]) -> None:
        """Darkening these later would put out what a working chip shows."""
        if self._failures:
            taken = {output for chip in working for output in outputs(chip)}
            self._failures = [each for each in self._failures if not outputs(each.chip) & taken]
