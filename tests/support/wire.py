"""Decodes the wiretap's log by the datasheets, using no code of ledd.

A history is a list of pairs: a time, and the value of each channel from then on.
"""

import itertools
import re
import subprocess
from collections import namedtuple
from pathlib import Path

Frame = namedtuple("Frame", "time_ns bus address kind data")
Edge = namedtuple("Edge", "time_ns chip line level")
Transfer = namedtuple("Transfer", "time_ns bus select hz data")


def build_wiretap(folder):
    library = Path(folder, "wiretap.so")
    source = Path(__file__).with_name("wiretap.c")
    subprocess.run(["cc", "-O2", "-shared", "-fPIC", "-o", library, source], check=True)
    return library


def read_log(folder):
    path = Path(folder, "log")
    events = []
    for line in (path.read_text() if path.exists() else "").split("\n")[:-1]:
        time, port, *fields = line.split()
        if port == "gpio":
            chip, offset, level = map(int, fields)
            events.append(Edge(int(time), chip, offset, level))
        elif port == "spi":
            *numbers, digits = fields
            events.append(Transfer(int(time), *map(int, numbers), bytes.fromhex(digits)))
        else:
            bus, address, kind, digits = fields
            data = bytes.fromhex(digits.strip("-"))
            events.append(Frame(int(time), int(bus), int(address, 16), kind, data))
    return events


def writes(events, address, bus=1):
    frames = [event for event in events if isinstance(event, Frame) and event.kind == "W"]
    found = [frame for frame in frames if (frame.bus, frame.address) == (bus, address)]
    # A lone byte to a CAT3626 only names the register for a read.
    return [frame for frame in found if address != 0x66 or len(frame.data) > 1]


def line(events, offset):
    """The history of one GPIO line."""
    return [(e.time_ns, [e.level]) for e in events if isinstance(e, Edge) and e.line == offset]


def cat3626(events, enable=17, bus=1):
    """The history of the currents of A1, A2, B1, B2, C1 and C2."""
    registers, history = [0] * 4, []
    for event in events:
        if isinstance(event, Edge) and (event.line, event.level) == (enable, 0):
            registers = [0] * 4
        elif writes([event], 0x66, bus):
            register, value, *_ = event.data
            registers[register] = value & 0x3F
        else:
            continue
        *pair_currents, enabled = registers
        ma = [(pair_currents[n // 2] + 1) / 2 if enabled >> n & 1 else 0.0 for n in range(6)]
        history.append((event.time_ns, ma))
    return history


def xrp7620(events, bus=1):
    leds, history = bytes(4), []
    for frame in writes(events, 0x70, bus):
        status = frame.data[0]
        mode, enabled = status >> 6, status >> 2
        leds = bytes(4) if mode == 0 else frame.data[1:] or leds
        ma = [(leds[n] >> 2) / 2 if mode == 3 and enabled >> n & 1 else 0.0 for n in range(4)]
        history.append((frame.time_ns, ma))
    return history


def ncp5623(events, rref_ohms=48000, bus=1):
    step, pwm, history = 0, [0] * 3, []
    for frame in writes(events, 0x38, bus):
        (byte,) = frame.data
        register, value = divmod(byte, 32)
        if register == 0:  # shut down
            step = 0
        elif register == 1:
            step = value
        elif register <= 4:
            pwm[register - 2] = value
        peak = 1440e3 / rref_ohms / (31 - min(step, 30)) if step else 0
        history.append((frame.time_ns, [peak * (1 if n == 31 else n / 32) for n in pwm]))
    return history


def eup3651(events, offset=27):
    """The current that the pulses have set, or None if one broke the datasheet's timing."""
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


def ws2812(events):
    """The history of each pixel's green, red and blue, by what old and new parts both accept."""
    history = []
    for transfer in (event for event in events if isinstance(event, Transfer)):
        bit_ns = 1e9 / transfer.hz
        before, *runs, after = re.findall("0+|1+", "".join(f"{b:08b}" for b in transfer.data))
        assert "1" not in before + after
        assert min(len(before), len(after)) * bit_ns >= 280_000
        highs_ns = [len(run) * bit_ns for run in runs[::2]]
        assert all(250 <= ns <= 380 or 650 <= ns <= 750 for ns in highs_ns)
        assert all(580 <= len(run) * bit_ns <= 1000 for run in runs[1::2])
        bits = "".join("1" if ns > 500 else "0" for ns in highs_ns)
        codes = [int(bits[start : start + 8], 2) for start in range(0, len(bits), 8)]
        pixels = [tuple(codes[start : start + 3]) for start in range(0, len(codes), 3)]
        history.append((transfer.time_ns, pixels))
    return history


def mean(history, start_ns, end_ns):
    """Each channel's average over a span of a history."""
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
