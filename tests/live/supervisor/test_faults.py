"""The real daemon when chips, devices, processes and the bus fail."""

import os
import signal
import time

import pytest

from support import wire
from support.boards import cat, ncp, pins, xrp
from support.live import eventually, is_alive

WHITE = [20, 0, 20, 0, 20, 0]


@pytest.mark.parametrize(
    ("file", "cause", "cure"),
    [
        ("nak-1-66", "no answer from 0x66", "wiring"),
        ("held-1-66", "a kernel driver holds", "unbind"),
        ("missing-1", "/dev/i2c-1 does not exist", "i2c-dev"),
        ("forbidden-1", "no permission", "doctor"),
        ("busy-0-17", "line 17 of /dev/gpiochip0 is busy", "gpioinfo"),
    ],
)
def test_a_fault_at_start_is_explained_once_and_healed(live, file, cause, cure):
    (live.tap / file).touch()
    live.start(cat() + ncp(bus=1 if "66" in file else 2)).set("all", on=True)
    live.set("keys", on=False)
    time.sleep(0.5)
    assert cause in live.chip("front")["error"]
    assert cure in live.ctl("status")
    assert cause in live.try_ctl("on", "status", "--wait").stderr
    assert wire.ncp5623(live.events(), bus=1 if "66" in file else 2)[-1][1] == [15] * 3
    assert not wire.writes(live.events(), 0x66)

    (live.tap / file).unlink()
    eventually(lambda: live.chip("front")["state"] == "ok")
    assert live.flowing() == WHITE
    assert (live.log().count(cause), live.log().count("working again")) == (1, 1)


def test_a_fault_in_mid_fade(live):
    live.start(cat()).set("status", on=True, fade_ms=1500)
    (live.tap / "nak-1-66").touch()
    eventually(lambda: live.chip("front")["state"] == "fault")
    (live.tap / "nak-1-66").unlink()
    eventually(lambda: live.mean() == WHITE)


def test_a_brown_out_is_repainted(live):
    live.start(xrp('read_back = "200ms"')).set("desk", on=True)
    (live.tap / "chip-1-70").write_bytes(b"")
    eventually(lambda: (live.tap / "chip-1-70").read_bytes().hex() == "e0000000a0")
    eventually(lambda: "lost its registers" in live.log())


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGSTOP])
def test_a_timing_process_is_replaced_and_stalls_only_its_own_bus(live, blow):
    live.start(cat() + xrp(bus=2)).set("status", brightness=20)
    victim, other = live.timing_pids()
    os.kill(victim, blow)
    live.ctl("set", "all", "--brightness", "100")
    eventually(lambda: wire.xrp7620(live.events(), bus=2)[-1][1] == [0, 0, 0, 20])
    eventually(lambda: live.mean() == [20] * 5 + [0])
    assert (is_alive(victim), live.timing_pids()[1]) == (False, other)


def test_a_hang_in_pwm_is_noticed_without_any_request(live):
    live.start(cat()).set("status", brightness=20)
    (victim,) = live.timing_pids()
    os.kill(victim, signal.SIGSTOP)
    eventually(lambda: "hung" in live.log() and "working again" in live.log())


@pytest.mark.parametrize("stopped", [False, True])
def test_a_timing_process_never_outlives_the_daemon(live, stopped):
    live.start(cat()).set("status", on=True)
    (pid,) = live.timing_pids()
    if stopped:
        os.kill(pid, signal.SIGSTOP)
    live.daemon.kill()
    eventually(lambda: not is_alive(pid))
    assert live.flowing() == [0] * 6


def test_after_a_crash_of_everything_one_command_darkens_the_chips(live):
    live.start(ncp()).set("logo", on=True)
    assert live.run(*live.command("--after-crash"), env=live.tapped()).returncode == 0
    assert live.flowing(wire.ncp5623) == [15] * 3  # it leaves a running daemon alone
    (pid,) = live.timing_pids()
    live.daemon.send_signal(signal.SIGSTOP)
    os.kill(pid, signal.SIGKILL)
    live.daemon.kill()
    live.daemon.wait()
    assert live.flowing(wire.ncp5623) == [15] * 3
    assert live.run(*live.command("--after-crash"), env=live.tapped()).returncode == 0
    assert live.flowing(wire.ncp5623) == [0] * 3


BARE_CAT = cat().replace("enable = {", "#")


def naks(live):
    return sum("NAK" in event for event in live.events())


