"""What the services' command lines share: options, exit statuses, folders and printing."""

import argparse
import io
import logging
import os
import signal
import sys
from collections.abc import Iterable
from functools import partial
from pathlib import Path

from ledd_common.text import printable
from ledd_common.version import VERSION
from ledd_service import notify

_EXIT_STATUSES = (
    "Exit status: 0 after a clean stop, 1 after a failure or a mistake in the config (78 for that "
    "under systemd), 2 for wrong usage."
)


def new_parser(
    program: str,
    description: str,
    epilog: str = "",
    session_help: str = "find ledd on the session bus, not the system bus",
) -> argparse.ArgumentParser:
    """Return a parser with --session and --version, whose help ends with the exit statuses."""
    parser = argparse.ArgumentParser(
        prog=program,
        description=description,
        epilog=f"{epilog} {_EXIT_STATUSES}".lstrip(),
        allow_abbrev=False,
        # Without a width, argparse would load shutil at every start, to ask the terminal.
        formatter_class=partial(argparse.HelpFormatter, width=78),
    )
    parser.add_argument("--version", action="version", version=f"{program} {VERSION}")
    parser.add_argument("--session", action="store_true", help=session_help)
    return parser


def add_config(parser: argparse.ArgumentParser, default: Path | None, help_text: str) -> None:
    """Add --config and --check."""
    parser.add_argument("--config", type=Path, default=default, metavar="FILE", help=help_text)
    parser.add_argument(
        "--check", action="store_true", help="report every mistake in the config, and exit"
    )


def parse(parser: argparse.ArgumentParser) -> argparse.Namespace:
    args, extra = parser.parse_known_args()
    if extra:
        may_be_config = "config" in args and not extra[0].startswith("-")
        hint = "; name a config with --config" if may_be_config else ""
        parser.error(printable(f"unrecognized arguments: {' '.join(extra)}{hint}"))
    return args


def prepare_to_print() -> None:
    """For a run that prints and exits: no locale, closed pipe or Ctrl-C causes a traceback."""
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def refuse_config(problems: Iterable[str]) -> int:
    """Log the mistakes. Return the exit status, which tells systemd that a restart is of no use."""
    for problem in problems:
        logging.error("%s", problem)
    return os.EX_CONFIG if notify.is_under_systemd() else 1


def state_folder(program: str, system_wide: bool = False) -> Path:
    """Return the folder that systemd gives the service, or else the usual one."""
    if given := os.environ.get("STATE_DIRECTORY"):
        return Path(given.partition(":")[0])
    if system_wide:
        return Path("/var/lib", program)
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state", program)
