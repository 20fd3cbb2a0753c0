"""How long a request takes."""

import itertools
import sys
import time
from statistics import median

from bench.harness import ONE_LIGHT, Row, ratio_row
from support import wire
from support.live import BIN, eventually

ONE_LINER = (
    "import pydbus; from gi.repository import GLib; "
    "pydbus.SessionBus().get('org.ledd1').Set('l', {'brightness': GLib.Variant('d', 100)})"
)


def latency(bench):
    with bench.rig() as live:
        live.start(ONE_LIGHT).set("l", current_ma=10)
        steps = itertools.cycle([20.0, 10.0])

        def timed(message):
            time.sleep(0.005)
            start_ns = time.monotonic_ns()
            live.peer.send(message)
            return start_ns, time.monotonic_ns() - start_ns

        def pair():
            starts, pings = [], []
            for _ in range(100):
                look = {"current_ma": ("d", next(steps))}
                starts.append(timed(live.peer.message("Set", "sa{sv}", "l", look))[0])
                pings.append(
                    timed(live.peer.message("Ping", interface="org.freedesktop.DBus.Peer"))[1]
                )
            writes = [frame.time_ns for frame in wire.writes(live.events(starts[0]), 0x66)]
            delays = [next(at for at in writes if at > start) - start for start in starts]
            return median(delays) / 1000, median(pings) / 1000

        ours, ping = bench.interleave(set_and_ping=pair)["set_and_ping"]
    yield ratio_row("from sending Set to the end of the write", ours, ping, "µs", "Peer.Ping", 2.5)


def command(bench):
    with bench.rig() as live:
        live.start(ONE_LIGHT)

        def ms(*words):
            start = time.perf_counter()
            live.run(*words, check=True)
            return 1000 * (time.perf_counter() - start)

        def pair():
            ctl = (BIN / "ledctl", "--session", "set", "l", "--brightness", "100")
            times = [(ms(*ctl), ms(sys.executable, "-c", ONE_LINER)) for _ in range(10)]
            return tuple(map(median, zip(*times, strict=True)))

        ours, pydbus = bench.interleave(ledctl_and_peer=pair)["ledctl_and_peer"]
    yield ratio_row("ledctl set, whole process", ours, pydbus, "ms", "one line of pydbus", 0.5)


def release(bench):
    with bench.rig() as live:
        live.start(ONE_LIGHT)

        def ms():
            holder = live.spawn([BIN / "ledctl", "--session", "claim", "l"])
            eventually(lambda: any(live.flowing()))
            start_ns = time.monotonic_ns()
            holder.kill()
            eventually(lambda: not any(live.flowing()))
            return (wire.cat3626(live.events())[-1][0] - start_ns) / 1e6

        ours = bench.interleave(ledd=ms)["ledd"]
    yield Row(
        "from SIGKILL of a claim's holder to the write",
        f"{ours:.1f} ms",
        "",
        "≤ 200 ms",
        ours <= 200,
    )
