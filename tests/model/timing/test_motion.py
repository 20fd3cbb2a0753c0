"""Fades and patterns, on the simulated clock."""

import itertools

import pytest
from pytest import approx

from support import wire
from support.boards import cat, lightness, luminance, ncp, pins, xrp
from support.virtual import MS, Virtual

A1, A2, B1, B2, C1, C2 = range(6)


def lightness_over_time(board, ms, channel=A2, window_ms=10):
    """A channel's L* in each window of the time to come."""
    start_ns = board.now_ns
    board.run(ms)
    edges = range(start_ns, board.now_ns + 1, window_ms * MS)
    return [
        lightness(board.mean_between("front", a, b)[channel] / 20)
        for a, b in itertools.pairwise(edges)
    ]


def test_a_fade_runs_evenly_in_lightness_and_ends_on_time():
    board = Virtual(cat())
    board.run(10)
    board.set("keys", brightness=100, fade_ms=2000)
    start_ns = board.now_ns
    board.run(2100)
    cycles = wire.windows(board.pulses("front", A2), start_ns + 2000 * MS)
    levels = [lightness(board.mean_between("front", a, b)[A2] / 20) for a, b in cycles]
    assert levels == approx([((a + b) / 2 - start_ns) / MS / 20 for a, b in cycles], abs=1.0)
    assert max(abs(b - a) for a, b in itertools.pairwise(levels)) <= 1.0
    assert board.events["front"][-1].time_ns - start_ns == approx(2000 * MS, abs=10 * MS)
    assert board.flowing("front")[A2] == 20


def test_a_fade_leaves_and_reaches_a_step_without_a_jump():
    board = Virtual(cat())
    board.set("keys", current_ma=4.2)  # rests on 4.0
    board.run(100)
    board.set("keys", current_ma=4.77, fade_ms=1000)  # will rest on 5.0
    levels = lightness_over_time(board, 1200, window_ms=100)
    assert levels[0] == approx(lightness(4 / 20), abs=0.4)
    assert levels[-1] == approx(lightness(5 / 20))
    assert all(-0.05 <= b - a <= 0.7 for a, b in itertools.pairwise(levels))


def test_an_interrupted_fade_goes_on_from_what_shows():
    board = Virtual(cat())
    board.set("keys", brightness=100, fade_ms=1000)
    board.run(600)
    board.set("keys", on=False, fade_ms=600)
    assert lightness_over_time(board, 600, window_ms=100) == approx(
        [55, 45, 35, 25, 15, 5], abs=1.2
    )


def test_colours_blend_in_oklab():
    board = Virtual(cat())
    board.set("status", color="red")
    board.run(10)
    board.set("status", color="blue", fade_ms=20_000)
    board.run(9900)
    # CSS Color 5 gives color-mix(in oklab, red, blue) as rgb(140 83 162).
    means = board.mean("front", 200, settle_ms=0)
    assert means[::2] == approx([20 * 0.262, 20 * 0.0865, 20 * 0.361], rel=0.03)


def test_a_fade_from_dark_has_only_the_new_colour():
    board = Virtual(cat())
    board.set("status", color="red", on=False)
    board.set("status", color="blue", fade_ms=500)
    board.run(600)
    assert not any(event.ma[A1] for event in board.events["front"])


def test_blink_does_not_drift_in_an_hour():
    board = Virtual(pins())
    board.run(10)
    board.set("power", pattern="blink", period_ms=333)
    start_ns = board.now_ns
    board.run(3_600_000)
    pulses = board.pulses("pins", 0)
    assert len(pulses) == 10_811
    assert pulses[-1][0] - start_ns == approx(10_810 * 333 * MS, abs=20_000)
    assert pulses[-1][1] == approx(166.5 * MS, abs=20_000)


