"""What a frame of a pixel strip costs, beside rpi5-ws2812, and how that grows with the strip."""

import subprocess
import sys
import time

from bench.harness import PEERS, Row, all_pids, cpu_ns, ratio_row
from support.live import proc_field

SECONDS = 4
# The log of frames would cost more than drawing them, so the wiretap keeps only their starts.
BRIEF_LOG = {"WIRETAP_SPI_LOG_BYTES": "4"}
RAINBOW = {"pattern": "rainbow", "spread": 1, "brightness": 100}
GRADIENT = {"colors": ("as", ["red", "lime", "blue", "red"])}
TURNING_GRADIENT = [GRADIENT, {"position": 100, "fade_ms": 7000}]
POINTER = {"color": "white", "fill": 5, "background": "navy"}
LOOKS = {
    "rainbow": [RAINBOW],
    "whole row": [{"color": "red"}, {"color": "blue", "brightness": 60, "fade_ms": 7000}],
    "rainbow fading": [RAINBOW, {"brightness": 20, "fade_ms": 7000}],
    "fill": [{"color": "lime", "fill": 1}, {"fill": 100, "fade_ms": 7000}],
    "gradient": TURNING_GRADIENT,
    "pointer": [POINTER, {"position": 100, "fade_ms": 7000}],
}


def config(driver, pixels, rows):
    length = pixels // rows
    # The peer has no budget, and a strip that is dimmed by one has fewer frames that differ.
    keys = f'driver = "{driver}", spi = "0.0", pixels = {pixels}, budget_ma = {61 * pixels}'
    return f"chip.c = {{ {keys} }}\n" + "".join(
        f'light.l{first} = {{ chip = "c", pixels = "{first}-{first + length - 1}" }}\n'
        for first in range(0, pixels, length)
    )


def frame_cost(live, pids):
    """The CPU time for a sixtieth of a second in µs, and the frames that are sent in a second."""
    time.sleep(1.5)
    before_ns, start_ns = cpu_ns(pids), time.monotonic_ns()
    time.sleep(SECONDS)
    used_ns, end_ns = cpu_ns(pids) - before_ns, time.monotonic_ns()
    seconds = (end_ns - start_ns) / 1e9
    frames = sum(event.time_ns < end_ns for event in live.events(start_ns))
    return used_ns / 1000 / (60 * seconds), frames / seconds


def ours(bench, text, looks):
    with bench.rig() as live:
        live.start(text, **BRIEF_LOG)
        pids = all_pids(live)
        for look in looks:
            live.set("all", **look)
        cost = frame_cost(live, pids)
        return *cost, sum(proc_field(pid, "smaps_rollup", "Pss") for pid in pids) / 1024


def theirs(bench):
    with bench.rig() as live:
        command = ["chrt", "-f", "49", sys.executable, PEERS / "rpi5_rainbow.py", "144"]
        peer = live.spawn(command, live.tapped(**BRIEF_LOG), stdout=subprocess.PIPE)
        assert peer.stdout.readline() == "ready\n"
        return frame_cost(live, [peer.pid])


def strip_frames(bench):
    text = config("ws2812", 144, 1)
    runs = {name: lambda looks=looks: ours(bench, text, looks) for name, looks in LOOKS.items()}
    results = bench.interleave(peer=lambda: theirs(bench), **runs)
    peer_us, _ = results["peer"]
    rainbow_us, rate, _ = results["rainbow"]
    rows = [
        ratio_row(
            "a frame of a rainbow on 144 pixels", rainbow_us, peer_us, "µs", "rpi5-ws2812", 0.5
        ),
        Row("its frames a second", f"{rate:.1f}", "", "60", round(rate) >= 60),
    ]
    for name, measure in (
        ("whole row", "a fade of the whole row"),
        ("fill", "a fade of its fill"),
        ("rainbow fading", "a fade of the moving rainbow"),
        ("gradient", "a gradient that turns"),
        ("pointer", "a pointer that moves"),
    ):
        cost_us, _, _ = results[name]
        rows.append(ratio_row(f"a frame of {measure}", cost_us, peer_us, "µs", "that rainbow", 0.5))
        rows.append(ratio_row("the same", cost_us, rainbow_us, "µs", "ledd's rainbow"))
    return rows


def strip_scaling(bench):
    results = bench.interleave(
        short=lambda: ours(bench, config("apa102", 100, 1), [RAINBOW]),
        long=lambda: ours(bench, config("apa102", 1000, 10), [RAINBOW]),
        short_gradient=lambda: ours(bench, config("apa102", 100, 1), TURNING_GRADIENT),
        long_gradient=lambda: ours(bench, config("apa102", 1000, 1), TURNING_GRADIENT),
    )
    (short_us, _, _), (long_us, _, megabytes) = results["short"], results["long"]
    (gradient_us, _, _), (of_100_us, _, _) = results["long_gradient"], results["short_gradient"]
    return [
        ratio_row("a gradient that turns on 1000 pixels", gradient_us, of_100_us, "µs", "100", 10),
        ratio_row(
            "a frame of 1000 APA102 pixels in 10 rows", long_us, short_us, "µs", "100 in 1", 10
        ),
        Row("the service's memory then", f"{megabytes:.1f} MB", "", "≤ 45 MB", megabytes <= 45),
    ]
