"""systemd's notification socket, logind and uleds, each played by the test."""

import os
import select
import signal
import socket
import time
from pathlib import Path

import pytest
from jeepney import DBusAddress, MatchRule, message_bus, new_method_return, new_signal
from jeepney.io.blocking import open_dbus_connection

from support import wire
from support.boards import cat, ncp
from support.live import count_wakeups, eventually


@pytest.fixture
def systemd(tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as receiver:
        receiver.bind(f"\0ledd-test-{os.getpid()}")
        yield receiver


def told(systemd, seconds):
    messages, deadline = [], time.monotonic() + seconds
    while select.select([systemd], [], [], max(0, deadline - time.monotonic()))[0]:
        messages.append(systemd.recv(4096).decode())
    return messages


def test_readiness_status_and_watchdog(live, systemd):
    (live.tap / "nak-1-38").touch()
    live.start(ncp(), NOTIFY_SOCKET=f"@ledd-test-{os.getpid()}", WATCHDOG_USEC="600000")
    messages = told(systemd, 1)
    assert messages[:2] == ["STATUS=1 light on 1 chip", "READY=1"]
    assert any("no answer from 0x38" in message for message in messages)
    eventually(lambda: "WATCHDOG=1" in told(systemd, 0.3))  # although its only chip is absent

    os.kill(*live.timing_pids(), signal.SIGSTOP)
    told(systemd, 0.2)
    assert "WATCHDOG=1" not in told(systemd, 1)
    eventually(lambda: "WATCHDOG=1" in told(systemd, 0.3))
    live.stop()
    assert "STOPPING=1" in told(systemd, 0)


def test_dark_before_sleep_and_repainted_after(live):
    with open_dbus_connection(live.address, enable_fds=True) as logind:
        calls = logind.filter(MatchRule(member="Inhibit"), bufsize=9).queue
        logind.send_and_get_reply(message_bus.RequestName("org.freedesktop.login1"))
        manager = DBusAddress("/org/freedesktop/login1", interface="org.freedesktop.login1.Manager")

        def grant_lock():
            call = logind.recv_until_filtered(calls, timeout=20)
            assert (call.body[0], call.body[3]) == ("sleep", "delay")
            ours, theirs = os.pipe()
            logind.send(new_method_return(call, "h", (theirs,)))
            os.close(theirs)
            return ours

        live.start(cat() + ncp()).set("all", color="red")
        for _ in range(2):
            lock = grant_lock()
            assert not select.select([lock], [], [], 0.2)[0]
            logind.send(new_signal(manager, "PrepareForSleep", "b", (True,)))
            assert select.select([lock], [], [], 20)[0]
            os.close(lock)
            assert not any(live.flowing() + live.flowing(wire.ncp5623))

            since_ns = time.monotonic_ns()
            live.set("all", color="blue")
            assert (live.events(since_ns), live.chip("front")["state"]) == ([], "suspended")
            logind.send(new_signal(manager, "PrepareForSleep", "b", (False,)))
            eventually(lambda: live.flowing(wire.ncp5623) == [0, 0, 15] and live.flowing()[4] == 20)
            assert len(wire.writes(live.events(since_ns), 0x66)) == 4


@pytest.mark.skipif(Path("/dev/uleds").exists(), reason="it would add LEDs to this machine")
def test_export_without_uleds_costs_one_warning(live):
    live.start(cat(status='export = "a::b"', keys='export = "a::c"')).ctl("reload")
    assert live.log().count("/dev/uleds") == 1


def test_at_rest_no_process_wakes(live):
    live.start(cat("read_back = 0") + ncp(bus=2))
    pids = [live.daemon.pid, *live.timing_pids()]
    live.set("all", on=True)
    eventually((live.state / "state.json").exists)

    time.sleep(0.5)
    before = count_wakeups(pids)
    time.sleep(2)
    assert count_wakeups(pids) == before


def test_the_watchdog_is_fed_while_a_timing_process_is_slow_to_start(live, systemd):
    (live.folder / "sitecustomize.py").write_text(
        "import sys, time\nif 'ledd.timing.process' in sys.orig_argv: time.sleep(60)"
    )
    live.config.write_text(ncp())
    env = {"NOTIFY_SOCKET": f"@ledd-test-{os.getpid()}", "WATCHDOG_USEC": "300000"}
    daemon = live.spawn(live.command(), live.tapped(PYTHONPATH=str(live.folder), **env))
    eventually(lambda: told(systemd, 0.5).count("WATCHDOG=1") > 1)
    assert not live.events()
    (child,) = Path(f"/proc/{daemon.pid}/task/{daemon.pid}/children").read_text().split()
    daemon.kill()
    os.kill(int(child), signal.SIGKILL)
