"""Motion is worked out ahead: once if it repeats, and in bounded memory."""

import gc
from math import cos, pi
from statistics import mean

import pytest
from pytest import approx

from ledd.timing.render.frame import Frame
from support.boards import cat, lightness, luminance, ncp, pca, pins, six_lights, xrp
from support.virtual import MS, Virtual

BOARDS = {"front": cat(), "badge": ncp(), "lamp": xrp(), "pins": pins(), "c": pca()}
DAY_MS = 24 * 3600 * 1000


def count_plans(board, chip):
    driver, plans = board.buses[board.specs[chip].bus].chips[chip].driver, []
    plan = driver.plan
    driver.plan = lambda demand: plans.append(demand) or plan(demand)
    return plans


def frames_in_memory():
    gc.collect()
    return sum(type(each) is Frame for each in gc.get_objects())


@pytest.mark.parametrize("chip", BOARDS)
@pytest.mark.parametrize("pattern", ["breathe", "rainbow", "heartbeat"])
def test_what_repeats_is_planned_once_and_shown_alike(chip, pattern):
    board = Virtual(BOARDS[chip])
    board.set("all", color="orange", brightness=83, pattern=pattern, period_ms=1000)
    board.run(3000)
    plans = count_plans(board, chip)
    first = [board.mean(chip, 100, settle_ms=0) for _ in range(10)]
    board.run(5000)
    for earlier in first:
        assert board.mean(chip, 100, settle_ms=0) == approx(earlier, rel=0.03, abs=0.01)
    assert any(map(any, first)) and not plans


@pytest.mark.parametrize("period_ms", [4000, 3333, 130, 30_000])
@pytest.mark.parametrize("brightness", [3, 100])
def test_a_replayed_breath_keeps_its_average_where_pulses_are_rounded(period_ms, brightness):
    board = Virtual(pins("min_pulse_us = 50"))
    board.set("power", brightness=brightness, pattern="breathe", period_ms=period_ms)
    levels = [brightness * (1 - cos(2 * pi * n / 1000)) / 2 for n in range(1000)]
    wanted = mean(max(1 / 2000, luminance(level)) for level in levels)
    laps = -(-12_000 // period_ms)
    for _ in range(2):
        assert board.mean("pins", laps * period_ms, settle_ms=0)[0] == approx(wanted, rel=0.03)


@pytest.mark.parametrize("chip", ["badge", "c", "pins"])
def test_it_wakes_only_to_write(chip):
    board = Virtual(BOARDS[chip])
    board.set("all", brightness=40, pattern="breathe")
    board.run(8000)
    clock, events = board.clock(chip), board.events[chip]
    before, since = clock.wakeups, len(events)
    board.run(8000)
    transfers = sum(event.kind in ("write", "read") for event in events[since:])
    wakeups = clock.wakeups - before - transfers  # a transfer sleeps too
    assert wakeups <= len(events) - since + 8  # and a report each second


@pytest.mark.parametrize("periods_ms", [[DAY_MS], [2003, 2999, 4001, 60_013, DAY_MS, 997]])
def test_memory_is_bounded_whatever_the_periods(periods_ms):
    others = frames_in_memory()
    board = Virtual(six_lights())
    for channel, period_ms in zip(board.specs["c"].channels, periods_ms, strict=False):
        board.set(channel.light, pattern="breathe", period_ms=period_ms)
    board.run(20_000)
    assert 0 < frames_in_memory() - others < 3000


def test_lights_with_periods_of_their_own_keep_them():
    board = Virtual(six_lights())
    board.run(10)
    board.set("A1", pattern="breathe", period_ms=1000)
    board.set("B1", pattern="breathe", period_ms=1300)
    board.run(13_000 * 2 + 490)  # 0.49 of one cycle and 0.38 of the other
    means = board.mean("c", 20, settle_ms=0)
    assert [lightness(means[i] / 20) for i in (0, 2)] == approx([100, 87.4], abs=1.5)


@pytest.mark.parametrize("chip", BOARDS)
def test_a_request_does_not_wait_for_what_was_planned(chip):
    board = Virtual(BOARDS[chip])
    board.set("all", pattern="breathe", period_ms=1000)
    board.run(4500)
    board.set("all", on=False)
    asked_ns = board.now_ns
    board.run(1000)
    assert not any(board.flowing(chip))
    lit_ns = max(event.time_ns for event in board.events[chip] if any(event.ma))
    assert lit_ns - asked_ns <= 5 * MS  # a period of the PWM
