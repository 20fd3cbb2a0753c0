"""What every transport tells the config reader, the doctor and the installer."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, ClassVar

from ledd.basics.spec import Channel, ChipSpec, LineSpec
from ledd.transports.base import Wires
from ledd_common.errors import InvalidArgs
from ledd_common.findings import Finding
from ledd_common.text import quote

# A timing process imports its transport too. It reads no config and examines no machine, and so is
# spared the code for those, here and in the readers at the end.
if TYPE_CHECKING:
    from ledd.transports.machine import Machine
    from ledd_service.config.table import Table


class Transport(ABC):
    """A way to reach a chip. Each part has an instance, with what is particular to that part."""

    kind: ClassVar[str]  # of its devices, as "ledd --check --json" lists them
    nodes: ClassVar[str] = ""  # a glob in /dev, to which the service needs access, if it has any
    invertible: ClassVar[bool] = False  # its lights take the key active_low
    kernel_leds: ClassVar[bool] = False  # the kernel and other programs can set its outputs too
    has_pixels: ClassVar[bool] = False  # its lights are rows of pixels, and name no channels
    also_answers: int | None = None  # a second address that the part has until it is set up

    @abstractmethod
    def read_bus(self, table: "Table", enable: LineSpec | None) -> str | None:
        """Read the key of a [chip.NAME] table that says where the chip is. None after a mistake."""

    def read_address(self, table: "Table") -> int | None:
        return None

    def check_neighbour(  # noqa: B027
        self, chip: ChipSpec, other: ChipSpec, other_transport: "Transport", table: "Table"
    ) -> None:
        """Report to the chip's table if it is in the way of another chip of the config."""

    def is_multicolour(self, value: object) -> bool:
        """Whether `value` names one LED with a red, a green and a blue."""
        return False

    def one_colour_of(self, colour: str, value: object) -> object:
        """Return the channel that `value` means, where a light gives it for several colours."""
        return value

    def read_channel(self, key: str, value: object, channel: Channel, chip: ChipSpec) -> Channel:
        """Return `channel` with the name that `value` gives it, or raise a LeddError.

        This is needed only where a part does not list its channels.
        """
        raise NotImplementedError

    def open_port(self, chip: ChipSpec, wires: Wires) -> Any:  # noqa: B027
        """Return the driver's `port`, or None if the chip has no device node to itself."""

    def devices(self, chip: ChipSpec) -> Iterable[str]:
        """Return the path, name or label of each device that the chip needs."""
        return [chip.bus]

    @abstractmethod
    def examine(self, chip: ChipSpec, machine: "Machine") -> Iterator[Finding]:
        """Find out, without opening them, whether the chip's devices are there and usable."""


def as_whole(key: str, value: object, highest: int) -> int:
    from ledd_common import values
    from ledd_service.config.table import as_number

    return values.whole(key, as_number(value), 0, highest)


def as_text(key: str, value: object) -> str:
    from ledd_service.config.table import as_name

    return as_name(key, value)


def plain_channel_name(key: str, value: object) -> str:
    """Return the name in capitals, without the spaces and dashes that people put into it."""
    written = as_text(key, value)
    if re.match(r"-\s*\d", written):
        raise InvalidArgs(f"{written} is no channel; their numbers are not negative")
    return re.sub(r"[\s_-]", "", written).upper()


def as_device(key: str, value: object, node: str, folder: str = "/dev") -> str:
    """Turn a number or a node's name into its path. Other text is a path, a label or a name."""
    if not isinstance(value, str):
        return f"{folder}/{node}{as_whole(key, value, 65535)}"
    text = value.strip()
    if numbered := re.fullmatch(rf"(?:(?:{folder}/)?{node})?([0-9]{{1,5}})", text, re.IGNORECASE):
        return f"{folder}/{node}{int(numbered[1])}"
    if not text or not text.isprintable() or len(text) > 255:
        raise InvalidArgs(f"{quote(text)} is no number, path or name of a device")
    return text
