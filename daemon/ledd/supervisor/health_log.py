"""Logs what has changed about a chip's health, once."""

import logging
from functools import partial

from ledd.protocol.messages import ChipHealth
from ledd.spec import ChipSpec
from ledd_common.text import quote

log = logging.getLogger(__name__)


def log_for_chip(chip: ChipSpec, level: int, message: str) -> None:
    fields = {"LEDD_CHIP": chip.name, "LEDD_LIGHT": ", ".join(chip.lights)}
    log.log(level, "chip %s: %s", quote(chip.name), message, extra=fields)


def log_health_change(chip: ChipSpec, before: ChipHealth, now: ChipHealth) -> None:
    say = partial(log_for_chip, chip)
    if now.error and now.error != before.error:
        say(logging.ERROR, f"{now.error}; {now.cure}")
    elif before.error and now.state == "ok":
        say(logging.INFO, "working again")
    if now.resets > before.resets:
        say(logging.WARNING, "it had lost its registers and is set up again; check its supply")
    for warning in now.warnings:
        if warning not in before.warnings:
            say(logging.WARNING, f"it reports {warning}")
    for warning in before.warnings:
        if warning not in now.warnings and now.state == "ok":
            say(logging.INFO, f"it no longer reports {warning}")
