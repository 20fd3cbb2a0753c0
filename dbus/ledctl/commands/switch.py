"""ledctl on, off and toggle."""

from argparse import ArgumentParser, Namespace

from ledctl.client import Client
from ledctl.commands import arguments


def define(parser: ArgumentParser, verb: str) -> None:
    arguments.add_target(parser)
    arguments.add_fade(parser)
    parser.set_defaults(run=run)


def run(args: Namespace) -> None:
    with Client(args.session) as client:
        if args.verb == "toggle":
            client.toggle(args.target, fade_ms=args.fade)
        else:
            client.set(args.target, on=args.verb == "on", fade_ms=args.fade)
        arguments.finish(client, args, args.target)
