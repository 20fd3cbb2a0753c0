"""A trial is a client's change to the config, for bring-up. It is never saved. Pure."""

from collections.abc import Mapping
from typing import NamedTuple

from ledd.basics.spec import COMPONENTS, ChipSpec
from ledd.config import Config
from ledd.config.patterns import read_lone_pattern
from ledd.control import probes
from ledd.lights.patterns import Pattern
from ledd.timeline.timeline import Timeline
from ledd_common import values
from ledd_common.colour.shade import WHITE_RGB, Shade
from ledd_common.errors import InvalidArgs
from ledd_common.text import quote

TRIED_PATTERN = "(trial)"

Options = Mapping[str, object]
Answer = dict[str, object]


class Trial(NamedTuple):
    owner: str = ""  # the client's bus name; "" while there is no trial
    chips: Mapping[str, ChipSpec] = {}  # to drive in place of the config's
    timelines: Mapping[str, Timeline] = {}  # of the lights that only those have
    patterns: Mapping[str, Pattern] = {}

    def without_chips(self) -> "Trial":
        return self._replace(chips={}, timelines={})


def parse_trial(config: Config, owner: str, given: Options) -> tuple[Trial, Answer]:
    """Read the argument of the method Try, which dbus/org.ledd1.xml explains."""
    readers = {"chip": _one_channel, "light": _balance, "toml": _pattern}
    for key, read in readers.items():
        if key in given:
            trial, answer = read(config, values.text(key, given[key]), given)
            return trial._replace(owner=owner), answer
    values.only_keys("key", given, readers)
    return Trial(), {}


def _one_channel(config: Config, name: str, given: Options) -> tuple[Trial, Answer]:
    values.only_keys("key", given, ("chip", "step", "brightness"))
    chips = {chip.name: chip for chip in config.chips}
    chip = chips[values.find("chip", name, chips)]
    every = probes.probes_of(chip)
    probe = every[values.whole("step", given.get("step", 0), 0, len(every) - 1)]
    brightness = values.number("brightness", given.get("brightness", 100), 0, 100)
    trial = Trial(
        chips={chip.name: probes.wired_for(chip, probe)},
        timelines={probes.PROBE_LIGHT: Timeline(Shade(brightness, WHITE_RGB), solo=probe.name)},
    )
    return trial, {
        "steps": len(every),
        "channel": probe.name,
        "light": probe.light,
        "component": COMPONENTS[probe.component],
        "caveat": probes.caveat(chip),
    }


def _balance(config: Config, name: str, given: Options) -> tuple[Trial, Answer]:
    lights = config.catalogue.lights
    light = lights[values.find("light", name, lights)]
    if not light.dimmable:
        raise InvalidArgs(f"{quote(light.name)} is only on or off, so it has no balance to find")
    balance = {COMPONENTS[channel.component]: channel.balance for channel in light.wiring}
    values.only_keys("key", given, ("light", *balance))
    balance = {key: values.number(key, given.get(key, own), 0, 1) for key, own in balance.items()}

    def balanced(chip: ChipSpec) -> ChipSpec:
        channels = (
            c._replace(balance=balance[COMPONENTS[c.component]]) if c.light == light.name else c
            for c in chip.channels
        )
        return chip._replace(channels=tuple(channels), partners=tuple(map(balanced, chip.partners)))

    chips = {chip.name: balanced(chip) for chip in config.chips if light.name in chip.needed_lights}
    return Trial(chips=chips), {key: balance[key] for key in COMPONENTS if key in balance}


def _pattern(_config: Config, toml: str, given: Options) -> tuple[Trial, Answer]:
    values.only_keys("key", given, ("toml", "pattern"))
    pattern = read_lone_pattern(toml, values.text("pattern", given.get("pattern", "")))
    return Trial(patterns={TRIED_PATTERN: pattern}), {"pattern": TRIED_PATTERN}
