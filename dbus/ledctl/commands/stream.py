"""ledctl stream."""

from argparse import ArgumentParser, Namespace
from contextlib import closing, suppress
from typing import Any

from ledctl.client import Client
from ledctl.commands import arguments, caller
from ledctl.errors import LeddError, NotRunning
from ledctl.hold import Hold
from ledctl.stream import follow
from ledd_common.text import unknown


def define(parser: ArgumentParser, verb: str) -> None:
    parser.epilog = (
        "Each line is a colour, a brightness, or a look in JSON such as "
        '{"color": "red", "brightness": 40}. The options hold until a line says otherwise. The '
        "claim begins with the first line and ends with the input."
    )
    arguments.add_target(parser)
    arguments.add_look(parser)
    arguments.add_terms(parser)
    parser.set_defaults(run=run)


def _check_names(args: Namespace) -> None:
    """Now, because the first line may be long in coming, and would get the blame."""
    with suppress(NotRunning), Client(args.session) as client:
        client.sample(args.target)
        if args.pattern:
            patterns = [*client.catalogue().patterns, "none"]
            if args.pattern.casefold() not in map(str.casefold, patterns):
                raise LeddError(unknown("pattern", args.pattern, patterns), "NotFound")


def run(args: Namespace) -> None:
    label = caller.label() if args.label is None else args.label
    terms: dict[str, Any] = {"priority": args.priority, "name": args.name, "label": label}
    hold = Hold(args.target, session=args.session, **terms, **arguments.look_of(args))
    _check_names(args)
    with closing(hold):
        follow(hold, 0, args.fade or 0)
