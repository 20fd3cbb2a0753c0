"""The commands about scenes: scene, show, save and forget."""

from ledctl.commands.arguments import FADE, WAIT, Argument, Command, Invocation
from ledctl.commands.change import finish
from ledctl.errors import Usage
from ledctl.ui import terminal, wording
from ledd_common.units import duration_text

_NAME = "the scene's name"


@Command(
    Argument("[NAME]", _NAME, offers="scene"),
    Argument("--next", "in place of a name: the scene after the one last shown; prints its name"),
    FADE,
    WAIT,
)
def run_scene(args: Invocation) -> None:
    if args.next == (args.name is not None):
        raise Usage("give a scene's name or --next, one of the two")
    if args.next:
        outcome = args.client.next_scene(fade_ms=args.fade_ms)
    else:
        outcome = args.client.apply_scene(args.name, fade_ms=args.fade_ms)
    if args.next and not args.json:
        print(terminal.plain(outcome.scene), flush=True)
    finish(args, outcome)


@Command(
    Argument("NAME", _NAME, offers="saved scene"),
    Argument("[TARGET...]", "a light or a group", default=[]),
    epilog="With targets, a scene that is there already keeps its other lights.",
)
def run_save(args: Invocation) -> None:
    if args.targets:
        args.client.update_scene(args.name, args.targets)
    else:
        args.client.save_scene(args.name)


@Command(Argument("NAME", _NAME, offers="saved scene"))
def run_forget(args: Invocation) -> None:
    args.client.delete_scene(args.name)


@Command(Argument("NAME", _NAME, offers="scene"), epilog="It changes no light.")
def run_show(args: Invocation) -> None:
    looks = args.client.scene(args.name)
    if args.json:
        terminal.print_json(looks)
    elif not looks:
        print("The scene has no lights.")
    else:
        rows = []
        for light, look in looks.items():
            fade_ms = look.get("fade_ms")
            rows.append((light, duration_text(fade_ms) if fade_ms else "-", wording.look(look)))
        terminal.print_table(rows, ("LIGHT", "FADE", "LOOK"))
