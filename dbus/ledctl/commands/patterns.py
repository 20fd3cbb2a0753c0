"""The command try, which plays a pattern that is not in the config."""

from argparse import SUPPRESS, ArgumentParser, Namespace
from pathlib import Path

from ledctl.client import Client
from ledctl.commands import arguments
from ledctl.errors import Usage
from ledctl.ui import terminal, wording
from ledd_common.errors import InvalidArgs

_MOST_BYTES = 1 << 19  # well within what one call may carry


def define_try(parser: ArgumentParser) -> None:
    parser.epilog = (
        'Steps are written as in the config: \'{ color = "red", hold = "100ms" }, '
        '{ brightness = 0, fade = "1s" }\'. It plays until it is interrupted or has run out.'
    )
    arguments.add_target(parser)
    text = "the steps; with --file, the pattern's name if the file has several"
    parser.add_argument("steps", metavar="STEPS", nargs="?", default="", help=text)
    arguments.add_file(parser, "--file", "a config file with a [pattern.NAME] table")
    arguments.add_look(parser, pattern=SUPPRESS)
    arguments.add_duration(parser, "end after this time")


def run_try(args: Namespace) -> None:
    if args.for_ms == 0:
        raise Usage("--for needs a time above 0")
    if args.pattern:
        raise Usage('--pattern names one that ledd has; show that with "ledctl claim"')
    if args.file:
        source = {"toml": _read(args.file), "pattern": args.steps}
    elif steps := args.steps.strip():
        key = "" if steps.startswith("steps") else "steps = "
        source = {"toml": f"steps = [{steps}\n]" if steps.startswith("{") else key + steps}
    else:
        raise Usage("give the steps, or a --file that has them")
    with Client(args.session) as client:
        look = arguments.look_of(args)
        look["pattern"] = client.try_out(**source)["pattern"]
        claim = client.claim(args.target, label="try", timeout_ms=args.for_ms or 0, **look)
        if hidden := claim.hidden():
            terminal.warn(f"a higher claim hides it on {wording.some_of(hidden)}")
        claim.wait()


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InvalidArgs(f"{path} cannot be read: {error.strerror}") from error
    if len(data) > _MOST_BYTES:
        raise InvalidArgs(f"{path} is over {_MOST_BYTES >> 10} KiB; give a file with the pattern")
    try:
        text = data.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:  # UTF-16 has a zero beside each Latin letter.
        raise InvalidArgs(f"{path} is not UTF-8; save it as that")
    return text.replace("\r\n", "\n").replace("\r", "\n")
