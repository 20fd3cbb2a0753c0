"""What the parts of the benchmark share."""

import ctypes
import os
import sys
import tempfile
import time
from collections import namedtuple
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from support.live import Live

PEERS = Path(__file__).with_name("peers")
ONE_LIGHT = 'chip.c = { driver = "cat3626", bus = 1 }\nlight.l = { chip = "c", channels = "A1" }'

# `met` is None for a figure that is only reported.
Row = namedtuple("Row", "measure ours against target met", defaults=("", "", None))


class Bench:
    def __init__(self, folder, built, wiretap, rounds):
        self.folder, self.built, self.wiretap, self.rounds = folder, built, wiretap, rounds

    @contextmanager
    def rig(self, hogs=0):
        with tempfile.TemporaryDirectory(dir=self.folder) as folder:
            live = Live(folder, self.wiretap)
            live.env["LG_WD"] = folder  # where lgpio leaves its pipes
            try:
                for _ in range(hogs):
                    live.spawn([sys.executable, "-c", "while True: pass"])
                yield live
            finally:
                live.close()

    def interleave(self, **contenders):
        """Run each in turn, round after round, and give each one's median."""
        results = {name: [] for name in contenders}
        for _ in range(self.rounds):
            for name, run in contenders.items():
                results[name].append(run())
        for name, values in results.items():
            print(f"  {name}: {rounded(values)}", file=sys.stderr)
        return {
            name: tuple(map(median, zip(*values, strict=True)))
            if isinstance(values[0], tuple)
            else median(values)
            for name, values in results.items()
        }


def rounded(value):
    return [rounded(each) for each in value] if isinstance(value, list | tuple) else round(value, 2)


def ratio_row(measure, ours, theirs, unit, peer, most=None):
    """With no `most`, the ratio is only reported."""
    ratio = f"{ours / theirs:.2f} ×"
    return Row(
        measure,
        f"{ours:.{0 if ours > 20 else 1}f} {unit}",
        f"{theirs:.{0 if theirs > 20 else 1}f} {unit}, {peer}",
        f"{ratio} (≤ {most:g})" if most else ratio,
        ours <= most * theirs if most else None,
    )


@contextmanager
def reporting_steal():
    """Say how long a hypervisor kept the processors waiting, which no priority can prevent."""

    def stolen_s():
        return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")

    before_s, start_s = stolen_s(), time.monotonic()
    yield
    share = (stolen_s() - before_s) / (time.monotonic() - start_s) / os.cpu_count()
    print(f"  steal time: {share:.1%}", file=sys.stderr)


def _cpu_clock(pid):
    """The process's own clock also counts its threads that have ended, which /proc forgets."""
    clock = ctypes.c_int()
    if error := ctypes.CDLL(None).clock_getcpuclockid(pid, ctypes.byref(clock)):
        raise OSError(error, os.strerror(error))
    return clock.value


def cpu_ns(pids):
    return sum(time.clock_gettime_ns(_cpu_clock(pid)) for pid in pids)


def all_pids(live):
    return [live.daemon.pid, *live.timing_pids()]


def cpu_percent(pids, seconds):
    before_ns, start_ns = cpu_ns(pids), time.monotonic_ns()
    time.sleep(seconds)
    return 100 * (cpu_ns(pids) - before_ns) / (time.monotonic_ns() - start_ns)
