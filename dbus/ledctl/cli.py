"""The ledctl command."""

# What only help and errors need is imported late: each module adds 0.5 % to `ledctl set`.

import argparse
import os
import sys
from collections.abc import Iterable
from functools import partial
from importlib import import_module
from io import TextIOWrapper
from typing import Any, NoReturn

from ledctl.errors import LeddError
from ledd_common.text import as_typed, unknown

# Each command's module in ledctl.commands, and its line of help.
COMMANDS = {
    "list": ("listing", "list the lights, groups, scenes and patterns"),
    "get": ("get", "show lights, who holds them and what lies beneath"),
    "status": ("status", "show the chips, their faults and the timing of each bus"),
    "set": ("change", "change lights or groups"),
    "on": ("change", "turn on, as before or with the options of set"),
    "off": ("change", "turn off"),
    "toggle": ("change", "turn off if lit, else on"),
    "scene": ("scenes", "change to a scene, or to the next one"),
    "show": ("show", "print what a scene does"),
    "save": ("scenes", "save the state of some or all lights as a scene"),
    "forget": ("scenes", "delete a saved scene"),
    "claim": ("claim", "hold a light for a time, by name, or while a command runs"),
    "claims": ("claims", "list the claims"),
    "release": ("release", "end a named or detached claim"),
    "stream": ("stream", "show each line of the input on a light"),
    "identify": ("identify", "light each channel in turn, and name it"),
    "watch": ("watch", "show the lights live"),
    "trace": ("trace", "record the channels' currents as SVG or VCD"),
    "reload": ("reload", "make the service read its config again"),
    "doctor": ("doctor", "find out why the lights do not work"),
    "inject": ("inject", "give a simulated chip a fault"),
    "completion": ("completion", "print the completion script for a shell"),
    "help": ("help", "show the options of a command"),
}

_ABOUT_CONFIG = ("reload", "doctor")  # their errors name keys of the config, which have no flags

# ledctl has no translations, and argparse's search for them is slow.
vars(argparse)["_"] = lambda message: message


class _QuickFormatter(argparse.HelpFormatter):
    """Puts off the colours of Python 3.14, which are slow to load, until one is needed.

    argparse makes a formatter just to check each option.
    """

    def _set_color(self, *args: Any, **options: Any) -> None:
        self._load_colours = partial(
            vars(argparse.HelpFormatter)["_set_color"], self, *args, **options
        )

    def __getattr__(self, name: str) -> Any:
        if load_colours := vars(self).pop("_load_colours", None):
            load_colours()
        return super().__getattribute__(name)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        formatter = partial(_QuickFormatter, width=80)  # or it would import shutil
        super().__init__(formatter_class=formatter, allow_abbrev=False, **options)

    def format_help(self) -> str:
        from ledctl.terminal import columns

        self.formatter_class = partial(argparse.HelpFormatter, width=min(80, columns()))
        return super().format_help()

    def error(self, message: str) -> NoReturn:
        if message.startswith("argument --color") and message.endswith("expected one argument"):
            message += '; a shell needs quotes round "#ff0000", or leave out the "#"'
        _complain(f'{message} (see "{self.prog} --help")')
        self.exit(2)


def _complain(text: str) -> None:
    from ledctl.terminal import warn

    warn(text)


def _add_common(parser: argparse.ArgumentParser, default: object) -> None:
    for flag, text in (("--session", "use the session bus"), ("--json", "print JSON")):
        shown = argparse.SUPPRESS if default else text
        parser.add_argument(flag, action="store_true", default=default, help=shown)


def build_parser(commands: Iterable[str] = COMMANDS) -> argparse.ArgumentParser:
    from ledd_common.version import VERSION

    parser = _Parser(
        prog="ledctl",
        description="Control the lights of ledd. TARGET is a light or a group. D is a duration "
        "such as 250ms, 1.5s or 1m30s.",
        epilog='"man ledctl" has the rules and examples. '
        "Exit status: 0 done, 1 refused or failed, 2 wrong usage. Intel's ledmon also has a "
        "ledctl, so this one is installed as leddctl too.",
    )
    _add_common(parser, False)
    parser.add_argument("--version", action="version", version=f"ledctl {VERSION}")
    subparsers = parser.add_subparsers(dest="verb", metavar="COMMAND", required=True)
    for verb in commands:
        _define(subparsers.add_parser(verb, help=COMMANDS[verb][1]), verb)
    return parser


def _define(parser: argparse.ArgumentParser, verb: str) -> None:
    module, text = COMMANDS[verb]
    parser.description = f"{text[0].upper()}{text[1:]}."
    _add_common(parser, argparse.SUPPRESS)
    import_module(f"ledctl.commands.{module}").define(parser, verb)


def parse(words: list[str]) -> argparse.Namespace:
    position = next((i for i, word in enumerate(words) if not word.startswith("-")), len(words))
    verb = "".join(words[position : position + 1]).lower()
    if not verb or {"-h", "--help", "--version"} & set(words[:position]):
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
    parser = _Parser(prog=f"ledctl {verb}")  # on its own, it is quicker than as a subparser
    _define(parser, verb)
    start = argparse.Namespace(verb=verb, command=command, session=False, json=False)
    args, extra = parser.parse_known_args([*words[:position], *rest], start)
    if "targets" in args:  # argparse takes only those that stand together
        args.targets += [word.strip() for word in extra if not word.startswith("-")]
        extra = [word for word in extra if word.startswith("-")]
    if extra:
        parser.error(f"unrecognized arguments: {' '.join(extra)}{_hint(args, extra[0])}")
    return args


def _hint(args: argparse.Namespace, word: str) -> str:
    from ledctl.commands.hints import for_value

    if args.verb in ("set", "on", "claim", "stream") and (hint := for_value(word, args.verb, "")):
        return f"; {hint}"
    if args.verb == "claim" and not word.startswith("-"):
        return '; it takes one light or group, and "--" before a command'
    return ""


def _run(args: argparse.Namespace) -> int:
    try:
        return int(args.run(args) or 0)
    except LeddError as error:
        from ledctl.commands.arguments import FLAGS

        for line in str(error).split("\n"):
            _complain(line if args.verb in _ABOUT_CONFIG else as_typed(line, FLAGS))
        return 2 if error.name == "Usage" else 1


def main() -> int:
    if "_ARGCOMPLETE" in os.environ:
        from ledctl.completion import complete

        complete(build_parser())
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        try:
            return _run(parse(sys.argv[1:]))
        finally:
            sys.stdout.flush()
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        return 141
    except OSError as error:
        _complain(str(error))
        return 1
