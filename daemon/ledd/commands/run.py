"""Does what the options of the ledd command ask for."""

import argparse
import logging
import os
import sys
from pathlib import Path

from ledd.basics.resources import resource
from ledd.supervisor.launch import Launcher
from ledd_common.errors import Failed
from ledd_common.names import DEFAULT_CONFIG
from ledd_service import arguments, log, notify


def _state_dir(session: bool, simulate: bool) -> Path:
    folder = arguments.state_folder("ledd", system_wide=not session)
    return folder / "simulator" if simulate else folder


def _end_on_bad_config(args: argparse.Namespace, problems: list[str]) -> int:
    status = arguments.refuse_config(problems)
    if notify.is_under_systemd() and not args.after_crash:
        from ledd.api.bad_start import refuse_waiting_calls

        refuse_waiting_calls(args.session, problems)
    return status


def _detect(args: argparse.Namespace) -> int:
    from ledd.commands import detect

    arguments.prepare_to_print()
    if not args.save:
        return detect.show()
    status = detect.save(args.config or Path(DEFAULT_CONFIG), advise_reload=not args.reload)
    if args.reload and not status:
        # The window's Find Lights is thus one command, and asks for one password.
        sys.stdout.flush()
        flags = ["--session"] if args.session else []
        os.execv(sys.executable, [sys.executable, "-P", "-m", "ledctl", *flags, "reload"])
    return status


def run(parser: argparse.ArgumentParser, launcher: Launcher) -> int:
    args = arguments.parse(parser)
    if (args.json or args.show) and not args.check:
        parser.error(f"{'--json' if args.json else '--show'} goes with --check")
    if args.examine and not args.json:
        parser.error("--examine goes with --check --json")
    if args.save and not args.detect:
        parser.error("--save goes with --detect")
    if args.reload and not args.save:
        parser.error("--reload goes with --detect --save")
    if args.detect:
        if args.check or args.simulate or args.after_crash or (args.config and not args.save):
            parser.error("--detect goes alone, or with --save and then perhaps --config")
        return _detect(args)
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
    from ledd.config import ConfigError

    try:
        if args.after_crash:
            serve.darken(path, args.session, launcher)
        else:
            state_dir = args.state_dir or _state_dir(args.session, args.simulate)
            serve.serve(path, state_dir, args.session, launcher)
    except ConfigError as error:
        return _end_on_bad_config(args, error.problems)
    except Failed as error:
        logging.error("%s", error)
        return 1
    return 0
