"""The ledctl command."""

import argparse
import os
import sys
from collections.abc import Iterable
from importlib import import_module
from io import TextIOWrapper
from typing import NoReturn

from ledctl.errors import LeddError
from ledd_common.text import printable, unknown
from ledd_common.version import VERSION

# Each command's module in ledctl.commands, and its line of help.
COMMANDS = {
    "list": ("listing", "list the lights, groups, scenes and patterns"),
    "get": ("get", "show a light, who holds it and what lies beneath"),
    "status": ("status", "show the chips, their faults and the timing of each bus"),
    "set": ("change", "change a light or a group"),
    "on": ("switch", "turn on, with the colour and brightness from before"),
    "off": ("switch", "turn off"),
    "toggle": ("switch", "turn off if lit, else on"),
    "scene": ("scenes", "show a scene"),
    "save": ("scenes", "save the state of all lights as a scene"),
    "forget": ("scenes", "delete a saved scene"),
    "claim": ("claim", "hold a light for a time, or while a command runs"),
    "watch": ("watch", "show the lights live"),
    "trace": ("trace", "record the channels' currents as SVG or VCD"),
    "reload": ("reload", "make the service read its config again"),
    "doctor": ("doctor", "find out why the lights do not work"),
    "inject": ("inject", "give a simulated chip a fault"),
    "completion": ("completion", "print the completion script for a shell"),
}

_STRAY_WORDS = {
    "set": '; a value needs its option, as in "--color red"',
    "claim": '; put "--" before a command',
}

# ledctl has no translations, and argparse's search for them is slow.
vars(argparse)["_"] = lambda message: message


class _Formatter(argparse.HelpFormatter):
    def __init__(self, prog: str) -> None:
        super().__init__(prog, width=80)  # asking the terminal would import shutil on every run


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        if message.startswith("argument --color") and message.endswith("expected one argument"):
            message += '; a shell needs quotes round "#ff0000"'
        self.exit(2, printable(f'ledctl: {message} (see "{self.prog} --help")') + "\n")


def _add_common(parser: argparse.ArgumentParser, default: object) -> None:
    for flag, text in (("--session", "use the session bus"), ("--json", "print JSON")):
        shown = argparse.SUPPRESS if default else text
        parser.add_argument(flag, action="store_true", default=default, help=shown)


def build_parser(commands: Iterable[str] = COMMANDS) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="ledctl",
        description="Control the lights of ledd. TARGET is a light or a group. D is a duration "
        "such as 250ms, 1.5s or 2m.",
        epilog="Exit status: 0 done, 1 refused or failed, 2 wrong usage. Intel's ledmon also has a "
        "ledctl, so this one is installed as leddctl too.",
        formatter_class=_Formatter,
        allow_abbrev=False,
    )
    _add_common(parser, False)
    parser.add_argument("--version", action="version", version=f"ledctl {VERSION}")
    subparsers = parser.add_subparsers(dest="verb", metavar="COMMAND", required=True)
    for verb in commands:
        module, text = COMMANDS[verb]
        subparser = subparsers.add_parser(
            verb,
            help=text,
            description=f"{text[0].upper()}{text[1:]}.",
            formatter_class=_Formatter,
            allow_abbrev=False,
        )
        _add_common(subparser, argparse.SUPPRESS)
        import_module(f"ledctl.commands.{module}").define(subparser, verb)
    return parser


def _parse(words: list[str]) -> argparse.Namespace:
    position = next((i for i, word in enumerate(words) if not word.startswith("-")), len(words))
    verb = "".join(words[position : position + 1]).lower()
    if not verb or {"-h", "--help"} & set(words[:position]):
        return build_parser().parse_args(words)
    if verb not in COMMANDS:
        build_parser(()).error(unknown("command", words[position], COMMANDS))

    rest, command = words[position + 1 :], None
    if verb == "claim" and "--" in rest:
        rest, command = rest[: rest.index("--")], rest[rest.index("--") + 1 :]
    # argparse would take the value in "--brightness -10%" for a flag.
    for i in range(len(rest) - 1, 0, -1):
        if (
            rest[i - 1].startswith("--")
            and rest[i][:1] == "-"
            and rest[i][1:2] in set("0123456789.")
        ):
            rest[i - 1 : i + 1] = [f"{rest[i - 1]}={rest[i]}"]
    parser, start = build_parser([verb]), argparse.Namespace(command=command)
    args, extra = parser.parse_known_args([*words[:position], verb, *rest], start)
    if extra:
        hint = "" if extra[0].startswith("-") else _STRAY_WORDS.get(verb, "")
        parser.prog = f"ledctl {verb}"
        parser.error(f"unrecognized arguments: {' '.join(extra)}{hint}")
    return args


def main() -> int:
    if "_ARGCOMPLETE" in os.environ:
        from ledctl.completion import complete

        complete(build_parser())
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        try:
            args = _parse(sys.argv[1:])
            return int(args.run(args) or 0)
        finally:
            sys.stdout.flush()
    except LeddError as error:
        for line in str(error).split("\n"):
            print(f"ledctl: {printable(line)}", file=sys.stderr)
        return 2 if error.name == "Usage" else 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        return 141
    except OSError as error:
        print(f"ledctl: {printable(str(error))}", file=sys.stderr)
        return 1
