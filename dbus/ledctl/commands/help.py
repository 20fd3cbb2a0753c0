"""ledctl help."""

from argparse import ArgumentParser, Namespace

from ledctl import cli
from ledctl.commands import arguments


def define(parser: ArgumentParser, verb: str) -> None:
    topic = parser.add_argument(
        "topic", metavar="COMMAND", nargs="?", help="default: all, in short"
    )
    arguments.named(topic, "command")
    parser.set_defaults(run=run)


def run(args: Namespace) -> None:
    cli.parse([args.topic, "--help"] if args.topic else ["--help"])
