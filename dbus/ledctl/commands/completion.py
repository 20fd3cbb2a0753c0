"""Shell completion through argcomplete, with names from the running service."""

from argparse import ArgumentParser, Namespace
from typing import Any

import argcomplete

from ledctl.client import Client
from ledctl.commands import COMMANDS
from ledctl.errors import LeddError
from ledd_common.colour import notation
from ledd_common.names import ENDINGS

_WHITES = ("2200K", "2700K", "3000K", "4000K", "5000K", "6500K")
_FIXED = {"ending": ENDINGS, "command": tuple(COMMANDS)}


def define_completion(parser: ArgumentParser) -> None:
    shells = ("bash", "zsh", "fish")
    parser.add_argument(
        "shell", metavar="SHELL", type=str.lower, choices=shells, help=", ".join(shells)
    )


def run_completion(args: Namespace) -> None:
    print(script(args.shell), end="")


def script(shell: str) -> str:
    return str(
        argcomplete.shellcode(["ledctl", "leddctl"], use_defaults=False, shell=shell)
    ).lstrip()


def _live_names(kind: str, client: Client) -> list[str]:
    if kind == "claim":
        return [claim.name for claim in client.claims() if claim.name]
    if kind == "chip":
        return [chip.name for chip in client.chips()]
    if kind == "target or chip":
        return [*_live_names("target", client), *_live_names("chip", client)]
    known = client.catalogue()
    return {
        "target": [*(light.name for light in known.lights), *known.groups],
        "scene": known.scenes,
        "saved scene": known.saved_scenes,
        "pattern": [*known.patterns, "none"],
    }[kind]


def candidates(kind: str, prefix: str, parsed_args: Namespace, **_: Any) -> list[str]:
    """List what the shell may offer for an argument of this kind."""
    if kind == "file":
        return list(argcomplete.FilesCompleter()(prefix))
    if kind == "colour":
        return [*notation.names(), *_WHITES]
    if kind in _FIXED:
        return list(_FIXED[kind])
    try:
        with Client(parsed_args.session, start=False, timeout_s=3) as client:
            return _live_names(kind, client)
    except LeddError:
        return []


def complete(parser: ArgumentParser) -> None:
    """Answer the shell that called us for completions, and exit."""
    argcomplete.autocomplete(
        parser,
        always_complete_options=False,
        default_completer=lambda **_: [],  # type: ignore[arg-type]
    )
