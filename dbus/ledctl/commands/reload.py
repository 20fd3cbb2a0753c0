"""ledctl reload."""

from argparse import ArgumentParser, Namespace

from ledctl.client import Client
from ledctl.terminal import print_json, warn


def define(parser: ArgumentParser, verb: str) -> None:
    parser.set_defaults(run=run)


def run(args: Namespace) -> None:
    with Client(args.session) as client:
        client.reload()
        notes = client.notes()
    if args.json:
        print_json({"notes": notes})
    else:
        for note in notes:
            warn(f"note: {note}")
