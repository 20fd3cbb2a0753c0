"""The unit of ledd-ddp, whose frames pass through the system bus's policy and both sandboxes."""

import socket

import kernel
import pytest
from guest import CONFIG, claims, exposure, run, unit, until

DDP = "ledd-ddp"
SETTINGS = CONFIG.with_name("ddp.conf")
MANAGER = "org.ledd1 /org/ledd1 org.ledd1.Manager"
ONE_PIXEL = bytes([0x41, 1, 0x0B, 1, 0, 0, 0, 0, 0, 3])

pytestmark = pytest.mark.usefixtures("service")


def shows(pixel, register):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        sender.sendto(ONE_PIXEL + pixel, ("127.0.0.1", 4048))
    return kernel.register(0x66, 3) == register


def test_it_is_confined_and_off_until_it_is_set_up():
    done = run(f"systemd-analyze verify {DDP}.service")
    assert done.stdout + done.stderr == ""
    assert exposure(DDP) <= 2
    assert unit("UnitFileState", DDP) == "disabled"
    run(f"systemctl start {DDP}")
    assert (unit("ConditionResult", DDP), unit("ActiveState", DDP)) == ("no", "inactive")


def test_its_frames_reach_a_chip_and_end_with_it():
    SETTINGS.write_text('ARGUMENTS="--priority 60 status"\n')
    try:
        run(f"systemctl start {DDP}")
        until(lambda: shows(b"\xff\xff\xff", 0b000100))
        until(lambda: shows(b"\0\0\0", 0))
        until(lambda: shows(b"\xff\0\0", 0b000100))
    finally:
        run(f"systemctl stop {DDP}")
        SETTINGS.unlink()
    until(lambda: not claims())


def test_its_user_may_not_set_a_light():
    done = run(f"busctl call {MANAGER} Set 'sa{{sv}}' status 0", user=DDP, check=False)
    assert "Access denied" in done.stderr
