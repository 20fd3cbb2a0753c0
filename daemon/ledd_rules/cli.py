"""The ledd-rules command."""

import argparse
import logging
import signal
import sys
from pathlib import Path

from ledctl import LeddError
from ledd_rules import config
from ledd_service import arguments, log


def build_parser() -> argparse.ArgumentParser:
    parser = arguments.new_parser(
        "ledd-rules",
        description="Make the lights of ledd follow the machine: its battery, temperature, units, "
        "network and clock. While a rule's condition holds, ledd-rules holds a claim with the "
        "rule's looks.",
        epilog="SIGHUP reads the files again. A rule with a mistake is reported, and the others "
        "run.",
        session_help="use the session bus, for ledd and for systemd",
    )
    files = f"read FILE, then rules.d/*.toml beside it (default: {config.DEFAULT_PATH})"
    arguments.add_config(parser, config.DEFAULT_PATH, files)
    parser.add_argument(
        "--explain", action="store_true", help="say which rules hold now and why, and exit"
    )
    return parser


def main() -> int:
    args = arguments.parse(build_parser())
    # asyncio loads OpenSSL if it can, which would take 4 MB of a service that has no network.
    sys.modules.setdefault("ssl", None)  # type: ignore[arg-type]
    if not args.check and not args.explain:
        return _serve(args.config, args.session)
    arguments.prepare_to_print()
    import asyncio

    from ledd_rules.explain import report

    return asyncio.run(report(args.config, args.session, args.check, args.explain))


def _serve(path: Path, session: bool) -> int:
    # A reload that comes during the start must wait for its handler, and not end the process.
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])
    log.set_up("ledd-rules")
    import asyncio

    from ledd_rules.service import serve

    # Lights and patterns are not checked here: ledd may start later, or get them by a reload.
    loaded = config.load(path)
    if loaded.problems and not loaded.rules:
        return arguments.refuse_config(loaded.problems)
    for problem in loaded.problems:
        logging.error("%s", problem)
    try:
        asyncio.run(serve(path, loaded, session))
    except LeddError as error:
        logging.error("%s", error)
        return 1
    return 0
