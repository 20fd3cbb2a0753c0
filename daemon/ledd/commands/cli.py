"""The ledd command. It imports next to nothing before it has started a timing process."""

import argparse
import gc
import sys

from ledd.supervisor.launch import Launcher
from ledd_common.names import BUS_NAME, DEFAULT_CONFIG

_ONLY_PRINTING = {"--check", "--detect", "--help", "-h", "--version"}


def build_parser() -> argparse.ArgumentParser:
    from pathlib import Path

    from ledd_service import arguments

    parser = arguments.new_parser(
        "ledd",
        f"Drive a board's LEDs, with fades and patterns, and serve them on D-Bus as {BUS_NAME}.",
        "SIGHUP reads the config again.",
        session_help="serve on the session bus, not the system bus",
    )
    arguments.add_config(
        parser, None, f"read FILE, then ledd.d/*.toml beside it (default: {DEFAULT_CONFIG})"
    )
    add = parser.add_argument
    add(
        "--state-dir",
        type=Path,
        metavar="DIR",
        help="keep state and saved scenes in DIR (default: /var/lib/ledd, or "
        "~/.local/state/ledd with --session; with --simulate, the folder simulator in that)",
    )
    add(
        "--simulate",
        action="store_true",
        help="drive models of the chips; without --config, those of a demo board",
    )
    add("--show", action="store_true", help="with --check: print what the config is taken to mean")
    add("--json", action="store_true", help="with --check: mistakes, notes and devices as JSON")
    add("--examine", action="store_true", help="with --check --json: the doctor's findings too")
    add("--detect", action="store_true", help="print a config for the kernel's LEDs and PWM chips")
    add("--save", action="store_true", help="with --detect: add what the config lacks, in ledd.d/")
    add("--reload", action="store_true", help="with --save: have the running ledd take that up")
    add(
        "--after-crash",
        action="store_true",
        help="turn every chip off and exit, unless ledd is running or SERVICE_RESULT is success",
    )
    return parser


def main() -> int:
    gc.disable()  # Loading code makes next to no garbage, and `Heap` enables it again.
    launcher = Launcher(simulate="--simulate" in sys.argv)
    if _ONLY_PRINTING.isdisjoint(sys.argv):
        launcher.start_spare()
    try:
        from ledd.commands import run

        return run.run(build_parser(), launcher)
    finally:
        launcher.end_spare()
