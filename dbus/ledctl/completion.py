"""Shell completion through argcomplete, with names from the running service."""

import argparse
from functools import partial

import argcomplete

from ledctl.cli import COMMANDS
from ledctl.client import Client
from ledctl.errors import LeddError
from ledd_common import colours
from ledd_common.names import ENDINGS

_WHITES = ("2200K", "2700K", "3000K", "4000K", "5000K", "6500K")
_FIXED = {"ending": ENDINGS, "command": tuple(COMMANDS)}


def script(shell: str) -> str:
    return str(
        argcomplete.shellcode(["ledctl", "leddctl"], use_defaults=False, shell=shell)
    ).lstrip()


def _live_names(kind: str, client: Client) -> list[str]:
    if kind == "claim":
        return [claim.name for claim in client.claims() if claim.name]
    known = client.catalogue()
    return {
        "target": [*(light.name for light in known.lights), *known.groups],
        "chip": [light.chip for light in known.lights],
        "scene": known.scenes,
        "saved scene": known.saved_scenes,
        "pattern": [*known.patterns, "none"],
    }[kind]


def _names(kind: str, parsed_args: argparse.Namespace, **_: object) -> list[str]:
    if kind == "colour":
        return [*colours.names(), *_WHITES]
    if kind in _FIXED:
        return list(_FIXED[kind])
    try:
        with Client(parsed_args.session, start=False, timeout_s=3) as client:
            return _live_names(kind, client)
    except LeddError:
        return []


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
