"""Ways to install ledd in the guest, and a small board to see that it still works afterwards."""

from pathlib import Path

import kernel
import pytest
from guest import CONFIG, output, run, unit, until

HOST = Path("/mnt/host")
DEBS = HOST / "debs"
PACKAGES = ("python3-ledctl", "ledd", "ledd-mqtt")
PACKAGED_UNIT = "/usr/lib/systemd/system/ledd.service"
SCRIPTS_UNIT = "/usr/local/lib/systemd/system/ledd.service"

RGB_BOARD = """
[chip.front]
driver = "cat3626"
bus = "SMBus stub driver"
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
    """Install these packages, or all, whatever version of them is there."""
    debs = " ".join(f"{folder}/{name}_*.deb" for name in packages or PACKAGES)
    return output(f"dpkg --install {debs} </dev/null")


def release(version):
    """The folder with an earlier release's packages, and its /opt/ledd as program.tar."""
    if not (HOST / version).exists():
        pytest.skip(f"this clone lacks the history back to release {version}")
    return HOST / version


def set_up_program(archive, options=""):
    """Do what scripts/install does, with the /opt/ledd that it built earlier."""
    run(f"rm -rf /opt/ledd && tar -xf {archive} -C /")
    return output(f"/opt/ledd/bin/ledd-setup install {options}")


def flowing():
    """The current of each of the CAT3626's channels in mA, from its registers."""
    enabled = kernel.register(0x66, 3)
    pairs = [(kernel.register(0x66, pair) + 1) / 2 for pair in range(3)]
    return [pairs[channel // 2] if enabled & 1 << channel else 0 for channel in range(6)]


def light_red():
    """Describe the board, save a blue scene, and leave the LED red."""
    CONFIG.write_text(RGB_BOARD)
    run("ledctl reload")
    run("ledctl set status --color blue --brightness 100 --wait && ledctl save mine")
    run("ledctl set status --color red --wait")
    assert flowing() == RED


def assert_carried_over():
    """Check that all that light_red left is there, and leave the LED red again."""
    assert CONFIG.read_text() == RGB_BOARD
    until(lambda: flowing() == RED)
    run("ledctl scene mine --wait")
    assert flowing() == BLUE
    run("ledctl set status --color red --wait")


def daemons():
    """The command of each process that runs the service."""
    lines = output("pgrep --list-full --full '/bin/ledd$'", check=False).splitlines()
    return [line.split()[-1] for line in lines]


def enabled_unit(name="ledd"):
    """The unit file that would be started at boot, if any."""
    path = Path(f"/etc/systemd/system/multi-user.target.wants/{name}.service")
    return str(path.resolve(strict=True)) if path.is_symlink() else None


def starts(name="ledd"):
    """How often systemd has begun to start this service since the boot."""
    run("journalctl --sync")
    return output(f"journalctl --boot -o cat _PID=1 UNIT={name}.service").count("Starting ")


def is_running(name="ledd"):
    return unit("SubState", name) == "running"


def leftovers():
    """Files and folders with a name of ledd's, apart from systemd's notes about past units."""
    found = output(
        "find /etc /opt /run /usr /var/lib -xdev -path /run/systemd -prune -o"
        " '(' -name '*ledd*' -o -name '*ledctl*' ')' -prune -print"
    )
    return set(found.split()) - set(output("dpkg --listfiles ledmon").split())
