"""A file for each family of chips, with its keys, its ratings and its driver.

A family's file has `FAMILY`, a `Part` for each value of a config's `driver` key. The file is named
for how those values begin: ncp5623.py has "ncp5623a", and pca963x.py has "pca9632". So nothing
lists the families, and a process imports only those that it uses.
"""

import os
from collections.abc import Iterator, Mapping
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

from ledd.basics.spec import ChipSpec
from ledd.chips.part import Part
from ledd.transports.base import Wires

if TYPE_CHECKING:
    from ledd.chips.base import Driver

_FILES = os.listdir(__path__[0])  # noqa: PTH208, since pathlib would weigh on a timing process
_MODULES = sorted(file[:-3] for file in _FILES if file.endswith(".py") and file != "__init__.py")


@cache
def _parts_in(module: str) -> Mapping[str, Part]:
    """Return nothing for a file that only holds what several families share."""
    return getattr(import_module(f"{__name__}.{module}"), "FAMILY", {})


class _Parts(Mapping[str, Part]):
    """Looking a part up imports its family. Listing the parts imports every family."""

    def __getitem__(self, name: str) -> Part:
        for module in _MODULES:
            if name.startswith(module.rstrip("x")) and name in _parts_in(module):
                return _parts_in(module)[name]
        raise KeyError(name)

    def __iter__(self) -> Iterator[str]:
        return (name for module in _MODULES for name in _parts_in(module))

    def __len__(self) -> int:
        return sum(len(_parts_in(module)) for module in _MODULES)


PARTS: Mapping[str, Part] = _Parts()


def make_driver(spec: ChipSpec, wires: Wires) -> "Driver":
    return PARTS[spec.part].driver(spec, wires)


def process_of(chip: ChipSpec) -> str:
    """Name the timing process that drives a chip."""
    return PARTS[chip.part].shared_process or chip.bus
