"""The command try, which plays a pattern that is not in the config."""

from argparse import SUPPRESS
from contextlib import suppress
from pathlib import Path

from ledctl.commands import arguments
from ledctl.commands.arguments import Argument, Command, Invocation
from ledctl.errors import Usage
from ledctl.ui import terminal, wording
from ledd_common.errors import Failed

_MOST_BYTES = 1 << 19  # well within what one call may carry


@Command(
    arguments.TARGET,
    Argument(
        "[STEPS]", "the steps; with --file, the pattern's name if the file has several", default=""
    ),
    Argument("--file FILE", "a config file with a [pattern.NAME] table", Path),
    *arguments.look_options(pattern=SUPPRESS),
    arguments.duration("end after this time"),
    epilog='Steps are written as in the config: \'{ color = "red", hold = "100ms" }, '
    '{ brightness = 0, fade = "1s" }\'. It plays until it is interrupted or has run out.',
)
def run_try(args: Invocation) -> None:
    if args.for_ms == 0:
        raise Usage("--for needs a time above 0")
    if args.pattern:
        raise Usage('--pattern names one that ledd has; show that with "ledctl claim"')
    if args.file:
        source = {"toml": _read(args.file), "pattern": args.steps}
    elif steps := args.steps:
        key = "" if steps.startswith("steps") else "steps = "
        source = {"toml": f"steps = [{steps}\n]" if steps.startswith("{") else key + steps}
    else:
        raise Usage("give the steps, or a --file that has them")
    look = args.look()
    look["pattern"] = args.client.try_out(**source)["pattern"]
    claim = args.client.claim(args.target, label="try", timeout_ms=args.for_ms or 0, **look)
    if hidden := claim.hidden():
        terminal.warn(f"a higher claim hides it on {wording.some_of(hidden)}")
    claim.wait()


def _read(path: Path) -> str:
    """Unlike a config, this file may be a pipe."""
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
        if len(data) > _MOST_BYTES:
            raise Failed(f"{path} is over {_MOST_BYTES >> 10} KiB; give a file with the pattern")
        if b"\0" not in data:  # UTF-16 has a zero beside each Latin letter.
            with suppress(UnicodeDecodeError):
                return data.decode("utf-8-sig").replace("\r\n", "\n").replace("\r", "\n")
    except OSError as error:
        raise Failed(f"{path} cannot be read: {error.strerror}") from error
    raise Failed(f"{path} is not UTF-8; save it as that")
