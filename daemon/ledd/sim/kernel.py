"""What the models of the kernel's classes have in common: files that fail as sysfs does."""

import os
from abc import ABC, abstractmethod

from ledd.sim.model import Model
from ledd.spec import ChipSpec


def refusal(code: int) -> OSError:
    return OSError(code, os.strerror(code))


class KernelModel(Model, ABC):
    """A path is given as its parts below the class's folder."""

    udev_ns = 30_000_000  # for how long a new file is root's

    @abstractmethod
    def fit(self, spec: ChipSpec) -> None:
        """Plug in whatever a config names that is not there yet."""

    @abstractmethod
    def names(self, path: list[str]) -> list[str]: ...

    @abstractmethod
    def read_file(self, path: list[str]) -> str: ...

    @abstractmethod
    def write_file(self, path: list[str], text: str, time_ns: int) -> None: ...

    def link(self, path: list[str]) -> str:
        return ""
