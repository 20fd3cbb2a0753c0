"""ledctl scene, save and forget."""

from argparse import ArgumentParser, Namespace

from ledctl.client import Client
from ledctl.commands import arguments
from ledctl.commands.outcome import finish
from ledctl.errors import LeddError
from ledctl.terminal import plain


def define(parser: ArgumentParser, verb: str) -> None:
    name = parser.add_argument("name", metavar="NAME", type=str.strip, help="the scene's name")
    arguments.named(name, "scene" if verb == "scene" else "saved scene")
    if verb == "scene":
        name.nargs, name.required = "?", False
        text = "in place of a name: the scene after the one last shown; prints its name"
        parser.add_argument("--next", action="store_true", help=text)
        arguments.add_fade(parser)
        arguments.add_wait(parser)
    elif verb == "save":
        arguments.add_target(parser, "*")
        parser.set_defaults(targets=[])
    parser.set_defaults(run=_show if verb == "scene" else _store)


def _show(args: Namespace) -> None:
    if args.next == (args.name is not None):
        raise LeddError("give a scene's name or --next, one of the two", "Usage")
    with Client(args.session) as client:
        if args.next:
            outcome = client.next_scene(fade_ms=args.fade)
        else:
            outcome = client.apply_scene(args.name, fade_ms=args.fade)
        if args.next and not args.json:
            print(plain(outcome.scene), flush=True)
        finish(client, args, outcome)


def _store(args: Namespace) -> None:
    with Client(args.session) as client:
        if args.verb == "save":
            client.save_scene(args.name, args.targets or None)
        else:
            client.delete_scene(args.name)
