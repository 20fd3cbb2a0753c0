"""LEDs on the numbered channels of a chip in /sys/class/pwm."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ledd.basics.spec import Channel, ChipSpec, LineSpec
from ledd.transports.sysfs_faults import Missing
from ledd.transports.transport import Transport, as_device, as_whole, plain_channel_name
from ledd_common.errors import InvalidArgs
from ledd_common.findings import Finding
from ledd_common.text import quote
from ledd_service.sysfs_files import Folder, LinuxSysfs

if TYPE_CHECKING:
    from ledd.transports.machine import Machine
    from ledd_service.config.table import Table

PWM_CHIPS = "/sys/class/pwm"
_WRITTEN = ("export", "pwm*/duty_cycle", "pwm*/enable")
_ENABLE_PWM = 'enable one in the device tree (Raspberry Pi: "dtoverlay=pwm-2chan" in config.txt)'


class PwmClass(Transport):
    kind = "pwm"
    invertible = True

    def read_bus(self, table: "Table", enable: LineSpec | None) -> str | None:
        return table.get("pwmchip", _as_pwm_chip, 'its name, from "ledd --detect"')

    def check_neighbour(
        self, chip: ChipSpec, other: ChipSpec, other_transport: Transport, table: "Table"
    ) -> None:
        if isinstance(other_transport, PwmClass) and chip.bus == other.bus:
            table.problem(
                "pwmchip", f"chip {quote(other.name)} has it too; put their lights on one of them"
            )

    def read_channel(self, key: str, value: object, channel: Channel, chip: ChipSpec) -> Channel:
        number = plain_channel_name(key, value).removeprefix("PWM")
        return channel._replace(name=str(as_whole(key, number, 1023)))

    def examine(self, chip: ChipSpec, machine: "Machine") -> Iterator[Finding]:
        if not (folders := pwm_chips(chip.bus)):
            missing = Missing(f"PWM chip {quote(chip.bus)}")
            cure = missing.cure if pwm_chips() else _ENABLE_PWM
            yield Finding("problem", "device", missing.cause, cure)
        for folder in folders:
            yield machine.examine_folder(folder.path, _WRITTEN)


def _as_pwm_chip(key: str, value: object) -> str:
    written = value.rstrip("/") if isinstance(value, str) else value
    chip = as_device(key, written, "pwmchip", PWM_CHIPS)
    if "/" in chip and not re.fullmatch(f"{PWM_CHIPS}/pwmchip[0-9]+", chip):
        raise InvalidArgs(f'{quote(chip)} is neither "pwmchipN" nor a device\'s name')
    return chip


def pwm_chips(wanted: str = "", sysfs: LinuxSysfs | None = None) -> list[Folder]:
    """The chips that have this folder or a device of this name, or else all."""
    # Some kernels list the exported channels beside the chips.
    names = (name for name in Folder(PWM_CHIPS, sysfs).names() if name.startswith("pwmchip"))
    chips = (Folder(f"{PWM_CHIPS}/{name}", sysfs) for name in names)
    return [
        chip for chip in chips if wanted.lower() in ("", chip.path, chip.link("device").lower())
    ]