@pytest.mark.parametrize("ending", ["stop", "kill", "reload"])
def test_darkening_is_retried(live, ending):
    live.start(BARE_CAT).set("status", on=True)
    (live.tap / "nak-1-66").touch()
    if ending == "reload":
        live.config.write_text("")
    blows = {"stop": signal.SIGTERM, "kill": signal.SIGKILL, "reload": signal.SIGHUP}
    live.daemon.send_signal(blows[ending])
    eventually(lambda: naks(live) > 3)
    (live.tap / "nak-1-66").unlink()
    eventually(lambda: live.flowing() == [0] * 6)
    if ending != "kill":
        live.stop()
    assert "left lit" not in live.log()


@pytest.mark.parametrize("dropped", [False, True])
def test_a_chip_that_stays_lit_is_passed_on_to_after_crash(live, dropped):
    unit = {"RUNTIME_DIRECTORY": str(live.folder / "run")}
    rest = 'on_stop = "keep"\n' + ncp()
    live.start(rest + BARE_CAT, **unit).set("logo", on=True)
    live.ctl("claim", "status", "--color", "white", "--for", "1h")
    live.sync()
    (live.tap / "nak-1-66").touch()
    if dropped:
        live.config.write_text(rest)
        live.peer.call("Reload")
        eventually(lambda: "left lit" in live.log())
    live.daemon.terminate()
    assert live.daemon.wait(20) == 1
    assert 'chip "front": it may be left lit: no answer from 0x66' in live.log()

    live.config.write_text("a mistake")
    env = live.tapped(SERVICE_RESULT="exit-code", EXIT_STATUS="1", **unit)
    again = live.run(*live.command("--after-crash"), env=env)
    assert (again.returncode, live.flowing()) == (1, WHITE)
    assert 'could not turn off "front"' in again.stderr
    (live.tap / "nak-1-66").unlink()
    assert live.run(*live.command("--after-crash"), env=env).returncode == 0
    assert (live.flowing(), live.flowing(wire.ncp5623)) == ([0] * 6, [15] * 3)


def test_after_a_crash_the_chips_that_ran_are_darkened_whatever_the_config_says(live):
    unit = {"RUNTIME_DIRECTORY": str(live.folder / "run")}
    live.start(ncp() + pins(), **unit).set("all", on=True)
    pids = live.timing_pids()
    live.config.write_text("")
    live.daemon.send_signal(signal.SIGSTOP)
    for pid in (*pids, live.daemon.pid):
        os.kill(pid, signal.SIGKILL)
    live.daemon.wait()
    assert live.run(*live.command("--after-crash"), env=live.tapped(**unit)).returncode == 0
    assert live.flowing(wire.ncp5623) == [0] * 3
    assert wire.line(live.events(), 4)[-1][1] == [0]


def test_losing_the_bus_ends_the_daemon_dark_and_saved(live):
    live.start(cat()).set("status", color="red")
    live.bus.terminate()
    assert live.daemon.wait(20) == 1
    assert "lost the connection" in live.log()
    assert live.flowing() == [0] * 6
    assert "red" in (live.state / "state.json").read_text()


def test_a_second_daemon_is_refused_before_it_touches_anything(live):
    live.start(cat("read_back = 0")).set("status", on=True)
    damaged = live.folder / "state.json"
    damaged.write_text("junk")
    before = live.events()
    second = live.run(*live.command("--state-dir", live.folder), env=live.tapped())
    assert (second.returncode, second.stderr) == (
        1,
        "ledd: another ledd is running: it owns org.ledd1\n",
    )
    assert (live.events(), damaged.read_text()) == (before, "junk")


def test_without_permission_it_runs_at_normal_priority_and_says_so(live):
    drop = (
        ["setpriv", "--bounding-set=-sys_nice", "--inh-caps=-sys_nice"] if os.getuid() == 0 else []
    )
    live.start(cat(), prefix=["prlimit", "--rtprio=0", *drop]).set("status", on=True)
    assert os.sched_getscheduler(*live.timing_pids()) == os.SCHED_OTHER
    assert "no real-time priority" in live.ctl("status")
    assert live.flowing() == WHITE


def test_with_permission_it_runs_at_real_time_priority(live):
    if live.run("chrt", "-f", "1", "true").returncode:
        pytest.skip("this user may not use SCHED_FIFO")
    live.start(cat())
    assert os.sched_getscheduler(*live.timing_pids()) == os.SCHED_FIFO
    assert "real-time " in live.ctl("status")


