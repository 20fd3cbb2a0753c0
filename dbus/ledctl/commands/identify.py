"""The command identify."""

import time
from itertools import count

from ledctl.commands import arguments
from ledctl.commands.arguments import Argument, Command, Invocation
from ledctl.models import Chip
from ledctl.ui import terminal
from ledd_common import values
from ledd_common.errors import Failed, LimitExceeded
from ledd_common.text import quote


@Command(
    Argument("TARGET", "a light, a group or a chip", offers="TARGET or CHIP"),
    Argument("--chip", "the chip, if a light has its name"),
    arguments.duration("the time for each channel; default: 2s", 2000),
    Argument(
        "--brightness N",
        "default: 60 for a light; 100 for a chip, which is 5 mA",
        arguments.read_level,
    ),
    epilog="If another colour lights than it says, swap the channels in the config. Given a chip, "
    "it lights every channel at 5 mA at most, whether or not a light has it.",
)
def run_identify(args: Invocation) -> None:
    if args.for_ms > values.LONGEST_DURATION_MS:
        raise LimitExceeded("--for is over the limit of 24 hours")
    known = args.client.catalogue().groups
    targets = [] if args.chip else [*known["all"], *known]
    chips = {chip.name: chip for chip in args.client.chips()}
    # A light or a group goes before a chip of the same name.
    if values.fold(args.target) in map(values.fold, targets):
        level = 60 if args.brightness is None else args.brightness
        for light, channel, component in args.client.identify(args.target, level):
            _dwell(args, light.name, light.chip_of(channel), light.name_on_chip(channel), component)
    else:
        kind = "chip" if args.chip else "light"
        _identify_chip(args, chips[values.find(kind, args.target, chips, targets)])


def _identify_chip(args: Invocation, chip: Chip) -> None:
    """The trial and the claim end with the client's connection."""
    client = args.client
    for step in count():
        lit = client.try_out(chip=chip.name, step=step, brightness=args.brightness)
        if step == 0 and lit["caveat"]:
            terminal.warn(lit["caveat"])
        if step == 0 and chip.lights:
            # This darkens their channels on other chips too, and tells others why they are dark.
            client.claim("all", lights=chip.lights, on=False, priority=255, label="identify")
        for each in client.chips():
            if each.name == chip.name and each.state == "fault":
                raise Failed(f"chip {quote(chip.name)}: {each.error}; {each.cure}")
        _dwell(args, lit["light"], chip.name, lit["channel"], lit["component"])
        if step + 1 == lit["steps"]:
            return


def _dwell(args: Invocation, light: str, chip: str, channel: str, component: str) -> None:
    """Name the channel that is lit, and give the user time to see it."""
    if args.json:
        where = {"light": light, "chip": chip, "channel": channel}
        terminal.print_json(where | {"component": component})
    else:
        colour = "" if component == "single" else f", which should be {component}"
        text = f"{light or 'unused'}: channel {channel} of {chip}{colour}"
        print(terminal.wrap(text), flush=True)
    time.sleep(args.for_ms / 1000)
