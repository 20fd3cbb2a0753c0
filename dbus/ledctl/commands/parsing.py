"""Parses a command line with argparse, and gives help."""

import argparse
from collections.abc import Iterable
from functools import partial
from importlib import import_module
from itertools import takewhile
from typing import Any, NoReturn

from ledctl.commands import COMMANDS
from ledctl.commands.arguments import Argument, Command, Invocation
from ledctl.ui.terminal import columns, warn
from ledd_common.text import unknown


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        formatter = partial(argparse.HelpFormatter, width=80)
        super().__init__(formatter_class=formatter, allow_abbrev=False, **settings)

    def format_help(self) -> str:
        # Only now is the terminal's width asked for, since that imports much.
        self.formatter_class = partial(argparse.HelpFormatter, width=min(80, columns()))
        return super().format_help()

    def error(self, message: str) -> NoReturn:
        if message.startswith("argument --color") and message.endswith("expected one argument"):
            message += '; a shell needs quotes round "#ff0000", or leave out the "#"'
        warn(f'{message} (see "{self.prog} --help")')
        self.exit(2)


def _add(parser: argparse.ArgumentParser, argument: Argument) -> None:
    def read(text: str) -> Any:
        try:
            return argument.read(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from error

    flags = dict.fromkeys(filter(None, (argument.flag, argument.flag.replace("color", "colour"))))
    value: dict[str, Any] = {"type": read, "metavar": argument.metavar}
    kind = value if argument.metavar else {"action": "store_true"}
    action = parser.add_argument(*flags, **kind, **argument.settings)
    action.offers = argument.offers  # type: ignore[attr-defined]


def _add_common_flags(parser: argparse.ArgumentParser, *, listed: bool) -> None:
    """These flags may stand before or after the command, but help lists them only once."""
    for flag, text in (("--session", "use the session bus"), ("--json", "print JSON")):
        text = text if listed else argparse.SUPPRESS
        parser.add_argument(flag, action="store_true", default=argparse.SUPPRESS, help=text)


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
    _add_common_flags(parser, listed=True)
    parser.add_argument("--version", action="version", version=f"ledctl {VERSION}")
    subparsers = parser.add_subparsers(dest="verb", metavar="COMMAND", required=True)
    for verb in commands:
        _, summary = COMMANDS[verb]
        _define(subparsers.add_parser(verb, help=summary), verb)
    return parser


def _define(parser: argparse.ArgumentParser, verb: str) -> None:
    module, summary = COMMANDS[verb]
    parser.description = f"{summary[0].upper()}{summary[1:]}."
    command: Command = getattr(import_module(f"ledctl.commands.{module}"), f"run_{verb}")
    parser.epilog, parser.usage = command.epilog or None, command.usage
    parser.set_defaults(run=command.run)
    _add_common_flags(parser, listed=False)
    for argument in command.arguments:
        _add(parser, argument)


@Command(Argument("[COMMAND]", "default: all, in short"))
def run_help(args: Invocation) -> None:
    parse([args.command, "-h"] if args.command else ["-h"])


def _attach_negative_values(words: list[str]) -> list[str]:
    """Turn "--brightness -10%" into "--brightness=-10%", or argparse would see two flags."""
    joined: list[str] = []
    for word in words:
        is_negative = word.startswith("-") and word[1:2] in set("0123456789.")
        if is_negative and joined and joined[-1].startswith("--") and "=" not in joined[-1]:
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def parse(words: list[str]) -> Invocation:
    """Parse a command line. Only the parser of the one command is built, which is quicker."""
    leading_flags = list(takewhile(lambda word: word.startswith("-"), words))
    typed_verb, *rest = words[len(leading_flags) :] or [""]
    verb = typed_verb.lower()
    if not verb or {"-h", "--help", "--version"} & set(leading_flags):
        return build_parser().parse_args(words, Invocation())
    if verb not in COMMANDS:
        build_parser(()).error(unknown("command", typed_verb, COMMANDS))

    args = Invocation(verb=verb)
    if verb == "claim" and "--" in rest:
        dashes = rest.index("--")
        rest, args.program = rest[:dashes], rest[dashes + 1 :]
    parser = _Parser(prog=f"ledctl {verb}")
    _define(parser, verb)
    _, extra = parser.parse_known_args(leading_flags + _attach_negative_values(rest), args)
    if hasattr(args, "targets"):  # argparse takes only the targets that stand together
        args.targets = args.targets + [word.strip() for word in extra if not word.startswith("-")]
        extra = [word for word in extra if word.startswith("-")]
    if extra:
        parser.error(f"unrecognized arguments: {' '.join(extra)}{_hint(verb, extra[0])}")
    return args


def _hint(verb: str, word: str) -> str:
    from ledctl.ui.hints import for_value

    if verb in ("set", "on", "claim", "stream") and (hint := for_value(word, verb, "")):
        return f"; {hint}"
    if verb == "claim" and not word.startswith("-"):
        return '; it takes one light or group, and "--" before a command'
    return ""
