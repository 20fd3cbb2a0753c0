"""What the daemon keeps and logs about the chips' troubles."""

import logging
from collections.abc import Iterable
from functools import partial

from ledd.basics.spec import ChipSpec
from ledd.protocol.messages import ChipHealth, LeftLit
from ledd_common.text import quote

log = logging.getLogger(__name__)


def _log_for_chip(chip: ChipSpec, level: int, message: str) -> None:
    fields = {"LEDD_CHIP": chip.name, "LEDD_LIGHT": ", ".join(chip.lights)}
    log.log(level, "chip %s: %s", quote(chip.name), message, extra=fields)


def log_warning(chip: ChipSpec, warning: str) -> None:
    _log_for_chip(chip, logging.WARNING, f"it reports {warning}")


def log_health_change(chip: ChipSpec, before: ChipHealth, now: ChipHealth) -> None:
    """Log only what has changed, so that a lasting fault is logged once."""
    say = partial(_log_for_chip, chip)
    if now.error and now.error != before.error:
        say(logging.ERROR, f"{now.error}; {now.cure}")
    elif before.error and now.state == "ok":
        say(logging.INFO, "working again")
    if now.resets > before.resets:
        say(logging.WARNING, "it had lost its registers and is set up again; check its supply")
    for warning in now.warnings:
        if warning not in before.warnings:
            log_warning(chip, warning)
    for warning in before.warnings:
        if warning not in now.warnings and now.state == "ok":
            say(logging.INFO, f"it no longer reports {warning}")


def _outputs(chip: ChipSpec) -> set[object]:
    """What must be written to darken a chip."""
    if chip.address is not None:
        return {(chip.bus, chip.address)}
    if chip.enable:
        return {chip.enable}
    return {channel.line or (chip.bus, channel.name) for channel in chip.channels if channel.light}


def has_outputs_of(chip: ChipSpec, other: ChipSpec) -> bool:
    """Whether `chip` is the same hardware as `other`, and drives all that `other` does."""
    return chip.wiring == other.wiring and _outputs(chip) >= _outputs(other)


class Leftovers:
    """The chips that could not be darkened when ledd let go of them. A stop tries them again."""

    def __init__(self) -> None:
        self._failures: list[LeftLit] = []

    @property
    def chips(self) -> list[ChipSpec]:
        return [failure.chip for failure in self._failures]

    @property
    def notes(self) -> list[str]:
        return [f"chip {quote(chip.name)}: {error}" for chip, error, _ in self._failures]

    def add(self, failure: LeftLit) -> None:
        others = [other for other in self._failures if not has_outputs_of(failure.chip, other.chip)]
        if failure not in self._failures:
            _log_for_chip(failure.chip, logging.ERROR, f"{failure.error}; {failure.cure}")
        self._failures = [*others, failure]

    def forget_those_of(self, working: Iterable[ChipSpec]) -> None:
        """Forget those whose outputs a working chip now has, as its lights must stay on."""
        if self._failures:
            taken = {output for chip in working for output in _outputs(chip)}
            self._failures = [each for each in self._failures if not _outputs(each.chip) & taken]
