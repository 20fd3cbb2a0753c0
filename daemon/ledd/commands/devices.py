"""The devices that a config needs, for --check --json and, with --examine, for the doctor."""

import os
import pwd
from collections.abc import Iterator
from pathlib import Path

from ledd.basics.spec import ChipSpec
from ledd.chips import PARTS
from ledd.config import Config
from ledd.transports.gpio import Gpio
from ledd.transports.machine import Machine
from ledd.transports.transport import Transport
from ledd_common.findings import Finding

_SERVICE_USER = "ledd"
_ULEDS = "/dev/uleds"


def _transports(config: Config) -> Iterator[tuple[Transport, ChipSpec]]:
    for chip in config.chips:
        yield PARTS[chip.part].transport, chip
        if chip.enable:
            yield Gpio(), chip


def needed(config: Config) -> list[dict[str, str]]:
    users = {
        (transport.kind, device): chip.name
        for transport, chip in _transports(config)
        for device in transport.devices(chip)
    }
    for light in config.catalogue.lights.values():
        if light.export:
            users["uleds", _ULEDS] = light.chip
    return [{"kind": kind, "device": name, "chip": chip} for (kind, name), chip in users.items()]


def examine(config: Config, machine: Machine) -> list[Finding]:
    found = [
        finding
        for transport, chip in _transports(config)
        for finding in transport.examine(chip, machine)
    ]
    if any(light.export for light in config.catalogue.lights.values()):
        cure = '"sudo modprobe uleds", if the kernel has it; only "export" needs it'
        found += machine.examine_nodes(_ULEDS, [Path(_ULEDS)], cure, "warning")
    return list(dict.fromkeys(found))  # chips on one bus have findings in common


def this_machine(session: bool) -> Machine:
    try:
        return Machine(pwd.getpwuid(os.getuid()) if session else pwd.getpwnam(_SERVICE_USER))
    except KeyError:
        return Machine(None)
