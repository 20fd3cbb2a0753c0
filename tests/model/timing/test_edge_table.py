"""PWM periods are laid out far ahead, and a request or a stall must not show that they were."""

import itertools

import pytest
from pytest import approx

from support.boards import lightness, luminance, pins
from support.virtual import MS, Virtual

SECOND_LED = '[light.other]\nchip = "pins"\nchannels = [5]\n'


def stall_once(board, ms):
    delays_ns = iter([ms * MS])
    board.clock("pins").lateness_ns = lambda: next(delays_ns, 0)


@pytest.mark.parametrize("every_ms", [3, 12, 23, 41, 170])
def test_requests_for_a_neighbour_keep_the_average_of_a_light_that_skips_periods(every_ms):
    board = Virtual(pins("min_pulse_us = 200") + SECOND_LED)
    board.set("power", brightness=lightness(0.007))  # a pulse in about one period of six
    board.run(100)
    start_ns = board.now_ns
    for on in itertools.islice(itertools.cycle([True, False]), 4000 // every_ms):
        board.set("other", on=on)
        board.run(every_ms)
    assert board.mean_between("pins", start_ns, board.now_ns)[0] == approx(0.007, rel=0.02)


def test_after_a_stall_a_fade_goes_on_from_where_it_should_be():
    board = Virtual(pins())
    board.set("power", brightness=100, fade_ms=2000)
    board.run(1000)
    stall_once(board, 200)
    board.run(220)
    assert board.mean("pins", 20, settle_ms=0)[0] == approx(luminance(61.5), rel=0.05)


def test_the_periods_that_a_stall_swallowed_are_not_made_up_in_a_burst():
    board = Virtual(pins())
    board.set("power", brightness=lightness(0.25))
    board.run(1002)  # between two pulses
    since_ns = board.now_ns
    stall_once(board, 17)
    board.run(500)
    starts, lengths = zip(*board.pulses("pins", 0, since_ns), strict=True)
    assert min(b - a for a, b in itertools.pairwise(starts)) >= 4.9 * MS
    assert lengths == approx([1.25 * MS] * len(lengths), rel=0.005)
    assert board.buses["/dev/gpiochip0"].meter.missed_edges == 1


def test_a_steady_pwm_follows_a_cut_in_its_rate_and_comes_back():
    board = Virtual(pins())
    board.set("power", brightness=lightness(0.25))
    for slowdown, pwm_hz in ((1, 200), (2, 100), (1, 200)):
        board.buses["/dev/gpiochip0"].meter.slowdown = slowdown
        board.run(1100)
        since_ns = board.now_ns
        assert board.mean("pins", 1000, settle_ms=0)[0] == approx(0.25, rel=0.01)
        assert len(board.pulses("pins", 0, since_ns)) == approx(pwm_hz, abs=1)
