"""The ledd-ddp command."""

import argparse
import asyncio
import logging
import signal
import socket
from contextlib import suppress

from ledctl import LeddError
from ledctl.aio import Client
from ledd_common.looks import OPTION_CHECKS
from ledd_common.text import quote
from ledd_ddp.receiver import Receiver
from ledd_service import arguments, log, notify

_PROGRAM = "ledd-ddp"


def _address(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not (host and port.isdecimal() and len(port) <= 5 and int(port) < 1 << 16):
        raise argparse.ArgumentTypeError(f'{quote(text)} is not HOST:PORT, as "0.0.0.0:4048" is')
    return host.removeprefix("[").removesuffix("]"), int(port)


def _priority(text: str) -> int:
    try:
        return int(OPTION_CHECKS["priority"]("it", int(text) if text.isdecimal() else text))
    except LeddError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def build_parser() -> argparse.ArgumentParser:
    parser = arguments.new_parser(
        _PROGRAM,
        "Show the pixels that LedFx, Hyperion, xLights or OpenRGB send by DDP on the lights of "
        "ledd. It claims them from the first frame until 2.5 s of silence.",
        "DDP has no login, so whoever can reach the port can drive these lights. The service "
        'takes its arguments from /etc/ledd/ddp.conf, as in ARGUMENTS="--priority 60 tv".',
    )
    parser.add_argument(
        "--listen",
        type=_address,
        default="127.0.0.1:4048",
        metavar="HOST:PORT",
        help="take UDP packets here (default: 127.0.0.1:4048)",
    )
    parser.add_argument(
        "--priority", type=_priority, default=50, metavar="N", help="of the claim (default: 50)"
    )
    parser.add_argument(
        "targets", nargs="+", metavar="TARGET", help="a light or a group; they are joined in order"
    )
    return parser


def _listen(host: str, port: int) -> socket.socket:
    (family, kind, _, _, address), *_ = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)
    listener = socket.socket(family, kind | socket.SOCK_NONBLOCK)
    listener.bind(address)
    logging.info("listening on %s, port %d", *listener.getsockname()[:2])
    return listener


async def _serve(args: argparse.Namespace, listener: socket.socket) -> None:
    async with Client(args.session, start=False, reconnect=True) as client:
        receiver = Receiver(client, listener, args.targets, args.priority)
        running = asyncio.create_task(receiver.run())
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, running.cancel)
        notify.ready()
        with suppress(asyncio.CancelledError):
            await running
        receiver.dropped.report()


def main() -> int:
    args = arguments.parse(build_parser())
    log.set_up(_PROGRAM)
    host, port = args.listen
    try:
        listener = _listen(host, port)
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", error)
        logging.error("cannot listen on %s, port %d: %s", quote(host), port, cause)
        return 1
    try:
        asyncio.run(_serve(args, listener))
    except LeddError as error:
        return arguments.refuse_config([str(error)])
    return 0
