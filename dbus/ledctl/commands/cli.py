"""Runs a command line, and turns its errors into messages and an exit status."""

# What `ledctl set` does not need is imported late, since each module adds 0.5 % to its run time.

import os
import sys
from io import TextIOWrapper
from itertools import takewhile

from ledctl.commands.arguments import Invocation
from ledctl.errors import BusError, LeddError, Usage
from ledd_common.looks import KEYS

# The service names keys in its refusals. These are the flags that the user typed for them.
_FLAGS = {
    **{key.name: key.flag for key in KEYS.values() if key.name != "on"},
    **{key: f"--{key}" for key in ("priority", "order", "name", "label")},
    **dict.fromkeys(("timeout_ms", "duration_ms"), "--for"),
}


def parse(words: list[str]) -> Invocation:
    if args := _parse_plain_set(words):
        return args
    from ledctl.commands import parsing

    return parsing.parse(words)


def _parse_plain_set(words: list[str]) -> Invocation | None:
    """Read "set TARGET… --key value…" without argparse, which would add a sixth to its run time.

    Anything else, and any mistake, gives None and is left to argparse.
    """
    session = words[:1] == ["--session"]
    verb, *rest = (words[1:] if session else words) or [""]
    targets = [word.strip() for word in takewhile(lambda word: not word.startswith("-"), rest)]
    flags, texts = rest[len(targets) :: 2], rest[len(targets) + 1 :: 2]
    if verb != "set" or not targets or any(text.startswith("-") for text in texts):
        return None
    from ledctl.commands.change import run_set

    args = Invocation(verb=verb, run=run_set.run, targets=targets, session=session, wait=False)
    options = {option.flag: option for option in run_set.arguments if option.flag}
    try:
        for flag, text in zip(flags, texts, strict=True):
            setattr(args, options[flag].settings["dest"], options[flag].read(text))
    except (KeyError, ValueError):
        return None
    return args


def _in_flags(error: LeddError) -> str:
    """Word an error with the flags that the user typed, in place of the keys of D-Bus."""
    if not isinstance(error, BusError) or error.name == "BadConfig":
        return error.worded(_FLAGS)
    # D-Bus gives an error no fields. If it is about a key, that is its first word.
    subject, space, reason = str(error).partition(" ")
    key = subject.removesuffix(":")
    return subject.replace(key, _FLAGS.get(key, key)) + space + reason


def main() -> int:
    if "_ARGCOMPLETE" in os.environ:
        from ledctl.commands.completion import complete

        complete()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    args = Invocation()
    try:
        try:
            args = parse(sys.argv[1:])
            return int(args.run(args) or 0)
        finally:
            if "client" in vars(args):
                args.client.close()
            sys.stdout.flush()
    except KeyboardInterrupt:
        return 130  # as a shell reports SIGINT
    except BrokenPipeError:
        return 141  # as a shell reports SIGPIPE
    except (LeddError, OSError) as error:
        from ledctl.ui.terminal import warn

        for line in (_in_flags(error) if isinstance(error, LeddError) else str(error)).split("\n"):
            warn(line)
        return 2 if isinstance(error, Usage) else 1
