"""The command identify."""

import time
from argparse import ArgumentParser, Namespace

from ledctl.client import Client
from ledctl.commands import arguments
from ledctl.ui import terminal
from ledd_common.errors import LimitExceeded
from ledd_common.values import LONGEST_DURATION_MS


def define_identify(parser: ArgumentParser) -> None:
    parser.epilog = "If another colour lights than it says, swap the channels in the config."
    arguments.add_target(parser)
    arguments.add_duration(parser, "the time for each channel; default: 2s", 2000)
    text = "default: 60"
    parser.add_argument("--brightness", type=arguments.level, default=60, metavar="N", help=text)


def run_identify(args: Namespace) -> None:
    if args.for_ms > LONGEST_DURATION_MS:
        raise LimitExceeded("--for is over the limit of 24 hours")
    with Client(args.session) as client:
        for light, channel, component in client.identify(args.target, args.brightness):
            chip, name = light.chip_of(channel), light.name_on_chip(channel)
            if args.json:
                where = {"light": light.name, "chip": chip, "channel": name}
                terminal.print_json(where | {"component": component})
            else:
                colour = "" if component == "single" else f", which should be {component}"
                print(terminal.wrap(f"{light.name}: channel {name} of {chip}{colour}"), flush=True)
            time.sleep(args.for_ms / 1000)
