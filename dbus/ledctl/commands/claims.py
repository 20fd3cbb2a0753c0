"""The commands about claims: claim, stream, claims and release."""

import os
import pwd
import signal
from contextlib import closing, suppress
from typing import TYPE_CHECKING, Any

from ledctl import looks
from ledctl.client import Client
from ledctl.commands import arguments
from ledctl.commands.arguments import Argument, Command, Invocation
from ledctl.commands.change import refuse_if_faulty
from ledctl.core.claim import as_label
from ledctl.errors import NotRunning, Usage
from ledctl.ui import terminal, wording
from ledd_common import values
from ledd_common.looks import NO_PATTERN
from ledd_common.text import quote
from ledd_common.units import duration_text, quantity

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
_ORDER = "1 to 65535; among claims of one priority that give an order, the highest wins"
_FOLLOW_BASE = "let the colour and brightness that are not given follow the base state"
_TERMS = (
    Argument("--priority N", "0 to 255, default 100; highest wins", quantity),
    Argument("--order N", _ORDER, quantity),
    Argument("--follow-base", _FOLLOW_BASE, default=None),
    Argument("--name NAME", 'for "release"; it replaces the claim of that name', offers="claim"),
    Argument("--label TEXT", "who holds it; this may be published over MQTT"),
)


def _terms(args: Invocation) -> dict[str, Any]:
    keys = ("priority", "order", "follow_base", "name", "label")
    program = as_label(args.program[0]) if args.program else _name_of_caller()
    return {"program": program} | {key: getattr(args, key) for key in keys}


@Command(
    Argument("[TARGET]", "a light or a group; with --scene, the part of the scene to hold"),
    Argument("--scene NAME", "hold this scene; any other look goes on top of it", offers="scene"),
    *arguments.look_options(),
    *_TERMS,
    arguments.duration("end after this time"),
    arguments.WAIT,
    usage="%(prog)s [TARGET] [--scene NAME] [options] [-- COMMAND ...]",
    epilog="With a COMMAND, the claim lasts while it runs, and its exit status is ledctl's; it "
    "runs even if ledd does not. Else, with --for or --name, ledctl returns at once unless told to "
    "--wait. With none of them, it holds the light until it is interrupted or the pattern has "
    "run out.",
)
def run_claim(args: Invocation) -> int:
    if args.program == []:
        raise Usage('give a command after "--"')
    if args.for_ms == 0:
        raise Usage("--for needs a time above 0")
    if "" in (args.name, args.scene):
        raise Usage(f"{'--name' if args.name == '' else '--scene'} needs a name")
    if args.target is None and not args.scene:
        raise Usage("give a TARGET, which is a light or a group, or --scene NAME")
    target = args.target or ""
    terms = looks.check_claim({**_terms(args), "timeout_ms": args.for_ms, "scene": args.scene})
    options = {**terms, **args.look()}
    if (args.for_ms or args.name) and not (args.wait or args.program):
        claim = args.client.claim(target, detach=True, **options)
        _report(args, claim.id, claim.hidden())
        return 0
    from ledctl.hold import Hold

    hold = Hold(target, session=args.session, **options)
    if args.program:
        with hold:
            status = _run_command(args.program)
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


def _report(args: Invocation, claim_id: int, hidden: list[str]) -> None:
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


@Command(
    arguments.TARGET,
    *arguments.look_options(),
    *_TERMS,
    Argument(
        "--raw", "read frames in place of lines: a byte of red, green and blue for each pixel"
    ),
    epilog="Each line is a colour, a brightness, or a look in JSON such as "
    '{"color": "red", "brightness": 40}. The options hold until a line says otherwise. The '
    "claim begins with the first line and ends with the input.",
)
def run_stream(args: Invocation) -> None:
    from ledctl.hold import Hold
    from ledctl.stream import follow, follow_frames
    from ledd_common.frames import KEYS_THAT_KEEP_FRAMES

    if args.raw and args.look().keys() - KEYS_THAT_KEEP_FRAMES:
        raise Usage("with --raw the frames say what shows; give only a brightness or a dimmer")
    hold = Hold(args.target, session=args.session, **_terms(args), **args.look())
    # The names are checked now, or else the first line of input would be blamed for them.
    with suppress(NotRunning), Client(args.session) as client:
        client.sample(args.target)
        if args.pattern:
            values.find("pattern", args.pattern, client.catalogue().patterns, [NO_PATTERN])
    with closing(hold):
        if args.raw:
            follow_frames(hold, _STDIN, args.client.frame_size(args.target))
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


@Command()
def run_claims(args: Invocation) -> None:
    claims = args.client.claims()
    if args.json:
        terminal.print_json(claims)
    elif claims:
        header = ("ID", "NAME", "HOLDER", "TARGET", "PRIORITY", "SHOWS", "LEFT", "LOOK")
        terminal.print_table([_claim_row(claim) for claim in claims], header)
    else:
        print("No claims.")


@Command(
    Argument(
        "NAME",
        'a claim\'s name, or the id that "ledctl claims" gives for a detached one',
        offers="claim",
    ),
    epilog="It is no error if the claim is not held.",
)
def run_release(args: Invocation) -> None:
    released = args.client.release(args.name)
    if not released and args.name.isdecimal():
        released = args.client.release(int(args.name))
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
