"""Reads the config, and reports every mistake in it at once."""

from dataclasses import dataclass
from pathlib import Path

from ledd.basics.spec import ChipSpec
from ledd.config import hints, scenes
from ledd.config.chips import read_chips
from ledd.config.lights import read_lights
from ledd.config.transports import InUse, transport_of
from ledd.config.transports.base import Device
from ledd.lights.catalogue import Catalogue
from ledd_service.config import files
from ledd_service.config.table import ConfigError, FileFormat

__all__ = ["Config", "ConfigError", "load"]

_FORMAT = FileFormat("ledd.d", ("chip", "light", "scene", "pattern"), hints.advise_on_key)


@dataclass(frozen=True)
class Config:
    chips: tuple[ChipSpec, ...]
    catalogue: Catalogue
    keep_on_stop: bool
    default_on_boot: bool
    notes: tuple[str, ...]

    def devices(self) -> list[dict[str, object]]:
        """The devices that it needs, each as a path, a name or a label; empty for any GPIO chip."""
        needed = {
            device: chip.name
            for chip in self.chips
            for device in transport_of(chip.part).devices(chip)
        }
        for light in self.catalogue.lights.values():
            if light.export:
                needed[Device("uleds", "/dev/uleds")] = light.chip
        return [_describe_device(device, chip) for device, chip in needed.items()]


def _describe_device(device: Device, chip: str) -> dict[str, object]:
    fields: dict[str, object] = {"kind": device.kind, "device": device.name, "chip": chip}
    if device.kind == "spi":
        fields |= {
            "frame_bytes": device.frame_bytes,
            "needs_steady_clock": device.needs_steady_clock,
        }
    return fields


def load(path: Path) -> Config:
    top = files.read(path, _FORMAT)

    # Unknown tables are reported first, because a misspelt one causes much of what follows.
    top.expect(*hints.TOP_KEYS, "chip", "light", "group", "scene", "pattern")
    top.finish()
    on_stop = top.choice("on_stop", ("off", "keep"))
    in_use = InUse()
    chips, lights = read_lights(top, read_chips(top, in_use), in_use)
    catalogue = scenes.read(top, lights)
    on_boot = top.choice("on_boot", ("last", "default_scene"))
    if on_boot == "default_scene" and "default_scene" not in top.data:
        top.problem("on_boot", "needs a default_scene; name one beside it")
    top.mistakes.raise_any()
    notes = tuple(top.mistakes.notes)
    return Config(chips, catalogue, on_stop == "keep", on_boot == "default_scene", notes)
