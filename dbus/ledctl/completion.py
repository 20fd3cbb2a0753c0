"""Shell completion through argcomplete, with names from the running service."""

import argparse
from functools import partial

import argcomplete

from ledctl.client import Client
from ledctl.errors import LeddError


def script(shell: str) -> str:
    return str(
        argcomplete.shellcode(["ledctl", "leddctl"], use_defaults=False, shell=shell)
    ).lstrip()


def _names(kind: str, parsed_args: argparse.Namespace, **_: object) -> list[str]:
    try:
        with Client(parsed_args.session) as client:
            known = client.catalogue()
    except LeddError:
        return []
    return {
        "light": [light.name for light in known.lights],
        "target": [*(light.name for light in known.lights), *known.groups],
        "chip": [light.chip for light in known.lights],
        "scene": known.scenes,
        "saved scene": known.saved_scenes,
        "pattern": [*known.patterns, "none"],
    }[kind]


def _attach(parser: argparse.ArgumentParser) -> None:
    for action in parser._actions:
        if kind := getattr(action, "live_names", None):
            action.completer = partial(_names, kind)  # type: ignore[attr-defined]
        elif action.metavar == "FILE":
            action.completer = argcomplete.FilesCompleter()  # type: ignore[attr-defined]
        elif isinstance(action, argparse._SubParsersAction):
            for subparser in action.choices.values():
                _attach(subparser)


def complete(parser: argparse.ArgumentParser) -> None:
    """Answer the shell that called us for completions, and exit."""
    _attach(parser)
    argcomplete.autocomplete(
        parser,
        always_complete_options=False,
        default_completer=lambda **_: [],  # type: ignore[arg-type]
    )
