"""How many frames motion takes: few where the chip has its own PWM, and all on many rows."""

import struct
import time
from itertools import pairwise

from bench import strips
from bench.harness import Row, all_pids, cpu_percent, ratio_row
from support import wire
from support.boards import lightness, pca, sysfs
from support.folders import make_led
from support.live import count_wakeups, proc_field

PERIOD_S = 4  # of a breath
VISIBLE_STEPS_A_SECOND = 75
READ_BACK_S = 5
PCA9685_LED0 = slice(6, 10)
PCA9685_FULL = 0x1000


def _breathe(live, config):
    """Start a breath, and return when its cycle has been planned."""
    live.start(config).set("l", pattern="breathe", brightness=100)
    time.sleep(2 * PERIOD_S + 0.5)


def _pca9685_levels(frames):
    """The L* of the first channel after each write."""
    registers = bytearray(256)
    for first, *data in (frame.data for frame in frames):
        registers[first : first + len(data)] = data
        on, off = struct.unpack("<HH", registers[PCA9685_LED0])
        yield lightness(0 if off & PCA9685_FULL else (on or off) / PCA9685_FULL)


def _pca9685(bench):
    with bench.rig() as live:
        _breathe(live, pca(wiring="channels = 0"))
        start_ns = time.monotonic_ns()
        used = cpu_percent(all_pids(live), PERIOD_S)
        frames = wire.writes(live.events(), 0x40)
    levels = [
        level
        for frame, level in zip(frames, _pca9685_levels(frames), strict=True)
        if 0 <= frame.time_ns - start_ns < PERIOD_S * 10**9
    ]
    return len(levels) / PERIOD_S, max(abs(b - a) for a, b in pairwise(levels)), used


def _kernel_led(bench):
    with bench.rig() as live:
        live.env |= {"LEDD_SYSFS": str(live.folder / "sys"), "RUNTIME_DIRECTORY": str(live.folder)}
        make_led(live.folder / "sys", "ACT")
        _breathe(live, sysfs())
        (pid,) = live.timing_pids()
        before = proc_field(pid, "io", "syscw")
        used = cpu_percent(all_pids(live), PERIOD_S)
        return (proc_field(pid, "io", "syscw") - before) / PERIOD_S, used


def visible_steps(bench):
    found = bench.interleave(pca=lambda: _pca9685(bench), kernel=lambda: _kernel_led(bench))
    for name, (rate, *_, used) in (("PCA9685", found["pca"]), ("kernel LED", found["kernel"])):
        measure = f"writes a second of a breath on a {name}"
        yield ratio_row(measure, rate, VISIBLE_STEPS_A_SECOND, "", "the most allowed", 1)
        yield Row("its CPU", f"{used:.1f} %")
    _, step, _ = found["pca"]
    yield ratio_row("largest step on the PCA9685", step, 1, "L*", "what can be seen", 1)


def _wakeups(bench, pattern):
    """In two read-backs' time, on a kernel that has the pattern trigger."""
    with bench.rig() as live:
        live.env |= {"LEDD_SYSFS": str(live.folder / "sys"), "RUNTIME_DIRECTORY": str(live.folder)}
        led = make_led(live.folder / "sys", "ACT", hr_pattern="")
        (led / "trigger").write_text("[none] pattern")
        live.start(sysfs()).set("l", pattern=pattern, brightness=100)
        time.sleep(2 * READ_BACK_S - 2)  # until the state is saved, and between two read-backs
        before = count_wakeups(all_pids(live))
        time.sleep(2 * READ_BACK_S)
        return count_wakeups(all_pids(live)) - before


def kernel_plays(bench):
    found = bench.interleave(
        breathing=lambda: _wakeups(bench, "breathe"), steady=lambda: _wakeups(bench, "none")
    )
    measure = "wake-ups in 10 s of a breathing kernel LED"
    yield ratio_row(measure, found["breathing"], found["steady"], "", "a steady one", 1)


def many_rows(bench):
    def rainbow(rows):
        return lambda: strips.ours(bench, strips.config("apa102", 1000, rows), [strips.RAINBOW])

    found = bench.interleave(few=rainbow(10), many=rainbow(500))
    (few_us, few_rate, _), (many_us, many_rate, _) = found["few"], found["many"]
    yield Row(
        "frames a second of a rainbow on 1000 pixels in 500 rows",
        f"{many_rate:.0f}",
        f"{few_rate:.0f}, in 10 rows",
        f"{many_rate / few_rate:.2f} × (≥ 0.9)",
        many_rate >= 0.9 * few_rate,
    )
    yield ratio_row("the cost of such a frame", many_us, few_us, "µs", "in 10 rows")
