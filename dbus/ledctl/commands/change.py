"""ledctl set."""

from argparse import ArgumentParser, Namespace

from ledctl.client import Client
from ledctl.commands import arguments
from ledctl.errors import LeddError


def define(parser: ArgumentParser, verb: str) -> None:
    arguments.add_target(parser)
    arguments.add_look(parser)
    parser.set_defaults(run=run)


def run(args: Namespace) -> None:
    look = arguments.look_of(args)
    if all(value is None for key, value in look.items() if key != "fade_ms"):
        raise LeddError(
            "nothing to set; give --color, --brightness, --current or --pattern", "Usage"
        )
    with Client(args.session) as client:
        client.set(args.target, **look)
        arguments.finish(client, args, args.target)
