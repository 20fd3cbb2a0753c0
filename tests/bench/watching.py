"""What a running `ledctl watch` costs the daemon."""

import itertools
import subprocess
import time

from bench.harness import Row, cpu_ns
from support.live import BIN

SETS = 30


def board(count):
    chips = [f'chip.c{n} = {{ driver = "gpio", gpiochip = "gpiochip{n}" }}' for n in range(25)]
    lights = [f'light.l{n} = {{ chip = "c{n // 20}", channels = {n % 20} }}' for n in range(count)]
    return "\n".join([*chips[: -(-count // 20)], *lights])


def ms_for_a_set(live, watched):
    if watched:
        watcher = live.spawn([BIN / "ledctl", "--session", "watch"], stdout=subprocess.PIPE)
        for _ in live.json("list")["lights"]:
            watcher.stdout.readline()
    before_ns = cpu_ns([live.daemon.pid])
    for on in itertools.islice(itertools.cycle([True, False]), SETS):
        live.peer.call("Set", "sa{sv}", "l0", {"on": ("b", on)})
        if watched:
            watcher.stdout.readline()
        time.sleep(0.02)
    spent_ns = cpu_ns([live.daemon.pid]) - before_ns
    if watched:
        watcher.terminate()
        watcher.wait()
    return spent_ns / SETS / 1e6


def watcher(bench):
    for count in (60, 500):
        with bench.rig() as live:
            live.start(board(count), "--simulate")
            ms = bench.interleave(
                watched=lambda live=live: ms_for_a_set(live, True),
                alone=lambda live=live: ms_for_a_set(live, False),
            )
        yield Row(
            f"the daemon's CPU time for a Set under ledctl watch, {count} lights",
            f"{ms['watched']:.1f} ms",
            f"{ms['alone']:.1f} ms, with no watcher",
        )
