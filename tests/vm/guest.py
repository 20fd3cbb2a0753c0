"""The guest as its administrator sees it: commands, the unit, the journal."""

import json
import subprocess
import time
from pathlib import Path

CLONE = Path("/mnt/host/ledd")
CONFIG = Path("/etc/ledd/ledd.toml")
STATE = Path("/var/lib/ledd")


def run(command, *, user=None, check=True):
    """Run a shell command. Through runuser, a user has the groups that a login would give."""
    prefix = ["runuser", "-u", user, "--"] if user else []
    done = subprocess.run(
        [*prefix, "sh", "-c", command], capture_output=True, text=True, cwd="/", timeout=900
    )
    assert not (check and done.returncode), f"{command}: {done.stdout}{done.stderr}"
    return done


def output(command, **options):
    return run(command, **options).stdout.strip()


def until(condition, seconds=60):
    """Wait for a true value. The limit is long because emulation is slow."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still {value!r} after {seconds} s"
        time.sleep(0.2)
    return value


def unit(name):
    return output(f"systemctl show --value -p {name} ledd")


def wait_for_restart(old_pid, seconds=60):
    until(lambda: unit("MainPID") not in ("0", old_pid) and unit("SubState") == "running", seconds)


def status():
    return json.loads(output("ledctl --json status"))


def chip(name):
    return next(chip for chip in status()["chips"] if chip["name"] == name)


def light(name):
    return json.loads(output(f"ledctl --json get {name}"))


def journal(*matches):
    run("journalctl --sync")
    lines = output(f"journalctl --boot -o json _SYSTEMD_UNIT=ledd.service {' '.join(matches)}")
    return [json.loads(line) for line in lines.splitlines()]


def saved_state():
    return {path: path.read_bytes() for path in STATE.glob("*.json")}


def set_and_save(arguments):
    """Change a light, and wait until the change is on disk."""
    # A write is due at most 5 s after an earlier change; it must not be taken for this one.
    time.sleep(6)
    before = saved_state()
    run(f"ledctl set {arguments} --wait")
    until(lambda: saved_state() != before)
