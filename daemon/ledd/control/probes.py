"""Lights the channels of a chip one at a time, whether or not a light has them. Pure."""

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


def probes_of(chip: ChipSpec) -> list[Channel]:
    """Return each channel that can be lit alone, in order, or raise if that is not safe."""
    part, name = PARTS[chip.part], quote(chip.name)
    if part.transport.has_pixels:
        owners = {pixel: channel.light for channel in chip.channels for pixel in channel.pixels}
        places = [(0, colour) for colour in _colours_of(chip)]
        places += [(pixel, RED) for pixel in range(1, chip.options["pixels"])]
        return [_of_pixel(pixel, colour, owners.get(pixel, "")) for pixel, colour in places]
    if not part.channels:
        raise Failed(f"chip {name} has only the channels that its lights name; identify those")
    if part.one_level:
        raise Failed(
            f"the {chip.part} lights all its channels together, and cannot keep to {PROBE_MA:g} mA "
            f"as it wakes; to see them, turn on a light of chip {name}"
        )
    probes = [channel for channel in chip.channels if _level(chip, channel)]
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


def wired_for(chip: ChipSpec, probe: Channel) -> ChipSpec:
    """Return the chip with PROBE_LIGHT as its only light, which has the probe's channel."""
    if not PARTS[chip.part].transport.has_pixels:
        channels = [
            Channel(c.name, PROBE_LIGHT, full_level=_level(chip, c), active_low=c.active_low)
            if c.name == probe.name
            else Channel(c.name, active_low=c.active_low)
            for c in chip.channels
        ]
    else:
        code = min(FULL_CODE, int(FULL_CODE * PROBE_MA / chip.options["channel_ma"]))
        pixel = [_of_pixel(probe.pixels[0], colour, PROBE_LIGHT) for colour in _colours_of(chip)]
        channels = [channel._replace(full_level=code / FULL_CODE) for channel in pixel]
    return chip._replace(channels=tuple(channels), partners=())


def _of_pixel(pixel: int, colour: int, light: str) -> Channel:
    return Channel(f"{pixel}/{COMPONENTS[colour]}", light, colour, pixels=(pixel,))


def _colours_of(strip: ChipSpec) -> tuple[int, ...]:
    return (RED, GREEN, BLUE, WHITE)[: len(strip.options["order"])]


def _level(chip: ChipSpec, channel: Channel) -> float:
    """The highest within PROBE_MA and the channel's own limit, or 0 if there is none."""
    part = PARTS[chip.part]
    if part.unit != MILLIAMPS:
        return PROBE_DUTY if channel.dimmable else 0.0
    limit_ma = min(PROBE_MA, channel.full_level or PROBE_MA, chip.options["budget_ma"] or PROBE_MA)
    return max((ma for ma in part.levels_ma(chip.options) if ma <= limit_ma + EPSILON), default=0.0)
