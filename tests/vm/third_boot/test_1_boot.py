"""What the boot itself did. First, before anything calls the service and so starts it."""

import re
from pathlib import Path

import kernel
import pytest
from guest import output, run, status, unit, until


@pytest.mark.after_reboot
def test_it_starts_on_boot_and_shows_the_saved_light():
    assert (unit("SubState"), unit("NRestarts")) == ("running", "0")
    # The second boot left 7 mA on B1, and i2c-stub starts with zeros.
    until(lambda: (kernel.register(0x66, 1), kernel.register(0x66, 3)) == (13, 0b000100))
    assert kernel.level(0) == 1
    assert {chip["state"] for chip in status()["chips"]} == {"ok"}
    assert unit("StatusText")


@pytest.mark.after_reboot
def test_the_shutdown_before_was_clean():
    lines = output("journalctl --boot=-1 -o cat -u ledd").splitlines()
    assert lines[-1].startswith(("Stopped ledd", "ledd.service: Consumed"))
    assert not [line for line in lines if re.search("Failed with|Traceback|ledd-access", line)]


def test_it_owns_the_name_as_soon_as_it_is_ready():
    run("systemctl restart ledd")
    owner = output(
        "busctl call org.freedesktop.DBus / org.freedesktop.DBus "
        "GetConnectionUnixProcessID s org.ledd1"
    )
    assert owner == f"u {unit('MainPID')}"


def test_a_call_starts_it():
    run("systemctl stop ledd")
    assert unit("ActiveState") == "inactive"
    assert "status" in output("ledctl list", user="stranger")
    assert Path(f"/proc/{unit('MainPID')}/cgroup").read_text().endswith("/ledd.service\n")


@pytest.mark.parametrize("page", ["1 ledctl", "1 leddctl", "8 ledd", "5 ledd.toml"])
def test_man_finds_the_manuals(page):
    assert output(f"man -w {page}").startswith("/usr/share/")
