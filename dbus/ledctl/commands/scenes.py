"""ledctl scene, save and forget."""

from argparse import ArgumentParser, Namespace

from ledctl.client import Client
from ledctl.commands import arguments


def define(parser: ArgumentParser, verb: str) -> None:
    name = parser.add_argument("name", metavar="NAME", type=str.strip, help="the scene's name")
    arguments.named(name, "scene" if verb == "scene" else "saved scene")
    if verb == "scene":
        arguments.add_fade(parser)
    parser.set_defaults(run=run)


def run(args: Namespace) -> None:
    with Client(args.session) as client:
        if args.verb == "save":
            client.save_scene(args.name)
        elif args.verb == "forget":
            client.delete_scene(args.name)
        else:
            client.activate_scene(args.name, fade_ms=args.fade)
            arguments.finish(client, args, "all")
