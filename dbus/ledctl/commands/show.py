"""ledctl show."""

from argparse import ArgumentParser, Namespace

from ledctl import output, wording
from ledctl.client import Client
from ledctl.commands import arguments


def define(parser: ArgumentParser, verb: str) -> None:
    parser.epilog = "It changes no light."
    name = parser.add_argument("name", metavar="SCENE", type=str.strip, help="the scene's name")
    arguments.named(name, "scene")
    parser.set_defaults(run=run)


def run(args: Namespace) -> None:
    with Client(args.session) as client:
        looks = client.scene(args.name)
    if args.json:
        output.print_json(looks)
    elif not looks:
        print("The scene has no lights.")
    else:
        rows = [
            (
                light,
                wording.duration(ms) if (ms := look.get("fade_ms")) else "-",
                wording.look(look),
            )
            for light, look in looks.items()
        ]
        output.print_table(rows, ("LIGHT", "FADE", "LOOK"))
