"""The ledd-mqtt command."""

import argparse
import logging
import os
import signal

from ledd_common.errors import LeddError
from ledd_common.text import printable, quote
from ledd_mqtt import config
from ledd_service import arguments, log
from ledd_service.config.table import ConfigError

_PROGRAM = "ledd-mqtt"


def build_parser() -> argparse.ArgumentParser:
    parser = arguments.new_parser(
        _PROGRAM,
        "Offer the lights and scenes of ledd on an MQTT broker, where Home Assistant discovers "
        "them.",
        f"The config is TOML, with the keys {', '.join(config.KEYS)}. Only the first is "
        'required: broker = "mqtt://HOST" or "mqtts://HOST:PORT".',
    )
    arguments.add_config(parser, config.DEFAULT_PATH, f"read FILE (default: {config.DEFAULT_PATH})")
    return parser


def _summary(settings: config.Settings) -> str:
    login = f" as {quote(settings.username)}" if settings.username else ""
    if settings.password:
        login += " with a password" if settings.broker.is_private else " with a password in clear"
    name, shared = quote(settings.topics.board), ", ".join(map(quote, settings.topics.shared))
    return f"board {name} joins {settings.broker}{login}; it shares {shared or 'nothing'}"


def main() -> int:
    args = arguments.parse(build_parser())
    log.set_up(_PROGRAM)
    try:
        settings = config.load(args.config)
    except ConfigError as error:
        return arguments.refuse_config(error.problems)
    if args.check:
        arguments.prepare_to_print()
        print(printable(f"{args.config}: no mistakes; {_summary(settings)}"))
        return 0

    # Nothing is left to save, and a socket that closes without a word makes the broker publish
    # the will. An orderly exit would have to wait for a look-up of the broker's name.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: os._exit(0))
    # These are imported late, so that --check and the manual page do not need paho.
    import asyncio

    from ledd_mqtt import bridge

    try:
        asyncio.run(bridge.run(settings, args.session, arguments.state_folder(_PROGRAM)))
    except* LeddError as errors:
        logging.error("%s", errors.exceptions[0])
    return 1
