"""The commands about scenes: scene, show, save and forget."""

from argparse import ArgumentParser, Namespace

from ledctl.client import Client
from ledctl.commands import arguments
from ledctl.commands.change import finish
from ledctl.errors import Usage
from ledctl.ui import terminal, wording
from ledd_common.units import duration_text


def _add_name(parser: ArgumentParser, kind: str, nargs: str | None = None) -> None:
    text = "the scene's name"
    name = parser.add_argument("name", metavar="NAME", nargs=nargs, type=str.strip, help=text)
    arguments.completes(name, kind)


def define_scene(parser: ArgumentParser) -> None:
    _add_name(parser, "scene", nargs="?")
    text = "in place of a name: the scene after the one last shown; prints its name"
    parser.add_argument("--next", action="store_true", help=text)
    arguments.add_fade(parser)
    arguments.add_wait(parser)


def run_scene(args: Namespace) -> None:
    has_name = args.name is not None
    if args.next == has_name:
        raise Usage("give a scene's name or --next, one of the two")
    with Client(args.session) as client:
        if args.next:
            outcome = client.next_scene(fade_ms=args.fade_ms)
        else:
            outcome = client.apply_scene(args.name, fade_ms=args.fade_ms)
        if args.next and not args.json:
            print(terminal.plain(outcome.scene), flush=True)
        finish(client, args, outcome)


def define_save(parser: ArgumentParser) -> None:
    parser.epilog = "With targets, a scene that is there already keeps its other lights."
    _add_name(parser, "saved scene")
    arguments.add_target(parser, "*")
    parser.set_defaults(targets=[])


def run_save(args: Namespace) -> None:
    with Client(args.session) as client:
        if args.targets:
            client.update_scene(args.name, args.targets)
        else:
            client.save_scene(args.name)


def define_forget(parser: ArgumentParser) -> None:
    _add_name(parser, "saved scene")


def run_forget(args: Namespace) -> None:
    with Client(args.session) as client:
        client.delete_scene(args.name)


def define_show(parser: ArgumentParser) -> None:
    parser.epilog = "It changes no light."
    _add_name(parser, "scene")


def run_show(args: Namespace) -> None:
    with Client(args.session) as client:
        looks = client.scene(args.name)
    if args.json:
        terminal.print_json(looks)
    elif not looks:
        print("The scene has no lights.")
    else:
        rows = [
            (
                light,
                duration_text(ms) if (ms := look.get("fade_ms")) else "-",
                wording.look(look),
            )
            for light, look in looks.items()
        ]
        terminal.print_table(rows, ("LIGHT", "FADE", "LOOK"))
