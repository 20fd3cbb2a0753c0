"""The ledd-mqtt command."""

import argparse
import io
import os
import signal
import sys
from contextlib import closing
from pathlib import Path

from ledctl import LeddError
from ledd_common.text import printable, quote
from ledd_common.version import VERSION
from ledd_mqtt import config
from ledd_mqtt.journal import log

DEFAULT_CONFIG = Path("/etc/ledd/mqtt.toml")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ledd-mqtt",
        description="Offer the lights and scenes of ledd on an MQTT broker, where Home Assistant "
        "discovers them.",
        epilog=f"The config is TOML, with the keys {', '.join(config.KEYS)}. Only the first is "
        'required: broker = "mqtt://HOST" or "mqtts://HOST:PORT". Exit status: 0 after a clean '
        "stop, 1 after a failure or a mistake in the config (78 for that under systemd), 2 for "
        "wrong usage.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add(
        "--config",
        type=Path,
        default=DEFAULT_CONFIG,
        metavar="FILE",
        help=f"read FILE (default: {DEFAULT_CONFIG})",
    )
    add("--session", action="store_true", help="find ledd on the session bus, not the system bus")
    add("--check", action="store_true", help="check the config, say what it means, and exit")
    add("--version", action="version", version=f"ledd-mqtt {VERSION}")
    return parser


def _state_dir() -> Path:
    if given := os.environ.get("STATE_DIRECTORY"):
        return Path(given.split(":")[0])
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state", "ledd-mqtt")


def _summary(settings: config.Settings) -> str:
    login = f" as {quote(settings.username)}" if settings.username else ""
    login += " with a password" if settings.password else ""
    shared = ", ".join(map(quote, settings.shared)) or "nothing"
    return f"board {quote(settings.name)} joins {settings.broker}{login}; it shares {shared}"


def main() -> int:
    args = build_parser().parse_args()
    try:
        settings = config.load(args.config)
    except config.ConfigError as error:
        log(f"{args.config}: {error}")
        # This status tells systemd that a restart would not help.
        return os.EX_CONFIG if "NOTIFY_SOCKET" in os.environ else 1
    if args.check:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        print(printable(f"{args.config}: no mistakes; {_summary(settings)}"))
        return 0

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: sys.exit(0))
    # This is imported late, so that --check and the manual page do not need paho.
    from ledd_mqtt.bridge import Bridge

    try:
        with closing(Bridge(settings, args.session, _state_dir())) as bridge:
            bridge.run()
    except LeddError as error:
        log(str(error))
    return 1
