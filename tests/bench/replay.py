"""What a C loop spends on the same writes as ledd."""

import subprocess
import time
from functools import cache
from pathlib import Path

from bench.harness import PEERS, cpu_percent

# Writes that end closer together than this follow one another without a sleep.
_BACK_TO_BACK_NS = 200_000


@cache
def _program(folder):
    subprocess.run(["cc", "-O2", "-o", f"{folder}/replay", PEERS / "replay.c"], check=True)
    return f"{folder}/replay"


def c_loop_percent(bench, address, writes, period_ns, hogs=0, seconds=4):
    """`writes` are the times and frames of one period."""
    lines, before_ns = [], -_BACK_TO_BACK_NS
    for time_ns, (first, *second) in writes:
        due_ns = time_ns if time_ns - before_ns >= _BACK_TO_BACK_NS else -1
        lines.append(f"{due_ns} {first} {second[0] if second else -1}\n")
        before_ns = time_ns
    with bench.rig(hogs) as live:
        table = Path(live.folder, "table")
        table.write_text("".join(lines))
        command = ["chrt", "-f", "50", _program(bench.built), str(address), str(period_ns)]
        with table.open() as given:
            loop = live.spawn(command, live.tapped(), stdin=given)
        time.sleep(0.5)
        used = cpu_percent([loop.pid], seconds)
        assert loop.poll() is None
        return used
