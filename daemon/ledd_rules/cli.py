"""The ledd-rules command."""

import argparse
import io
import os
import signal
import sys
from pathlib import Path

from ledctl import LeddError
from ledd_common.names import RULES_BUS_NAME
from ledd_common.text import plural, printable
from ledd_common.version import VERSION
from ledd_rules import config
from ledd_rules.claims import connect, fetch_catalogue
from ledd_rules.plan import LABEL_PREFIX, Catalogue
from ledd_service.config.table import ConfigError


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ledd-rules",
        description="Make the lights of ledd follow the machine: its battery, temperature, units, "
        "network and clock. While a rule's condition holds, ledd-rules holds claims with the "
        "rule's looks.",
        epilog="SIGHUP reads the files again; if they have a mistake, the old rules run on. Exit "
        "status: 0 after a clean stop, 1 after a failure or a mistake in the files (78 for that "
        "under systemd), 2 for wrong usage.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("--session", action="store_true", help="use the session bus, for ledd and for systemd")
    add(
        "--config",
        type=Path,
        default=config.DEFAULT_PATH,
        metavar="FILE",
        help=f"read FILE, then rules.d/*.toml beside it (default: {config.DEFAULT_PATH})",
    )
    add("--check", action="store_true", help="name each mistake in the files, and exit")
    add("--explain", action="store_true", help="say which rules hold now and why, and exit")
    add("--version", action="version", version=f"ledd-rules {VERSION}")
    return parser


def main() -> int:
    args = build_parser().parse_args()
    if not args.check and not args.explain:
        return _serve(args.config, args.session)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    catalogue, labels = _ask_ledd(args.session)
    try:
        loaded = config.load(args.config, catalogue if args.check else None)
    except ConfigError as error:
        print(*error.problems, sep="\n", file=sys.stderr)
        return 1
    if args.check or not loaded.rules:
        print(printable(f"{args.config}: no mistakes; {plural(len(loaded.rules), 'rule')}"))
    for note in loaded.notes:
        print(f"note: {note}")
    if args.check and loaded.rules and not catalogue:
        print("note: ledd is not running, so lights and patterns were not checked")
    if args.explain:
        from ledd_rules.explain import explain

        for line in explain(loaded, args.session, catalogue, labels):
            print(line)
        if loaded.rules and labels is None:
            print(f"note: {'ledd-rules' if catalogue else 'ledd'} is not running, so no rule shows")
    return 0


def _ask_ledd(session: bool) -> tuple[Catalogue | None, list[str] | None]:
    """Its catalogue if it is running, and the labels of its claims if ledd-rules is running too."""
    try:
        with connect(session) as client:
            labels = [claim.label for claim in client.claims()]
            # One that a user runs by hand may not own its name, and is known only by its claims.
            has_claims = any(label.startswith(LABEL_PREFIX) for label in labels)
            is_running = has_claims or client.connection.has_service(RULES_BUS_NAME)
            return fetch_catalogue(client), labels if is_running else None
    except LeddError:
        return None, None


def _serve(path: Path, session: bool) -> int:
    # A reload that comes during the start must wait for its handler, and not end the process.
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])
    from ledd_rules.service import Service, log

    try:
        # Lights and patterns are not checked here: ledd may start later, or get them by a reload.
        Service(path, config.load(path), session).run()
    except ConfigError as error:
        for problem in error.problems:
            log(problem)
        # This status tells systemd that a restart is of no use.
        return os.EX_CONFIG if "NOTIFY_SOCKET" in os.environ else 1
    except LeddError as error:
        log(str(error))
        return 1
    return 0
