"""What the services share."""

import os
import select
import socket
import time

import pytest

from ledd_service import arguments, atomic, notify
from ledd_service.config import tomlfile
from ledd_service.retries import Backoff
from ledd_service.timerfd import Timer

MS = 1_000_000


def test_the_wait_doubles_up_to_its_limit_and_starts_afresh_after_a_calm():
    backoff = Backoff(first_s=0.1, longest_s=0.3, calm_s=1)
    waits = [backoff.retry_ns(ms * MS) // MS - ms for ms in (0, 100, 300, 600, 1600)]
    assert waits == [100, 200, 300, 300, 100]


def test_a_write_that_fails_leaves_the_old_file_and_no_draft(tmp_path, monkeypatch):
    path = tmp_path / "new/folder/file"
    atomic.write(path, b"old")
    monkeypatch.setattr(os, "fsync", lambda _: os.close(-1))
    with pytest.raises(OSError, match="Bad file"):
        atomic.write(path, b"new")
    assert [each.read_bytes() for each in path.parent.iterdir()] == [b"old"]


@pytest.mark.parametrize("clock", [time.CLOCK_MONOTONIC, time.CLOCK_REALTIME])
def test_a_timer_rings_once_and_not_after_it_is_stopped(clock):
    timer = Timer(clock)
    timer.set(time.clock_gettime_ns(clock) + MS)
    assert select.select([timer], [], [], 5)[0]
    assert [timer.has_rung(), timer.has_rung()] == [True, False]
    timer.set(0)
    timer.set(None)
    assert not timer.has_rung()
    timer.close()


def test_a_status_cannot_forge_another_message(tmp_path, monkeypatch):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(tmp_path / "notify"))
        monkeypatch.setenv("NOTIFY_SOCKET", systemd.getsockname())
        notify.status("a\nREADY=1")
        assert systemd.recv(100) == b"STATUS=a\\nREADY=1"
    assert arguments.refuse_config([]) == os.EX_CONFIG


def test_only_the_watched_process_feeds_the_watchdog(monkeypatch):
    monkeypatch.setenv("WATCHDOG_USEC", "3000")
    monkeypatch.setenv("WATCHDOG_PID", str(os.getpid()))
    assert notify.watchdog_interval_ns() == MS
    monkeypatch.setenv("WATCHDOG_PID", "1")
    assert notify.watchdog_interval_ns() == 0


@pytest.mark.parametrize(
    ("line", "said"),
    [
        (f'b = ["{" " * 1025}"]', '"a.b" has 1025 characters; the limit is 1024'),
        (f"{'b' * 1025} = 1", "has 1025 characters"),
        (f"b = 0x{'f' * 9000}", '"a.b" is a number of over 64 bits'),
        (f"b = {'9' * 9000}", "too many digits"),
    ],
    ids=range(4),
)
def test_every_text_and_number_of_a_config_has_a_limit(line, said):
    with pytest.raises(tomlfile.Unreadable, match=said):
        tomlfile.parse(f"[a]\n{line}")
