"""Runs a command line, and turns its errors into messages and an exit status."""

# What `ledctl set` does not need is imported late, since each module adds 0.5 % to its run time.

import os
import sys
from io import TextIOWrapper
from itertools import takewhile
from types import SimpleNamespace
from typing import Any

from ledctl.commands.arguments import FLAGS, reader_of
from ledctl.errors import BusError, LeddError, Usage
from ledd_common.looks import KEYS


def parse(words: list[str]) -> Any:
    if args := _parse_plain_set(words):
        return args
    from ledctl.commands import parsing

    return parsing.parse(words)


def _parse_plain_set(words: list[str]) -> SimpleNamespace | None:
    """Read "set TARGET… --key value…" without argparse, which would add a sixth to its run time.

    Anything else, and any mistake, gives None and is left to argparse.
    """
    session = words[:1] == ["--session"]
    verb, *rest = (words[1:] if session else words) or [""]
    targets = list(takewhile(lambda word: not word.startswith("-"), rest))
    flags, texts = rest[len(targets) :: 2], rest[len(targets) + 1 :: 2]
    if verb != "set" or not targets or any(text.startswith("-") for text in texts):
        return None
    keys = {key.flag: key for key in KEYS.values() if key.help}
    try:
        look = {
            keys[f].name: reader_of(keys[f])(text) for f, text in zip(flags, texts, strict=True)
        }
    except (KeyError, ValueError):
        return None
    from ledctl.commands.change import run_set

    targets = [target.strip() for target in targets]
    common = {"session": session, "json": False, "wait": False}
    return SimpleNamespace(verb=verb, run=run_set, targets=targets, **common, **look)


def _complain(text: str) -> None:
    from ledctl.ui.terminal import warn

    warn(text)


def _run(args: Any) -> int:
    try:
        return int(args.run(args) or 0)
    except LeddError as error:
        for line in _in_flags(error).split("\n"):
            _complain(line)
        return 2 if isinstance(error, Usage) else 1


def _in_flags(error: LeddError) -> str:
    """Word an error with the flags that the user typed, in place of the keys of D-Bus."""
    if not isinstance(error, BusError) or error.name == "BadConfig":
        return error.worded(FLAGS)
    # D-Bus gives an error no fields. If it is about a key, that is its first word.
    subject, space, reason = str(error).partition(" ")
    key = subject.removesuffix(":")
    return subject.replace(key, FLAGS.get(key, key)) + space + reason


def main() -> int:
    if "_ARGCOMPLETE" in os.environ:
        from ledctl.commands.completion import complete
        from ledctl.commands.parsing import build_parser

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
        return 130  # as a shell reports SIGINT
    except BrokenPipeError:
        return 141  # as a shell reports SIGPIPE
    except OSError as error:
        _complain(str(error))
        return 1
