"""Lights the channels of a chip one at a time, whether or not a light has them. Pure."""

from typing import NamedTuple

from ledd.basics.spec import BLUE, COMPONENTS, GREEN, RED, WHITE, Channel, ChipSpec
from ledd.chips import PARTS
from ledd.chips.currents import EPSILON
from ledd.chips.part import MILLIAMPS
from ledd.chips.strip import FULL_CODE
from ledd.lights.catalogue import ALL
from ledd_common.errors import Failed
from ledd_common.text import quote

PROBE_MA = 5.0
PROBE_LIGHT = ALL  # No light of the config can have this name.
# Where a resistor sets the current, this keeps the average of up to 125 mA within PROBE_MA.
PROBE_DUTY = 0.04


class Probe(NamedTuple):
    """One channel that can be lit alone, with what the config says of it."""

    name: str
    light: str  # "" if none has it
    component: int
    pixel: int | None = None


def probes_of(chip: ChipSpec) -> list[Probe]:
    """Return them in the order in which to light them, or raise if that cannot be done safely."""
    part, name = PARTS[chip.part], quote(chip.name)
    if part.transport.has_pixels:
        owners = {pixel: channel.light for channel in chip.channels for pixel in channel.pixels}
        places = [(0, colour) for colour in _colours_of(chip)]
        places += [(pixel, RED) for pixel in range(1, chip.options["pixels"])]
        return [Probe(f"{n}/{COMPONENTS[c]}", owners.get(n, ""), c, n) for n, c in places]
    if not part.channels:
        raise Failed(f"chip {name} has only the channels that its lights name; identify those")
    if part.one_level:
        raise Failed(
            f"the {chip.part} lights all its channels together, and cannot keep to {PROBE_MA:g} mA "
            f"as it wakes; to see them, turn on a light of chip {name}"
        )
    probes = [Probe(c.name, c.light, c.component) for c in chip.channels if _level(chip, c)]
    if not probes:
        raise Failed(f"no channel of chip {name} can keep to {PROBE_MA:g} mA; identify its lights")
    return probes


def caveat(chip: ChipSpec) -> str:
    """Say where the chip cannot keep to PROBE_MA at every instant."""
    part = PARTS[chip.part]
    if part.unit == MILLIAMPS or part.transport.has_pixels:
        return ""
    text = (
        f"ledd cannot hold a {chip.part} to {PROBE_MA:g} mA, as a resistor sets its current; "
        f"each channel is on for {PROBE_DUTY:.0%} of the time at most"
    )
    if left_out := [channel.name for channel in chip.channels if not channel.dimmable]:
        text += f", and those that are not dimmable stay dark: {', '.join(left_out)}"
    return text


def wired_for(chip: ChipSpec, probe: Probe) -> ChipSpec:
    """Return the chip with PROBE_LIGHT as its only light, which has the probe's channel."""
    if probe.pixel is None:
        channels = [
            Channel(c.name, PROBE_LIGHT, full_level=_level(chip, c), active_low=c.active_low)
            if c.name == probe.name
            else Channel(c.name, active_low=c.active_low)
            for c in chip.channels
        ]
    else:
        code = min(FULL_CODE, int(FULL_CODE * PROBE_MA / chip.options["channel_ma"]))
        row = Channel("", PROBE_LIGHT, full_level=code / FULL_CODE, pixels=(probe.pixel,))
        channels = [
            row._replace(name=f"{probe.pixel}/{COMPONENTS[colour]}", component=colour)
            for colour in _colours_of(chip)
        ]
    return chip._replace(channels=tuple(channels), partners=())


def _colours_of(strip: ChipSpec) -> tuple[int, ...]:
    return (RED, GREEN, BLUE, WHITE)[: len(strip.options["order"])]


def _level(chip: ChipSpec, channel: Channel) -> float:
    """The highest within PROBE_MA and the channel's own limit, or 0 if there is none."""
    part = PARTS[chip.part]
    if part.unit != MILLIAMPS:
        return PROBE_DUTY if channel.dimmable else 0.0
    limit_ma = min(PROBE_MA, channel.full_level or PROBE_MA, chip.options["budget_ma"] or PROBE_MA)
    return max((ma for ma in part.levels_ma(chip.options) if ma <= limit_ma + EPSILON), default=0.0)
