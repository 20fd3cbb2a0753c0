"""Decodes the wiretap's log by the datasheets, with nothing from ledd."""

import itertools
import subprocess
from collections import namedtuple
from pathlib import Path

Frame = namedtuple("Frame", "time_ns bus address kind data")
Edge = namedtuple("Edge", "time_ns chip line level")


def build_wiretap(folder):
    library = Path(folder, "wiretap.so")
    source = Path(__file__).with_name("wiretap.c")
    subprocess.run(["cc", "-O2", "-shared", "-fPIC", "-o", library, source], check=True)
    return library


def read_log(folder):
    path = Path(folder, "log")
    events = []
    for line in (path.read_text() if path.exists() else "").split("\n")[:-1]:
        time, port, a, b, *rest = line.split()
        if port == "gpio":
            events.append(Edge(int(time), int(a), int(b), int(rest[0])))
        else:
            data = bytes.fromhex(rest[1].strip("-"))
            events.append(Frame(int(time), int(a), int(b, 16), rest[0], data))
    return events


def writes(events, address, bus=1):
    found = [e for e in events if isinstance(e, Frame) and e[1:4] == (bus, address, "W")]
    # A lone byte to a CAT3626 only names the register for a read.
    return [frame for frame in found if address != 0x66 or len(frame.data) > 1]


def line(events, offset):
    return [(e.time_ns, [e.level]) for e in events if isinstance(e, Edge) and e.line == offset]


def cat3626(events, enable=17, bus=1):
    """After each write, the time and the currents of A1, A2, B1, B2, C1 and C2."""
    registers, history = [0] * 4, []
    for event in events:
        if isinstance(event, Edge) and (event.line, event.level) == (enable, 0):
            registers = [0] * 4
        elif writes([event], 0x66, bus):
            registers[event.data[0]] = event.data[1] & 0x3F
        else:
            continue
        ma = [(registers[3] >> n & 1) * (registers[n // 2] + 1) / 2 for n in range(6)]
        history.append((event.time_ns, ma))
    return history


def xrp7620(events, bus=1):
    leds, history = bytes(4), []
    for frame in writes(events, 0x70, bus):
        status = frame.data[0]
        leds = bytes(4) if status >> 6 == 0 else frame.data[1:] or leds
        ma = [(status >> 6 == 3) * (status >> 2 + n & 1) * (leds[n] >> 2) / 2 for n in range(4)]
        history.append((frame.time_ns, ma))
    return history


def ncp5623(events, rref_ohms=48000, bus=1):
    step, pwm, history = 0, [0] * 3, []
    for frame in writes(events, 0x38, bus):
        (byte,) = frame.data
        if byte >> 5 <= 1:
            step = byte & 31 if byte >> 5 else 0
        elif byte >> 5 <= 4:
            pwm[(byte >> 5) - 2] = byte & 31
        peak = 1440e3 / rref_ohms / (31 - min(step, 30)) if step else 0
        history.append((frame.time_ns, [peak * (1 if n == 31 else n / 32) for n in pwm]))
    return history


def eup3651(events, offset=27):
    """The current that the line leaves flowing; None if a phase broke the datasheet's limits."""
    edges = line(events, offset)
    if not edges or edges[-1][1] == [0]:
        return 0.0
    falls, defined = 0, True
    for (start_ns, (level,)), (end_ns, _) in itertools.pairwise(edges):
        lasted_us = (end_ns - start_ns) / 1000
        if not level and lasted_us >= 1500:
            falls, defined = 0, True
        elif level and (lasted_us > 500 or (not falls and lasted_us >= 10)):
            falls = 1
        else:
            defined &= 0.5 <= lasted_us <= 100 and falls > 0
            falls += level
    return 25 - (max(1, falls) - 1) * 4 / 3 if defined else None


def mean(history, start_ns, end_ns):
    charge = [0.0] * len(history[0][1])
    for (time_ns, ma), (next_ns, _) in itertools.pairwise([*history, (end_ns, None)]):
        if (span_ns := min(end_ns, next_ns) - max(start_ns, time_ns)) > 0:
            charge = [q + each * span_ns for q, each in zip(charge, ma, strict=True)]
    return [q / (end_ns - start_ns) for q in charge]


def pulses(history, channel):
    """The start and length of each completed pulse."""
    found, start_ns = [], None
    for time_ns, ma in history:
        if ma[channel] and start_ns is None:
            start_ns = time_ns
        elif not ma[channel] and start_ns is not None:
            found.append((start_ns, time_ns - start_ns))
            start_ns = None
    return found


def windows(pulses, end_ns, length_ns=10_000_000):
    """Spans of about 10 ms that start with a pulse if they can, so as to hold whole periods."""
    starts = [start for start, _ in pulses]
    bounds = [starts[0]]
    while (wanted := bounds[-1] + length_ns) < end_ns:
        nearest = min(starts, key=lambda start: abs(start - wanted))
        bounds.append(nearest if abs(nearest - wanted) < length_ns / 5 else wanted)
    return list(itertools.pairwise(bounds))
