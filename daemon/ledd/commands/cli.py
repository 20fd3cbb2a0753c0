"""The ledd command."""

import argparse
import logging
import os
from pathlib import Path

from ledd import config
from ledd.basics.resources import resource
from ledd_common.errors import Failed
from ledd_common.names import BUS_NAME, DEFAULT_CONFIG
from ledd_service import arguments, log, notify


def build_parser() -> argparse.ArgumentParser:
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
    add(
        "--after-crash",
        action="store_true",
        help="turn every chip off and exit, unless ledd is running or SERVICE_RESULT is success",
    )
    return parser


def _state_dir(session: bool, simulate: bool) -> Path:
    folder = arguments.state_folder("ledd", system_wide=not session)
    return folder / "simulator" if simulate else folder


def _end_on_bad_config(args: argparse.Namespace, problems: list[str]) -> int:
    status = arguments.refuse_config(problems)
    if notify.is_under_systemd() and not args.after_crash:
        from ledd.api.bad_start import refuse_waiting_calls

        refuse_waiting_calls(args.session, problems)
    return status


def main() -> int:
    parser = build_parser()
    args = arguments.parse(parser)
    if (args.json or args.show) and not args.check:
        parser.error(f"{'--json' if args.json else '--show'} goes with --check")
    if args.examine and not args.json:
        parser.error("--examine goes with --check --json")
    if args.save and not args.detect:
        parser.error("--save goes with --detect")
    if args.detect:
        if args.check or args.simulate or args.after_crash or (args.config and not args.save):
            parser.error("--detect goes alone, or with --save and then perhaps --config")
        from ledd.commands import detect

        arguments.prepare_to_print()
        return detect.save(args.config or Path(DEFAULT_CONFIG)) if args.save else detect.show()
    path = args.config or (resource("config/demo.toml") if args.simulate else Path(DEFAULT_CONFIG))
    if args.check:
        from ledd.commands import check

        arguments.prepare_to_print()
        return check.run(path, args.json, args.show, args.examine, args.session)
    never_started = os.environ.get("EXIT_STATUS") == str(os.EX_CONFIG)
    if args.after_crash and (never_started or os.environ.get("SERVICE_RESULT") == "success"):
        return 0

    log.set_up("ledd")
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
