"""ledctl inject."""

from argparse import ArgumentParser, Namespace

from ledctl.client import Client
from ledctl.commands import arguments
from ledd_common.names import FAULTS


def define(parser: ArgumentParser, verb: str) -> None:
    arguments.named(parser.add_argument("chip", metavar="CHIP", help="a simulated chip"), "chip")
    meanings = "; ".join(f"{fault}: {meaning}" for fault, meaning in FAULTS.items())
    parser.add_argument("fault", metavar="FAULT", type=str.lower, choices=FAULTS, help=meanings)
    parser.set_defaults(run=run)


def run(args: Namespace) -> None:
    with Client(args.session) as client:
        client.inject(args.chip, args.fault)
