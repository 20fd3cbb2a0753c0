"""The main loop's sources, on this system's libc."""

import os
import re
import subprocess
import sys
import time
from pathlib import Path

import pytest

from ledd.basics.mainloop import Alarm, dispatch
from ledd.basics.times import MS, NEVER, SECOND


def left_s(alarm):
    """By the kernel's own account."""
    info = Path(f"/proc/self/fdinfo/{alarm.timer.fileno()}").read_text()
    seconds, nanoseconds = re.search(r"it_value: \((\d+), (\d+)\)", info).groups()
    return int(seconds) + int(nanoseconds) / SECOND


def test_an_alarm_rings_once_at_its_last_setting():
    rung = []
    alarm = Alarm(lambda: rung.append(time.monotonic_ns()))
    due_ns = time.monotonic_ns() + 30 * MS
    alarm.set(1)
    alarm.set(due_ns)
    while not rung:
        dispatch(1)
    assert (len(rung), rung[0] >= due_ns, left_s(alarm)) == (1, True, 0)
    alarm.close()


def test_an_alarm_takes_times_beyond_32_bits():
    # A count of 50,000 periods of a day ends about this late.
    alarm = Alarm(lambda: None)
    alarm.set(time.monotonic_ns() + 2**32 * SECOND)
    assert left_s(alarm) == pytest.approx(2**32, abs=60)
    alarm.set(NEVER)
    assert left_s(alarm) == 0
    alarm.close()


def test_an_alarm_that_cannot_be_set_says_so():
    alarm = Alarm(lambda: None)
    timer = os.dup(alarm.timer.fileno())
    with Path(os.devnull).open() as other:
        os.dup2(other.fileno(), alarm.timer.fileno())
    with pytest.raises(OSError):
        alarm.set(SECOND)
    os.dup2(timer, alarm.timer.fileno())
    os.close(timer)
    alarm.close()


def test_a_signal_is_still_heard_after_its_handler_has_failed():
    program = """
import os, signal
from ledd.basics.mainloop import dispatch, on_signals
heard = []
def handle():
    heard.append(1)
    os.kill(os.getpid(), signal.SIGHUP)
    raise ValueError("a bug")
on_signals({signal.SIGHUP: handle})
os.kill(os.getpid(), signal.SIGHUP)
while len(heard) < 2:
    dispatch(1)
"""
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=60)
    assert (result.returncode, b"a bug" in result.stderr) == (0, True)
