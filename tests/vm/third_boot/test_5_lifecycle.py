"""Reload, stop, crashes, hangs and sleep."""

import os
import re
import signal
import time
from pathlib import Path

import kernel
import pytest
from guest import (
    chip,
    crash,
    journal,
    light,
    output,
    run,
    set_and_save,
    status,
    unit,
    until,
    wait_for_restart,
)

SPARE = '[light.spare]\nchip = "front"\nchannels = ["C1"]\n'


def test_reload_adds_a_light_without_a_restart(extra_config):
    pid = unit("MainPID")
    extra_config.write_text(SPARE)
    run("systemctl reload ledd && ledctl set spare --brightness 100 --wait")
    assert kernel.register(0x66, 3) == 0b010000
    assert unit("MainPID") == pid


def test_sighup_reloads(extra_config):
    pid = unit("MainPID")
    extra_config.write_text(SPARE)
    os.kill(int(pid), signal.SIGHUP)
    until(lambda: "spare" in output("ledctl list"))
    assert unit("MainPID") == pid


def test_a_refused_config_fails_the_reload_and_the_old_one_goes_on(extra_config):
    pid = unit("MainPID")
    extra_config.write_text('[light.stray]\nchip = "nowhere"\n')
    assert run("systemctl reload ledd", check=False).returncode != 0
    assert any("nowhere" in entry["MESSAGE"] for entry in journal())
    assert (unit("MainPID"), unit("SubState")) == (pid, "running")
    run("ledctl set status --brightness 100 --wait")
    assert kernel.register(0x66, 3) == 0b000100


def test_a_bad_config_at_start_is_not_tried_in_a_loop(extra_config):
    extra_config.write_text("not toml")
    assert run("systemctl restart ledd", check=False).returncode != 0
    until(lambda: unit("ActiveState") == "failed")
    assert (unit("ExecMainStatus"), unit("NRestarts")) == ("78", "0")


def test_stop_darkens_the_lights(service):
    run("ledctl set night --brightness 100 --wait")
    assert kernel.register(0x67, 3) == 0b100000
    run("systemctl stop ledd")
    assert (kernel.register(0x67, 3), unit("Result")) == (0, "success")


@pytest.mark.parametrize(
    ("sent", "ma", "reason"), [(signal.SIGKILL, 9, "signal"), (signal.SIGSTOP, 11, "watchdog")]
)
def test_it_comes_back_with_its_state(trace, sent, ma, reason):
    set_and_save(f"status --current {ma}mA")
    pid = unit("MainPID")
    trace.clear()
    os.kill(int(pid), sent)
    wait_for_restart(pid)
    until(lambda: bytes([1, ma * 2 - 1]) in trace.frames(0x66))
    until(lambda: kernel.register(0x66, 3) == 0b000100)
    assert light("status")["on"]
    assert f"Failed with result '{reason}'" in output("journalctl --boot -u ledd")


def test_no_led_stays_in_an_on_time_when_every_process_is_killed(override):
    override("Restart=no")
    run("ledctl set night --brightness 90 --wait")
    (pid,) = (bus["pid"] for bus in status()["buses"] if bus["name"] == chip("rear")["bus"])

    def freeze_in_an_on_time():
        os.kill(pid, signal.SIGCONT)
        time.sleep(0.05)
        os.kill(pid, signal.SIGSTOP)
        time.sleep(0.05)
        return kernel.register(0x67, 3)

    until(freeze_in_an_on_time)
    crash()
    assert kernel.register(0x67, 3) == 0


@pytest.fixture
def address_freed_afterwards():
    """An address that stayed held would fail every later check."""
    yield
    run(f"echo 0x67 >{kernel.adapter()}/delete_device", check=False)


def test_a_chip_that_a_stop_cannot_darken_is_left_to_after_crash(
    override, address_freed_afterwards
):
    # The address is free again by the time that the unit's own ExecStopPost= runs.
    (after_crash,) = re.findall("^ExecStopPost=.*", output("systemctl cat ledd"), re.MULTILINE)
    free = f"sh -c 'echo 0x67 >{kernel.adapter()}/delete_device'"
    # Even with "+", a command has the unit's read-only /sys/devices, so it leaves that namespace.
    override(f"ExecStopPost=\nExecStopPost=-+nsenter --target 1 --mount {free}\n{after_crash}")
    run("ledctl set night --brightness 100 --wait")
    pid = unit("MainPID")
    # i2c-dev refuses an address that a driver holds, but only to a process that asks for it anew.
    (kernel.adapter() / "new_device").write_text("dummy 0x67")
    (bus,) = [bus for bus in status()["buses"] if bus["name"] == chip("rear")["bus"]]
    os.kill(bus["pid"], signal.SIGKILL)
    until(lambda: "kernel driver" in chip("rear")["error"])
    assert kernel.register(0x67, 3) == 0b100000

    run("systemctl stop ledd")

    assert kernel.register(0x67, 3) == 0
    assert (unit("ActiveState"), unit("Result")) == ("failed", "exit-code")
    assert any("rear" in entry["MESSAGE"] for entry in journal(f"_PID={pid}", "PRIORITY=3"))


def test_it_goes_dark_before_sleep_and_repaints_after(trace):
    until(lambda: "ledd" in output("systemd-inhibit --list"))
    run("ledctl set night --brightness 100 --wait")
    # The kernel freezes every process, waits five seconds, and thaws them.
    Path("/sys/power/pm_test").write_text("freezer")
    (kernel.TRACING / "events/power/suspend_resume/enable").write_text("1")
    trace.clear()
    # Through logind, as a lid or a desktop would.
    run(
        "busctl call org.freedesktop.login1 /org/freedesktop/login1 "
        "org.freedesktop.login1.Manager Suspend b false"
    )
    until(lambda: any("thaw_processes" in event for event in trace.events()))
    until(lambda: trace.frames(0x67)[-1:] == [b"\x03\x20"])

    before, _, after = "\n".join(trace.events()).partition("freeze_processes")
    assert "a=067 f=0000 c=3 BYTE_DATA l=1 [00]" in before
    assert "a=067 f=0000 c=2 BYTE_DATA l=1 [27]" in after
    until(lambda: "ledd" in output("systemd-inhibit --list"))
