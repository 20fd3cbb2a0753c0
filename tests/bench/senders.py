"""What frames from another program cost, how soon they show, and what a flood of them does."""

import subprocess
import sys
import time
from functools import partial
from statistics import median

from bench.harness import PEERS, Row, all_pids, cpu_ns, ratio_row
from bench.pwm import SECONDS, WITH_NEIGHBOUR
from bench.strips import BRIEF_LOG, config, frame_cost, theirs
from ledd.chips.ws2812 import Ws2812
from support import wire
from support.ddp import Ddp, packet

_TRANSFER_NS = len(Ws2812.encode(bytes(432))) * 8 * 10**9 // Ws2812.SPI_HZ


def _start_sender(live, *arguments):
    command = [sys.executable, PEERS / "frame_sender.py", *arguments]
    sender = live.spawn(command, stdout=subprocess.PIPE)
    assert sender.stdout.readline() == "ready\n"
    return sender


def _costs(bench, text):
    """ledd's µs for a frame, the sender's, and the frames that are written in a second."""
    with bench.rig() as live:
        live.start(text, **BRIEF_LOG)
        pids, sender = all_pids(live), _start_sender(live, "all")
        time.sleep(0.3)
        before_ns, start_ns = cpu_ns([sender.pid]), time.monotonic_ns()
        ledd_us, rate = frame_cost(live, pids)
        share = (cpu_ns([sender.pid]) - before_ns) / (time.monotonic_ns() - start_ns)
        return ledd_us, share * 1e6 / 60, rate


def sent_frames(bench):
    text = config("ws2812", 144, 1)
    results = bench.interleave(peer=lambda: theirs(bench), ledd=lambda: _costs(bench, text))
    (peer_us, _), (ledd_us, sender_us, rate) = results["peer"], results["ledd"]
    yield ratio_row("a sent frame on 144 pixels", ledd_us, peer_us, "µs", "rpi5-ws2812", 0.5)
    both_us = ledd_us + sender_us
    yield ratio_row("the same with its sender", both_us, peer_us, "µs", "rpi5-ws2812", 0.75)
    yield Row("its frames a second", f"{rate:.1f}", "", "60", round(rate) >= 60)


def sent_frames_scaling(bench):
    results = bench.interleave(
        short=lambda: _costs(bench, config("apa102", 100, 1)),
        long=lambda: _costs(bench, config("apa102", 1000, 10)),
    )
    short_us, long_us = (sum(results[each][:2]) for each in ("short", "long"))
    measure = "a sent frame of 1000 APA102 pixels in 10 rows, with its sender"
    yield ratio_row(measure, long_us, short_us, "µs", "100 in 1", 10)


def ddp_latency(bench):
    with bench.rig() as live:
        ddp = Ddp(live.start(config("ws2812", 144, 1), **BRIEF_LOG), "all")
        ping = live.peer.message("Ping", interface="org.freedesktop.DBus.Peer")

        def timed(action, argument):
            time.sleep(0.01)
            start_ns = time.monotonic_ns()
            action(argument)
            return start_ns, time.monotonic_ns() - start_ns

        def pair():
            starts, pings = [], []
            for level in range(1, 101):
                starts.append(timed(ddp.send, packet(bytes([level]) * 432))[0])
                pings.append(timed(live.peer.send, ping)[1])
            # The wiretap gives the end of each transfer, which is the wire's time and not ledd's.
            writes = [event.time_ns - _TRANSFER_NS for event in live.events(starts[0])]
            delays = [next(at for at in writes if at > start) - start for start in starts]
            return median(delays) / 1000, median(pings) / 1000

        ours, theirs = bench.interleave(packet_and_ping=pair)["packet_and_ping"]
    yield ratio_row(
        "from a DDP packet to the start of the write", ours, theirs, "µs", "Peer.Ping", 2
    )


def _p99_error_us(bench, flooded=None):
    with bench.rig(hogs=1 if flooded else 2) as live:
        live.start(WITH_NEIGHBOUR).set("A1", current_ma=5)
        if flooded:
            _start_sender(live, flooded, "flood")
        time.sleep(1)
        start_ns = time.monotonic_ns()
        time.sleep(SECONDS)
        pulses = wire.pulses(wire.cat3626(live.events()), 0)
    errors = sorted(abs(ns / 1000 - 1250) for at, ns in pulses if at > start_ns)
    return errors[len(errors) * 99 // 100]


def frame_flood(bench):
    run = partial(_p99_error_us, bench)
    us = bench.interleave(calm=run, same_chip=partial(run, "C1"), other_chip=partial(run, "logo"))
    for key, where in (("same_chip", "that chip"), ("other_chip", "another chip of that bus")):
        measure = f"PWM on-time error, p99, in a flood of frames for {where}"
        yield ratio_row(measure, us[key], us["calm"], "µs", "no flood", 2)
