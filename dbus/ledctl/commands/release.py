"""ledctl release."""

from argparse import ArgumentParser, Namespace

from ledctl.client import Client
from ledctl.commands import arguments
from ledctl.terminal import print_json


def define(parser: ArgumentParser, verb: str) -> None:
    parser.epilog = "It is no error if the claim is not held."
    text = 'a claim\'s name, or the id that "ledctl claims" gives for a detached one'
    arguments.named(parser.add_argument("name", metavar="NAME", type=str.strip, help=text), "claim")
    parser.set_defaults(run=run)


def run(args: Namespace) -> None:
    with Client(args.session) as client:
        released = client.release(args.name)
        if not released and args.name.isdecimal():
            released = client.release(int(args.name))
    if args.json:
        print_json({"released": released})
