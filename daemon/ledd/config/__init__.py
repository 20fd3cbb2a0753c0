"""Reads the config, and reports every mistake in it at once."""

import os
from pathlib import Path
from typing import NamedTuple

from ledd.basics.spec import ChipSpec
from ledd.config import hints, scenes
from ledd.config.chips import finish_chips, read_chips
from ledd.config.in_use import InUse
from ledd.config.lights import read_lights
from ledd.config.parking import Parkings, read_parkings
from ledd.lights.catalogue import Catalogue
from ledd_common.names import DEFAULT_CONFIG
from ledd_service.config import files
from ledd_service.config.table import ConfigError, FileFormat, Mistakes

__all__ = ["Config", "ConfigError", "drop_in_folder", "is_unwritten", "load"]

_FORMAT = FileFormat("ledd.d", ("chip", "light", "scene", "pattern"), hints.advise_on_key)


class Config(NamedTuple):
    chips: tuple[ChipSpec, ...]
    catalogue: Catalogue
    on_sleep: Parkings
    on_stop: Parkings
    default_on_boot: bool
    notes: tuple[str, ...]


def drop_in_folder(path: Path) -> Path:
    return path.parent / _FORMAT.drop_in_folder


def is_unwritten(path: Path) -> bool:
    """Whether there is no config yet: neither a ledd.toml nor a drop-in."""
    return _lacks_main_file(path) and not _has_drop_ins(path)


def _lacks_main_file(path: Path) -> bool:
    """No file of another name may be missing, or a misspelt --config would pass for a config."""
    return path.name == Path(DEFAULT_CONFIG).name and not os.path.lexists(path)


def _has_drop_ins(path: Path) -> bool:
    return any(drop_in_folder(path).glob(files.DROP_IN_GLOB))


def load(path: Path) -> Config:
    mistakes = Mistakes(str(path), _FORMAT)
    top = files.read_what_can_be(path, mistakes, _lacks_main_file(path) and _has_drop_ins(path))
    mistakes.raise_any()

    # Unknown tables are reported first, because a misspelt one causes much of what follows.
    top.expect(*hints.TOP_KEYS, "chip", "light", "group", "scene", "pattern")
    top.finish()
    in_use = InUse()
    allocators = read_chips(top, in_use)
    lights = read_lights(top, allocators, in_use)
    chips = finish_chips(top, allocators)
    catalogue = scenes.read(top, lights)
    on_sleep = read_parkings(top, "on_sleep", catalogue)
    on_stop = read_parkings(top, "on_stop", catalogue)
    on_boot = top.choice("on_boot", ("last", "default_scene"))
    if on_boot == "default_scene" and "default_scene" not in top.data:
        top.problem("on_boot", "needs a default_scene; name one beside it")
    mistakes.raise_any()
    notes = tuple(mistakes.notes)
    return Config(chips, catalogue, on_sleep, on_stop, on_boot == "default_scene", notes)