NO_TIME_TO_SLEEP = """
import select, sys, time

def busy_select(readers, writers, errors, timeout_s=None, select=select.select):
    if timeout_s is None:
        return select(readers, writers, errors)
    end_s = time.monotonic() + timeout_s
    while not any(ready := select(readers, writers, errors, 0)) and time.monotonic() < end_s:
        pass
    return ready

if "ledd.timing.process" in sys.orig_argv:
    select.select, time.sleep = busy_select, lambda time_s: busy_select((), (), (), time_s)
"""


def test_a_process_with_no_time_to_sleep_gives_way_and_is_not_killed(live):
    if live.run("chrt", "-f", "1", "true").returncode:
        pytest.skip("this user may not use SCHED_FIFO")
    (live.folder / "sitecustomize.py").write_text(NO_TIME_TO_SLEEP)
    (pid,) = live.start(pins(), "--simulate", PYTHONPATH=str(live.folder)).timing_pids()
    for _ in range(2):  # The kernel raises its limit after each warning.
        live.set("power", brightness=50)
        eventually(lambda: "gave up real-time priority" in live.ctl("status"))
        live.set("power", on=False)
        eventually(lambda: "degraded" not in live.ctl("status"))
    assert live.timing_pids() == [pid]


@pytest.mark.parametrize(
    ("fault", "sign"),
    [
        ("nak", "no answer"),
        ("brownout", "lost its"),
        ("under-voltage", "under-voltage"),
        ("crash", "ended"),
        ("hang", "hung"),
    ],
)
def test_the_simulator_injects_faults(live, fault, sign):
    live.start(xrp('read_back = "100ms"'), "--simulate").set("desk", on=True)
    live.ctl("inject", "lamp", fault)
    eventually(lambda: sign in live.log())
    live.ctl("inject", "lamp", "none")
    eventually(lambda: (chip := live.chip("lamp"))["state"] == "ok" and not chip["warnings"])
    assert not live.events()


def test_a_line_that_does_not_exist_stays_with_its_chip(live):
    live.start(cat().replace("line = 17", "line = 99") + xrp()).set("desk", on=True)
    assert "line 99 of /dev/gpiochip0 does not exist" in live.chip("front")["error"]
    assert live.flowing(wire.xrp7620) == [0, 0, 0, 20]


def test_a_busy_line_does_not_make_its_neighbour_flash(live):
    (live.tap / "busy-0-5").touch()
    live.start(pins().replace("[4]", "[4, 5]")).set("power", on=True)
    time.sleep(0.5)
    assert [level for _, (level,) in wire.line(live.events(), 4)] == [0, 1]


@pytest.mark.parametrize("ending", ["stop", "reload"])
@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGSTOP])
def test_the_lights_go_dark_even_if_their_process_cannot_do_it(live, blow, ending):
    live.start(cat() + ncp()).set("all", on=True)
    os.kill(*live.timing_pids(), blow)
    if ending == "stop":
        live.stop()
    else:
        live.config.write_text("")
        live.peer.call("Reload")
    eventually(lambda: not any(live.flowing() + live.flowing(wire.ncp5623)))


def test_a_stuck_bus_is_reported_once_and_its_process_left_alone(live):
    live.start(
        ncp() + xrp() + ncp().replace("badge", "b").replace("logo", "l").replace("23a", "23c"),
        WIRETAP_STUCK="1",
    )
    pids = live.timing_pids()
    (live.tap / "stuck-1").touch()
    live.set("all", on=True)
    time.sleep(4)
    (live.tap / "stuck-1").unlink()
    eventually(lambda: live.log().count("working again") == 3)
    assert (live.log().count("the bus is stuck"), live.timing_pids()) == (3, pids)


def test_a_bus_that_cannot_keep_up_slows_down_and_still_listens(live):
    keys = 'dimming = "pwm"\npwm_hz = 1000'
    live.start(cat(keys) + xrp(keys), WIRETAP_I2C_HZ="50000")
    pids = live.timing_pids()
    live.set("all", color="#ff7f30", brightness=80)
    live.set("keys", brightness=40)
    eventually(lambda: "PWM is slowed from 1000 Hz" in live.ctl("status"))
    live.set("all", on=False)
    assert (any(live.flowing() + live.flowing(wire.xrp7620)), live.timing_pids()) == (False, pids)
