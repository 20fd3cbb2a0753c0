"""ledctl claim."""

import os
import signal
from argparse import ArgumentParser, Namespace
from typing import Any

from ledctl import looks
from ledctl.client import Client, as_label
from ledctl.commands import arguments, caller
from ledctl.commands.outcome import some_of
from ledctl.errors import LeddError
from ledctl.terminal import print_json, warn
from ledd_common.text import quote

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
        "With a COMMAND, the claim lasts while it runs, and its exit status is ledctl's; it runs "
        "even if ledd does not. Else, with --for or --name, ledctl returns at once unless told to "
        "--wait. With none of them, it holds the light until it is interrupted or the pattern has "
        "run out."
    )
    arguments.add_target(parser)
    arguments.add_look(parser)
    arguments.add_terms(parser)
    text = "end after this time"
    parser.add_argument("--for", dest="timeout", type=arguments.duration, metavar="D", help=text)
    arguments.add_wait(parser)
    parser.set_defaults(run=run)


def run(args: Namespace) -> int:
    if args.command == []:
        raise LeddError('give a command after "--"', "Usage")
    if args.timeout == 0:
        raise LeddError("--for needs a time above 0", "Usage")
    if args.name == "":
        raise LeddError("--name needs a name", "Usage")
    if (label := args.label) is None:
        label = as_label(args.command[0]) if args.command else caller.label()
    terms = {"priority": args.priority, "timeout_ms": args.timeout, "name": args.name}
    options = {**looks.check_claim({**terms, "label": label}), **arguments.look_of(args)}
    if args.command:
        return _hold_during_command(args, options)
    detach = bool(args.timeout or args.name) and not args.wait
    with Client(args.session) as client:
        claim = client.claim(args.target, detach=detach, **options)
        if covered := claim.hidden():
            warn(f'a higher claim hides this one on {some_of(covered)}; see "ledctl claims"')
        if args.json:
            print_json({"id": claim.id, "hidden": covered})
        if not detach:
            claim.wait()
    return 0


def _hold_during_command(args: Namespace, options: dict[str, Any]) -> int:
    from ledctl.hold import Hold

    with Hold(args.target, session=args.session, **options):
        status = _run_command(args.command)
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
        warn(f"cannot run {quote(command[0])}: {cause}")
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
