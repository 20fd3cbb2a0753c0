"""What a C loop, or a bare Python loop, spends on the same writes as ledd."""

import subprocess
import sys
import time
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from bench.harness import PEERS, cpu_percent

# I²C writes that end closer together than this follow one another without a sleep.
_BACK_TO_BACK_NS = 200_000
_AT_ONCE = _NO_BYTE = -1


@cache
def _c_program(folder):
    subprocess.run(["cc", "-O2", "-o", f"{folder}/replay", PEERS / "replay.c"], check=True)
    return f"{folder}/replay"


def _table(device, writes):
    lines, before_ns = [], -_BACK_TO_BACK_NS
    for time_ns, (first, *second) in writes:
        follows = device != "gpio" and time_ns - before_ns < _BACK_TO_BACK_NS
        due_ns = _AT_ONCE if follows else time_ns
        lines.append(f"{due_ns} {first} {second[0] if second else _NO_BYTE}\n")
        before_ns = time_ns
    return "".join(lines)


@contextmanager
def replaying(bench, language, device, writes, period_ns, hogs=0):
    """Run the loop in "c" or "python", and give its pid.

    `device` is an I²C address or "gpio", and `writes` are the times and bytes of one period.
    """
    program = (
        [_c_program(bench.built)] if language == "c" else [sys.executable, PEERS / "replay.py"]
    )
    with bench.rig(hogs) as live:
        table = Path(live.folder, "table")
        table.write_text(_table(device, writes))
        command = ["chrt", "-f", "50", *program, str(device), str(period_ns)]
        with table.open() as given:
            loop = live.spawn(command, live.tapped(), stdin=given, stdout=subprocess.PIPE)
        if language == "python":
            assert loop.stdout.readline() == "ready\n"
        time.sleep(0.5)
        yield loop.pid
        assert loop.poll() is None


def loop_percent(bench, language, device, writes, period_ns, hogs=0, seconds=4):
    with replaying(bench, language, device, writes, period_ns, hogs) as pid:
        return cpu_percent([pid], seconds)
