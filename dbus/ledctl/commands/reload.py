"""ledctl reload."""

from argparse import ArgumentParser, Namespace

from ledctl.client import Client


def define(parser: ArgumentParser, verb: str) -> None:
    parser.set_defaults(run=run)


def run(args: Namespace) -> None:
    with Client(args.session) as client:
        client.reload()
