"""The guest as its administrator sees it: commands, the unit, the journal."""

import io
import json
import os
import re
import shlex
import subprocess
import sys
import time
from contextlib import redirect_stdout
from pathlib import Path
from unittest.mock import patch

CLONE = Path("/mnt/host/ledd")
CONFIG = Path("/etc/ledd/ledd.toml")
APPLIANCE = Path("/etc/ledd/ledd.d/appliance.toml")
STATE = Path("/var/lib/ledd")


def run(command, *, user=None, check=True):
    """Run a shell command, or a list of words. A user has the groups that a login would give."""
    words = ["sh", "-c", command] if isinstance(command, str) else command
    prefix = ["runuser", "-u", user, "--"] if user else []
    done = subprocess.run([*prefix, *words], capture_output=True, text=True, cwd="/", timeout=900)
    assert not (check and done.returncode), f"{command}: {done.stdout}{done.stderr}"
    return done


def output(command, **options):
    return run(command, **options).stdout.strip()


def is_read_only(path):
    return bool(os.statvfs(path).f_flag & os.ST_RDONLY)


def until(condition, seconds=120):
    """Wait for a true value. The limit is long because emulation is slow."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still {value!r} after {seconds} s"
        time.sleep(0.2)
    return value


def ledctl(words):
    """Run the clone's ledctl in this process, and return its output.

    This is for setting a check up and reading its result. Under emulation, starting a process
    costs several times the call itself. A check of the installed command uses `run`.
    """
    from ledctl.commands import cli  # tests/deb has no use for it, and at first no jeepney

    with (
        patch.object(sys, "argv", ["ledctl", *words.split()]),
        redirect_stdout(io.StringIO()) as said,
    ):
        assert cli.main() == 0, words
    return said.getvalue()


def unit(name, of="ledd"):
    return output(["systemctl", "show", "--value", "-p", name, of])


def crash():
    """Kill all of the service's processes at once. The unit must have Restart=no."""
    Path("/sys/fs/cgroup/system.slice/ledd.service/cgroup.kill").write_text("1")
    until(lambda: unit("ActiveState") == "failed")


def wait_for_restart(old_pid, seconds=120):
    until(lambda: unit("MainPID") not in ("0", old_pid) and unit("SubState") == "running", seconds)


def status():
    return json.loads(ledctl("--json status"))


def chip(name):
    return next(chip for chip in status()["chips"] if chip["name"] == name)


def light(name):
    return json.loads(ledctl(f"--json get {name}"))


def claims():
    """The names of the claims."""
    return [claim["name"] for claim in json.loads(ledctl("--json claims"))]


def exposure(name):
    score = re.search(
        r"exposure level for .*: ([\d.]+)", output(f"systemd-analyze security {name}")
    )
    print(f"{name} has an exposure of {score[1]}")
    return float(score[1])


def journal(*matches):
    run("journalctl --sync")
    lines = output(f"journalctl --boot -o json _SYSTEMD_UNIT=ledd.service {' '.join(matches)}")
    return [json.loads(line) for line in lines.splitlines()]


def saved_state():
    return {path: path.read_bytes() for path in STATE.glob("*.json")}


def set_and_save(arguments):
    """Change a light, and wait until the change is on disk."""
    # A stop writes what is pending, so that the next write is of this change.
    run("systemctl reset-failed ledd; systemctl restart ledd")
    before = saved_state()
    run(f"ledctl set {arguments} --wait")
    until(lambda: saved_state() != before)


def at_the_seat(command, *, user, check=True):
    """Run a shell command in an active local session, as if the user had logged in on tty1."""
    session = (
        f"systemd-run --quiet --wait --pipe --collect --uid={user} -p PAMName=login"
        " -p TTYPath=/dev/tty1 -E XDG_SEAT=seat0 -E XDG_VTNR=1 --expand-environment=no"
    )
    return run(f"{session} sh -c {shlex.quote(command)} </dev/null", check=check)


def commands_in(page, *, containing):
    """The first block of shell commands that holds this text, in a page of the manual."""
    blocks = re.findall(r"```sh\n(.*?)```", (CLONE / page).read_text(), re.DOTALL)
    return next(block for block in blocks if containing in block)
