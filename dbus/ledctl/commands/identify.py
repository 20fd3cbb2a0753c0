"""The command identify."""

import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from itertools import count

from ledctl.client import Client
from ledctl.commands import arguments
from ledctl.models import Chip
from ledctl.ui import terminal
from ledd_common import values
from ledd_common.errors import Failed, LimitExceeded, NotFound
from ledd_common.text import quote

LitChannel = tuple[str, str, str, str]  # its light or "", its chip, its name and its component


def define_identify(parser: ArgumentParser) -> None:
    parser.epilog = (
        "If another colour lights than it says, swap the channels in the config. Given a chip, it "
        "lights every channel at 5 mA at most, whether or not a light has it."
    )
    text = "a light, a group or a chip"
    target = parser.add_argument("target", metavar="TARGET", type=str.strip, help=text)
    arguments.completes(target, "target or chip")
    parser.add_argument("--chip", action="store_true", help="the chip, if a light has its name")
    arguments.add_duration(parser, "the time for each channel; default: 2s", 2000)
    text = "default: 60 for a light; 100 for a chip, which is 5 mA"
    parser.add_argument("--brightness", type=arguments.level, metavar="N", help=text)


def run_identify(args: Namespace) -> None:
    if args.for_ms > values.LONGEST_DURATION_MS:
        raise LimitExceeded("--for is over the limit of 24 hours")
    with Client(args.session) as client:
        if chip := _chip_named(client, args.target, args.chip):
            channels = _channels_of_chip(client, chip, args.brightness)
        else:
            channels = _channels_of_lights(client, args.target, args.brightness)
        for light, chip_name, name, component in channels:
            if args.json:
                where = {"light": light, "chip": chip_name, "channel": name}
                terminal.print_json(where | {"component": component})
            else:
                colour = "" if component == "single" else f", which should be {component}"
                text = f"{light or 'unused'}: channel {name} of {chip_name}{colour}"
                print(terminal.wrap(text), flush=True)
            time.sleep(args.for_ms / 1000)


def _chip_named(client: Client, name: str, only_chips: bool) -> Chip | None:
    """Return None for a light or a group, which go before a chip of the same name."""
    chips = {chip.name: chip for chip in client.chips()}
    if only_chips:
        return chips[values.find("chip", name, chips)]
    known = client.catalogue()
    targets = [*(light.name for light in known.lights), *known.groups]
    try:
        values.find("light", name, targets)
    except NotFound:
        return chips[values.find("light", name, chips, targets)]
    return None


def _channels_of_lights(client: Client, target: str, level: float | None) -> Iterator[LitChannel]:
    for light, channel, component in client.identify(target, 60 if level is None else level):
        yield light.name, light.chip_of(channel), light.name_on_chip(channel), component


def _channels_of_chip(client: Client, chip: Chip, level: float | None) -> Iterator[LitChannel]:
    """The trial and the claim end with the client's connection."""
    for step in count():
        lit = client.try_out(chip=chip.name, step=step, brightness=level)
        if step == 0 and lit["caveat"]:
            terminal.warn(lit["caveat"])
        if step == 0 and chip.lights:
            # This darkens their channels on other chips too, and tells others why they are dark.
            client.claim("all", lights=chip.lights, on=False, priority=255, label="identify")
        for each in client.chips():
            if each.name == chip.name and each.state == "fault":
                raise Failed(f"chip {quote(chip.name)}: {each.error}; {each.cure}")
        yield lit["light"], chip.name, lit["channel"], lit["component"]
        if step + 1 == lit["steps"]:
            return