def test_a_group_is_in_phase_across_chips_and_buses():
    board = Virtual(cat() + xrp(bus=2) + ncp() + pins())
    board.set("keys", pattern="blink")
    board.run(333)
    board.set("all", pattern="blink")
    board.run(5000)
    ends = [
        sum(board.pulses(chip, channel)[-1])
        for chip, channel in (("front", A1), ("front", A2), ("lamp", 3), ("badge", 0), ("pins", 0))
    ]
    assert max(ends) - min(ends) < MS


@pytest.mark.parametrize(
    "change",
    [
        {"brightness": 80},
        {"color": "lime"},
        {"brightness": 80, "fade_ms": 900},
        {"pattern": "blink"},
    ],
)
def test_a_change_does_not_restart_a_pattern(change):
    board = Virtual(cat('dimming = "current"'))
    board.set("status", pattern="blink")
    start_ns = board.now_ns
    board.run(1300)
    board.set("status", **change)
    board.run(3000)
    ends = [(sum(pulse) - start_ns) / MS for pulse in board.pulses("front", B1)]
    assert ends == approx([500, 1500, 2500, 3500], abs=1)


@pytest.mark.parametrize(
    ("pattern", "pulses_ms"),
    [("blink", [(0, 500)]), ("flash", [(0, 100)]), ("heartbeat", [(0, 70), (250, 70)])],
)
def test_patterns_that_hold_wake_only_at_their_edges(pattern, pulses_ms):
    board = Virtual(pins())
    board.run(10)
    board.set("power", pattern=pattern)
    start_ns, before = board.now_ns, board.clock("pins").wakeups
    board.run(10_000)
    found = [(round((t - start_ns) / MS), round(n / MS)) for t, n in board.pulses("pins", 0)]
    assert found[: len(pulses_ms)] == pulses_ms
    assert board.clock("pins").wakeups - before <= 2 * len(found) + 1


def test_rainbow_on_a_single_colour_light_is_at_rest():
    board = Virtual(pins())
    board.set("power", pattern="rainbow")
    board.run(1100)  # its first step fades in
    before = board.clock("pins").wakeups
    board.run(10_000)
    assert (board.flowing("pins"), board.clock("pins").wakeups) == ([1], before + 1)


def test_rainbow_passes_each_primary():
    board = Virtual(cat())
    board.set("status", pattern="rainbow", period_ms=60_000)
    for channel in (B1, C1, A1):
        board.run(19_990)
        means = board.mean("front", 10, settle_ms=0)
        assert means[channel] == approx(20, rel=0.02) == sum(means)


def test_breathe_goes_between_dark_and_the_lights_own_brightness():
    board = Virtual(cat())
    board.set("keys", pattern="breathe", brightness=60, period_ms=2000)
    levels = lightness_over_time(board, 2000, window_ms=20)
    assert (levels[0], levels[50], levels[-1]) == approx((0, 60, 0), abs=1.5)
    assert max(abs(b - a) for a, b in itertools.pairwise(levels)) < 2.5


def test_a_users_pattern_and_its_repeat():
    alarm = """[pattern.alarm]
steps = [{ color = "red", brightness = 50, hold = "100ms" }, { brightness = 0, fade = "400ms" }]"""
    board = Virtual(cat() + alarm)
    board.set("status", color="blue", brightness=80, pattern="alarm", repeat=2)
    assert board.mean("front", 60) == approx([20 * luminance(40), 0, 0, 0, 0, 0], rel=0.05)
    board.run(890)
    assert board.model.base("status").pattern == "alarm"
    assert board.mean("front") == approx([0, 0, 0, 0, 20 * luminance(80), 0], rel=0.05)
    assert board.model.base("status").pattern == "none"


def test_a_fade_leaves_its_neighbour_on_the_pair_steady():
    board = Virtual(cat())
    board.set("keys", current_ma=10)
    board.run(100)
    board.set("status", color="red", fade_ms=10_000)
    assert lightness_over_time(board, 9000, window_ms=50) == approx([lightness(0.5)] * 180, abs=0.6)
