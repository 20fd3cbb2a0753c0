"""Patterns on the kernel's own pattern trigger, which ledd's unit has loaded."""

import re
import time
from itertools import pairwise
from math import cos, pi

import pytest
import sysfs
from guest import crash, ledctl, run, until
from kernel import TRACING

CONFIG = """
[chip.board]
driver = "sysfs"

[light.act]
chip = "board"
channels = "ACT"
on_stop = "keep"

[light.ring]
chip = "board"
red = "rgb:indicator"
green = "rgb:indicator"
blue = "rgb:indicator"
"""
PERIOD_S = 12  # so slow that emulation seldom makes a timer late by a whole step
PROBE = TRACING / "events/kprobes/ring_level/enable"


@pytest.fixture
def board(configure):
    sysfs.write("ACT", trigger="heartbeat")
    configure(CONFIG)
    ledctl("off act ring --fade 0 --wait")
    yield
    run("systemctl reset-failed ledd; systemctl start ledd")
    ledctl("set act ring --pattern none --brightness 0 --wait")


@pytest.fixture
def ring_levels(trace):
    """Call it for the time and the brightness of each call that the ring's driver has had."""
    probe = "p:ring_level led_mc_calc_color_components level=$arg2:u32"
    run(f"echo '{probe}' >>{TRACING}/kprobe_events")
    (TRACING / "trace_clock").write_text("mono")
    PROBE.write_text("1")

    def levels():
        calls = (re.search(r"([\d.]+): ring_level: .* level=(\d+)", e) for e in trace.events())
        return [(float(call[1]), int(call[2])) for call in calls if call]

    yield levels
    PROBE.write_text("0")
    (TRACING / "trace_clock").write_text("local")
    run(f"echo -:ring_level >>{TRACING}/kprobe_events")


def lightness(level):
    share = level / 255
    return 116 * share ** (1 / 3) - 16 if share > 0.008856 else 903.3 * share


def errors(levels, start_s):
    """In L*, how far the middle of each step is from the LED's nearest to a breath."""
    for (begin_s, level), (end_s, _) in pairwise(levels):
        asked = 50 - 50 * cos(2 * pi * ((begin_s + end_s) / 2 - start_s) / PERIOD_S)
        share = ((asked + 16) / 116) ** 3 if asked > 8 else asked / 903.3
        yield abs(lightness(level) - lightness(max(1, round(255 * share))))


def test_the_kernel_breathes_on_ledds_curve_and_gives_the_led_back_lit(board, trace, ring_levels):
    before_s = time.monotonic()
    ledctl(f"set ring --color red --brightness 100 --pattern breathe --period {PERIOD_S}s --fade 0")
    after_s = time.monotonic()
    until(lambda: sysfs.trigger("rgb:indicator") == "pattern")
    until(lambda: sysfs.read("rgb:indicator", "multi_intensity") == "0 0 255")
    trace.clear()
    time.sleep(PERIOD_S + 1)
    levels = ring_levels()
    assert sysfs.read("rgb:indicator", "hr_pattern")
    assert len(levels) > 150

    # The breath began at some time during the request.
    starts_s = (before_s + (after_s - before_s) * n / 100 for n in range(101))
    found = sorted(min((list(errors(levels, each)) for each in starts_s), key=sum))
    median, most, worst = (found[int(share * (len(found) - 1))] for share in (0.5, 0.8, 1))
    print(f"{len(found)} steps are off by {median:.2f} L* in the median, {worst:.2f} at worst")
    assert most <= 1  # the others may be those that the host has held up

    until(lambda: sysfs.ring()[0] > 150)
    trace.clear()
    ledctl("set ring --pattern none --brightness 100 --wait")
    until(lambda: sysfs.ring() == (255, 0, 0))
    assert min(level for _, level in ring_levels()) > 0
    assert not sysfs.read("rgb:indicator", "hr_pattern")


def blink(trace):
    ledctl("set act --brightness 100 --pattern blink --fade 0")
    until(lambda: sysfs.trigger("ACT") == "pattern")
    assert_blinks(trace)


def assert_blinks(trace):
    trace.clear()
    until(lambda: len(trace.edges(sysfs.LINES["ACT"])) >= 6)
    edges = trace.edges(sysfs.LINES["ACT"])
    periods_s = [later - early for (early, _), (later, _) in zip(edges, edges[2:], strict=False)]
    assert pytest.approx(1, rel=0.01) in periods_s


def test_the_leds_own_trigger_comes_back_after_a_crash(board, trace, override):
    override("Restart=no")
    blink(trace)
    crash()
    assert sysfs.trigger("ACT") == "heartbeat"


def test_a_kept_blink_goes_on_after_a_stop(board, trace):
    blink(trace)
    run("systemctl stop ledd")
    assert_blinks(trace)
    run("systemctl start ledd")
    ledctl("set act --pattern kernel --wait")
    until(lambda: sysfs.trigger("ACT") == "heartbeat")
