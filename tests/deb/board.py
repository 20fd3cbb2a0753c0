"""The root as a board: its packages, and one RGB LED on a CAT3626 under the wiretap."""

import contextlib
import json
import socket
import subprocess
from pathlib import Path

import systemctl
from guest import CONFIG, output, run, until

from support import wire

DEBS = Path("/debs")
# By this folder a package's scripts know that systemd runs.
BOOTED = Path("/run/systemd/system")
PACKAGED_UNIT = "/usr/lib/systemd/system/ledd.service"
ALL = ("python3-ledctl", "ledd", "ledd-mqtt")

BOARD = """
[chip.front]
driver = "cat3626"
bus = 1
enable = "GPIO17"
dimming = "current"

[light.status]
chip = "front"
red = "A1"
green = "B1"
blue = "C1"
max_ma = 20
"""
DARK = [0, 0, 0, 0, 0, 0]
RED = [20, 0, 0, 0, 0, 0]
BLUE = [0, 0, 0, 0, 20, 0]


def apt(words):
    """With no terminal, a question from dpkg would fail."""
    return output(f"apt-get -y --no-install-recommends {words} </dev/null")


def install(*packages, folder=DEBS):
    return apt("install " + " ".join(f"{folder}/{name}_*.deb" for name in packages or ALL))


def flowing():
    """The current of each of the chip's channels, in mA."""
    return wire.cat3626(wire.read_log(systemctl.TAP))[-1][1]


def light_red():
    """Describe the board, save a blue scene, and leave the LED red."""
    CONFIG.write_text(BOARD)
    run("ledctl reload")
    run("ledctl set status --color blue --brightness 100 --wait && ledctl save mine")
    run("ledctl set status --color red --wait")
    assert flowing() == RED


def assert_carried_over():
    """What light_red left is all there."""
    assert CONFIG.read_text() == BOARD
    until(lambda: flowing() == RED)
    run("ledctl scene mine --wait")
    assert flowing() == BLUE


def daemons():
    """The command of each process that runs the service."""
    return [words[-1] for *_, words in systemctl.processes() if words[-1].endswith("/bin/ledd")]


def link(unit="ledd"):
    """What would be started at boot for the unit, if anything."""
    path = Path(f"/etc/systemd/system/multi-user.target.wants/{unit}.service")
    return str(path.resolve(strict=True)) if path.is_symlink() else None


def asked():
    """What systemd has been asked to do with ledd's services since the last look."""
    calls = [json.loads(line) for line in systemctl.CALLS.read_text().splitlines()]
    systemctl.CALLS.write_text("")
    return [call for call in calls if call["units"] or call["verb"] == "daemon-reload"]


def verbs(unit="ledd"):
    return [call["verb"] for call in asked() if call["units"] in ([], [f"{unit}.service"])]


def leftovers():
    """Files and folders with a name of ledd's."""
    found = output(
        f"find /etc /opt /run /usr /var/lib -xdev -path {systemctl.FOLDER} -prune -o"
        " '(' -name '*ledd*' -o -name '*ledctl*' ')' -prune -print"
    )
    return set(found.split())


@contextlib.contextmanager
def broker():
    """A mosquitto on a free port, since the root shares this machine's network."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with subprocess.Popen(["mosquitto", "-p", str(port)]) as process:
        try:
            until(lambda: not run(f"mosquitto_pub -p {port} -t probe -n", check=False).returncode)
            yield port
        finally:
            process.terminate()
