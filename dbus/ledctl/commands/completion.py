"""Shell completion through argcomplete, with names from the running service."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

import argcomplete

from ledctl.client import Client
from ledctl.commands import COMMANDS
from ledctl.commands.arguments import Argument, Command, Invocation
from ledctl.commands.parsing import build_parser
from ledctl.errors import LeddError
from ledd_common.colour import notation
from ledd_common.names import ENDINGS

_SHELLS = ("bash", "zsh", "fish")
_WHITES = ("2200K", "2700K", "3000K", "4000K", "5000K", "6500K")


@Command(Argument("SHELL", ", ".join(_SHELLS), str.lower, choices=_SHELLS))
def run_completion(args: Invocation) -> None:
    print(script(args.shell), end="")


def script(shell: str) -> str:
    code = argcomplete.shellcode(["ledctl", "leddctl"], use_defaults=False, shell=shell)
    return str(code).lstrip()


def _candidates(action: Any, prefix: str, parsed_args: Any, **_: Any) -> list[str]:
    """List what the shell may offer for an argument. It may take "TARGET or CHIP"."""

    def ledd() -> Client:  # The connection ends with the process.
        return Client("session" in parsed_args, start=False, timeout_s=3)

    def targets() -> list[str]:
        groups = ledd().catalogue().groups
        return [*groups["all"], *groups]

    offers: dict[str, Callable[[], Iterable[str]]] = {
        "C": lambda: (*notation.names(), *_WHITES),
        "END": lambda: ENDINGS,
        "COMMAND": lambda: COMMANDS,
        "FILE": lambda: argcomplete.FilesCompleter()(prefix),
        "TARGET": targets,
        "LIGHT": targets,
        "CHIP": lambda: (chip.name for chip in ledd().chips()),
        "P": lambda: (*ledd().catalogue().patterns, "none"),
        "scene": lambda: ledd().catalogue().scenes,
        "saved scene": lambda: ledd().catalogue().saved_scenes,
        "claim": lambda: (claim.name for claim in ledd().claims() if claim.name),
    }
    kinds = getattr(action, "offers", "").split(" or ")
    with suppress(LeddError):
        return [name for kind in kinds if kind in offers for name in offers[kind]()]
    return []


def complete() -> None:
    """Answer the shell that called us for completions, and exit."""
    argcomplete.autocomplete(
        build_parser(),
        always_complete_options=False,
        default_completer=_candidates,  # type: ignore[arg-type]
    )
