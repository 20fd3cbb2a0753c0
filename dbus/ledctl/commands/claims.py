"""The commands about claims: claim, stream, claims and release."""

import os
import pwd
import signal
from argparse import ArgumentParser, Namespace
from contextlib import closing, suppress
from typing import TYPE_CHECKING, Any

from ledctl import looks
from ledctl.client import Client
from ledctl.commands import arguments
from ledctl.commands.change import refuse_if_faulty
from ledctl.core.claim import as_label
from ledctl.errors import NotRunning, Usage
from ledctl.ui import terminal, wording
from ledd_common import values
from ledd_common.looks import NO_PATTERN
from ledd_common.text import quote
from ledd_common.units import duration_text

if TYPE_CHECKING:
    from ledctl.models import ListedClaim

_FORWARDED_SIGNALS = {
    signal.SIGHUP,
    signal.SIGINT,
    signal.SIGQUIT,
    signal.SIGTERM,
    signal.SIGUSR1,
    signal.SIGUSR2,
}
_STDIN = 0
_SI_KERNEL = 0x80  # marks a signal that the kernel sent, as it does for a terminal's Ctrl-C


def define_claim(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s [TARGET] [--scene NAME] [options] [-- COMMAND ...]"
    parser.epilog = (
        "With a COMMAND, the claim lasts while it runs, and its exit status is ledctl's; it runs "
        "even if ledd does not. Else, with --for or --name, ledctl returns at once unless told to "
        "--wait. With none of them, it holds the light until it is interrupted or the pattern has "
        "run out."
    )
    text = "a light or a group; with --scene, the part of the scene to hold"
    target = parser.add_argument("target", metavar="TARGET", nargs="?", type=str.strip, help=text)
    arguments.completes(target, "target")
    text = "hold this scene; any other look goes on top of it"
    scene = parser.add_argument("--scene", metavar="NAME", type=str.strip, help=text)
    arguments.completes(scene, "scene")
    arguments.add_look(parser)
    arguments.add_claim_options(parser)
    arguments.add_duration(parser, "end after this time")
    arguments.add_wait(parser)


def _terms(args: Namespace, program: str) -> dict[str, Any]:
    given = {
        key: getattr(args, key) for key in ("priority", "order", "follow_base", "name", "label")
    }
    return given | {"program": program}


def run_claim(args: Namespace) -> int:
    if args.command == []:
        raise Usage('give a command after "--"')
    if args.for_ms == 0:
        raise Usage("--for needs a time above 0")
    if "" in (args.name, args.scene):
        raise Usage(f"{'--name' if args.name == '' else '--scene'} needs a name")
    if args.target is None and not args.scene:
        raise Usage("give a TARGET, which is a light or a group, or --scene NAME")
    target = args.target or ""
    program = as_label(args.command[0]) if args.command else _name_of_caller()
    terms = looks.check_claim(
        {**_terms(args, program), "timeout_ms": args.for_ms, "scene": args.scene}
    )
    options = {**terms, **arguments.look_of(args)}
    if (args.for_ms or args.name) and not (args.wait or args.command):
        with Client(args.session) as client:
            claim = client.claim(target, detach=True, **options)
            _report(args, claim.id, claim.hidden())
        return 0
    from ledctl.hold import Hold

    hold = Hold(target, session=args.session, **options)
    if args.command:
        with hold:
            status = _run_command(args.command)
        return _end_like_command(status)
    with closing(hold):
        hold.take(or_raise=True)
        _report(args, hold.claim or 0, hold.hidden())
        lights = hold.lights() if args.scene else [target]
        hold.wait()
    if args.wait:
        with suppress(NotRunning), Client(args.session, start=False) as client:
            refuse_if_faulty(client.sample(lights))
    return 0


def _report(args: Namespace, claim_id: int, hidden: list[str]) -> None:
    if hidden:
        terminal.warn(
            f'a higher claim hides this one on {wording.some_of(hidden)}; see "ledctl claims"'
        )
    if args.json:
        terminal.print_json({"id": claim_id, "hidden": hidden})


def _end_like_command(status: int) -> int:
    """Die of the signal that ended the command, so that a shell loop around us stops on Ctrl-C."""
    if status < 0:
        fatal_signal = -status
        if fatal_signal != signal.SIGKILL:
            signal.signal(fatal_signal, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [fatal_signal])
        os.kill(os.getpid(), fatal_signal)
    return status


def _run_command(command: list[str]) -> int:
    """Run a command and pass signals on to it. A signal that ends it gives a negative status."""
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    awaited = _FORWARDED_SIGNALS | {signal.SIGCHLD}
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
        terminal.warn(f"cannot run {quote(command[0])}: {cause}")
        return 127 if isinstance(error, FileNotFoundError) else 126  # as a shell does
    while True:
        received = signal.sigwaitinfo(awaited)
        if received.si_signo == signal.SIGCHLD:
            ended, status = os.waitpid(pid, os.WNOHANG)
            if ended:
                return os.waitstatus_to_exitcode(status)
        # The terminal has sent its Ctrl-C to the command as well.
        elif received.si_code != _SI_KERNEL or received.si_signo == signal.SIGHUP:
            os.kill(pid, received.si_signo)


def define_stream(parser: ArgumentParser) -> None:
    parser.epilog = (
        "Each line is a colour, a brightness, or a look in JSON such as "
        '{"color": "red", "brightness": 40}. The options hold until a line says otherwise. The '
        "claim begins with the first line and ends with the input."
    )
    arguments.add_target(parser)
    arguments.add_look(parser)
    arguments.add_claim_options(parser)
    text = "read frames in place of lines: a byte of red, green and blue for each pixel"
    parser.add_argument("--raw", action="store_true", help=text)


def _check_names(args: Namespace) -> None:
    """Check the target and the pattern now. Otherwise the first line of input would be blamed."""
    with suppress(NotRunning), Client(args.session) as client:
        client.sample(args.target)
        if args.pattern:
            values.find("pattern", args.pattern, client.catalogue().patterns, [NO_PATTERN])


def run_stream(args: Namespace) -> None:
    from ledctl.hold import Hold
    from ledctl.stream import follow, follow_frames
    from ledd_common.frames import KEYS_THAT_KEEP_FRAMES

    if args.raw and arguments.look_of(args).keys() - KEYS_THAT_KEEP_FRAMES:
        raise Usage("with --raw the frames say what shows; give only a brightness or a dimmer")
    terms = _terms(args, _name_of_caller())
    hold = Hold(args.target, session=args.session, **terms, **arguments.look_of(args))
    _check_names(args)
    with closing(hold):
        if args.raw:
            with Client(args.session) as client:
                size = client.frame_size(args.target)
            follow_frames(hold, _STDIN, size)
        else:
            follow(hold, _STDIN, args.fade_ms or 0)


def _claim_row(claim: "ListedClaim") -> list[str]:
    process = f" (pid {claim.pid})" if claim.pid and not claim.detached else ""
    shows = "yes" if len(claim.showing) == len(claim.lights) else wording.some_of(claim.showing)
    by_light = [claim.looks.get(light, claim.look) for light in claim.lights] or [claim.look]
    looks = list(dict.fromkeys(map(wording.look, by_light)))
    if claim.scene:
        looks = [f"scene {claim.scene}"]
    return [
        str(claim.id),
        claim.name or "-",
        (claim.label or claim.program or claim.owner) + process,
        claim.target or wording.some_of(claim.lights),
        str(claim.priority),
        shows or "no",
        duration_text(claim.remaining_ms) if claim.remaining_ms else "-",
        "frames" if claim.frames else wording.some_of(looks),
    ]


def run_claims(args: Namespace) -> None:
    with Client(args.session) as client:
        claims = client.claims()
    if args.json:
        terminal.print_json(claims)
    elif claims:
        header = ("ID", "NAME", "HOLDER", "TARGET", "PRIORITY", "SHOWS", "LEFT", "LOOK")
        terminal.print_table([_claim_row(claim) for claim in claims], header)
    else:
        print("No claims.")


def define_release(parser: ArgumentParser) -> None:
    parser.epilog = "It is no error if the claim is not held."
    text = 'a claim\'s name, or the id that "ledctl claims" gives for a detached one'
    arguments.completes(
        parser.add_argument("name", metavar="NAME", type=str.strip, help=text), "claim"
    )


def run_release(args: Namespace) -> None:
    with Client(args.session) as client:
        released = client.release(args.name)
        if not released and args.name.isdecimal():
            released = client.release(int(args.name))
    if args.json:
        terminal.print_json({"released": released})


def _read(path: str) -> str:
    # pathlib is slow to import.
    with suppress(OSError), open(path, errors="replace") as file:  # noqa: PTH123
        return file.read().strip()
    return ""


def _name_of_caller() -> str:
    """Name who ran ledctl: a unit, such as "backup.service", or as in "backup.sh by anna"."""
    parent = _read(f"/proc/{os.getppid()}/comm")
    # A unit's sandbox may hide its parent.
    if parent in ("systemd", ""):
        for line in _read("/proc/self/cgroup").splitlines():
            if line.endswith(".service"):
                return as_label(line)
    user = f"user {os.getuid()}"
    with suppress(KeyError):
        user = pwd.getpwuid(os.getuid()).pw_name
    return as_label(f"{parent} by {user}" if parent else user)
