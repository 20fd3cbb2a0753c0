"""The ledd command."""

import argparse
import logging
import os
from pathlib import Path

from ledd import config
from ledd.basics.resources import resource
from ledd.host import log
from ledd_common.errors import Failed
from ledd_common.names import DEFAULT_CONFIG
from ledd_common.text import printable
from ledd_common.version import VERSION


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ledd",
        description="Drive I²C and GPIO LED driver chips, and serve them on D-Bus as org.ledd1.",
        epilog="SIGHUP reads the config again. Exit status: 0 after a clean stop, 1 after a "
        "failure or a mistake in the config (78 for that under systemd), 2 for wrong usage.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add(
        "--config",
        type=Path,
        metavar="FILE",
        help=f"read FILE, then ledd.d/*.toml beside it (default: {DEFAULT_CONFIG})",
    )
    add(
        "--state-dir",
        type=Path,
        metavar="DIR",
        help="keep state and saved scenes in DIR (default: /var/lib/ledd, or "
        "~/.local/state/ledd with --session; with --simulate, the folder simulator in that)",
    )
    add("--session", action="store_true", help="serve on the session bus, not the system bus")
    add(
        "--simulate",
        action="store_true",
        help="drive models of the chips; without --config, those of a demo board",
    )
    add("--check", action="store_true", help="report every mistake in the config, and exit")
    add("--show", action="store_true", help="with --check: print what the config is taken to mean")
    add("--json", action="store_true", help="with --check: mistakes, notes and devices as JSON")
    add("--detect", action="store_true", help="print a config for the kernel's LEDs and PWM chips")
    add(
        "--after-crash",
        action="store_true",
        help="turn every chip off and exit, unless ledd is running or SERVICE_RESULT is success",
    )
    add("--version", action="version", version=f"ledd {VERSION}")
    return parser


def _state_dir(session: bool, simulate: bool) -> Path:
    if given := os.environ.get("STATE_DIRECTORY"):
        folder = Path(given.split(":")[0])
    elif session:
        folder = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state", "ledd")
    else:
        folder = Path("/var/lib/ledd")
    return folder / "simulator" if simulate else folder


def _end_on_bad_config(args: argparse.Namespace, problems: list[str]) -> int:
    for problem in problems:
        logging.error("%s", problem)
    if "NOTIFY_SOCKET" not in os.environ:
        return 1
    if not args.after_crash:
        from ledd.api.bad_start import refuse_waiting_calls

        refuse_waiting_calls(args.session, problems)
    return os.EX_CONFIG  # tells systemd that trying again is of no use


def main() -> int:
    parser = build_parser()
    args, extra = parser.parse_known_args()
    if extra:
        hint = "" if extra[0].startswith("-") else "; name a config with --config"
        parser.error(printable(f"unrecognized arguments: {' '.join(extra)}{hint}"))
    if (args.json or args.show) and not args.check:
        parser.error(f"{'--json' if args.json else '--show'} goes with --check")
    if args.detect:
        if args.check or args.config or args.simulate or args.after_crash:
            parser.error("--detect goes alone; it prints a config, which you can save and --check")
        from ledd.commands import detect

        return detect.run()
    path = args.config or (resource("config/demo.toml") if args.simulate else Path(DEFAULT_CONFIG))
    if args.check:
        from ledd.commands import check

        return check.run(path, args.json, args.show)
    never_started = os.environ.get("EXIT_STATUS") == str(os.EX_CONFIG)
    if args.after_crash and (never_started or os.environ.get("SERVICE_RESULT") == "success"):
        return 0

    log.set_up()
    from ledd.commands import serve

    try:
        if args.after_crash:
            serve.darken(path, args.session, args.simulate)
        else:
            state_dir = args.state_dir or _state_dir(args.session, args.simulate)
            serve.serve(path, state_dir, args.session, args.simulate)
    except config.ConfigError as error:
        return _end_on_bad_config(args, error.problems)
    except Failed as error:
        logging.error("%s", error)
        return 1
    return 0
