"""ledctl claim."""

import os
import signal
import sys
from argparse import ArgumentParser, Namespace

from ledctl.client import Client
from ledctl.commands import arguments
from ledctl.errors import LeddError
from ledd_common.text import printable, quote

_PASSED_ON = {
    signal.SIGHUP,
    signal.SIGINT,
    signal.SIGQUIT,
    signal.SIGTERM,
    signal.SIGUSR1,
    signal.SIGUSR2,
}
_SI_KERNEL = 0x80


def define(parser: ArgumentParser, verb: str) -> None:
    parser.usage = "%(prog)s TARGET [options] [-- COMMAND ...]"
    parser.epilog = (
        "With a COMMAND, the claim lasts while it runs, and its exit status is ledctl's. With "
        "--for alone, ledctl returns at once unless told to --wait. With neither, it holds the "
        "light until it is interrupted or the pattern has run out."
    )
    arguments.add_target(parser)
    arguments.add_look(parser)
    add = parser.add_argument
    add(
        "--priority", type=arguments.number, metavar="N", help="0 to 255, default 100; highest wins"
    )
    add("--for", dest="timeout", type=arguments.duration, metavar="D", help="end after this time")
    parser.set_defaults(run=run)


def run(args: Namespace) -> int:
    if args.command == []:
        raise LeddError('give a command after "--"', "Usage")
    if args.timeout == 0:
        raise LeddError("--for needs a time above 0", "Usage")
    detach = bool(args.timeout) and not args.command and not args.wait
    program = args.command[0].rpartition("/")[2] if args.command else "ledctl"
    with Client(args.session) as client:
        claim = client.claim(
            args.target,
            priority=args.priority,
            timeout_ms=args.timeout,
            detach=detach,
            label=printable(program)[:64].strip(),
            **arguments.look_of(args),
        )
        if detach:
            return 0
        if not args.command:
            claim.wait()
            return 0
        status = _run_command(args.command)
        try:
            claim.release()
        except LeddError as error:
            print(f"ledctl: {printable(str(error))}", file=sys.stderr)
    if status < 0:
        # End as the command did, so that a shell loop around us stops on Ctrl-C.
        if -status != signal.SIGKILL:
            signal.signal(-status, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [-status])
        os.kill(os.getpid(), -status)
    return status


def _run_command(command: list[str]) -> int:
    """Run a command and pass signals on to it. A signal that ends it gives a negative status."""
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    awaited = _PASSED_ON | {signal.SIGCHLD}
    before = signal.pthread_sigmask(signal.SIG_BLOCK, awaited)
    try:
        pid = os.posix_spawnp(
            command[0],
            command,
            os.environ,
            setsigmask=before,
            setsigdef=(signal.SIGPIPE, signal.SIGXFSZ),
        )
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        print(f"ledctl: cannot run {quote(command[0])}: {cause}", file=sys.stderr)
        return 127 if isinstance(error, FileNotFoundError) else 126
    while True:
        received = signal.sigwaitinfo(awaited)
        if received.si_signo == signal.SIGCHLD:
            ended, status = os.waitpid(pid, os.WNOHANG)
            if ended:
                return os.waitstatus_to_exitcode(status)
        # The terminal has sent its Ctrl-C to the command as well.
        elif received.si_code != _SI_KERNEL or received.si_signo == signal.SIGHUP:
            os.kill(pid, received.si_signo)
