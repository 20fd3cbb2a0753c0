"""In hybrid mode a channel with a current of its own stays within one step of its level."""

import itertools
from statistics import mean

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from support.boards import luminance, one_light, wired
from support.virtual import Virtual

STEP_MA = 0.5
CHIPS = {
    "cat3626": (["A1", "B1", "C1"], [0, 2, 4]),
    "xrp7620": (["LED1", "LED2", "LED3"], [0, 1, 2]),
}
both_chips = pytest.mark.parametrize("part", CHIPS)
both_speeds = pytest.mark.parametrize("hz", [100_000, 400_000])
above_the_first_step = st.floats(19, 100)  # brightness 19 is 0.55 mA


def three_lights(part, hz):
    """Lights 0, 1 and 2, each with a current of its own."""
    lights = [
        f'light.{n} = {{ chip = "c", channels = "{c}" }}' for n, c in enumerate(CHIPS[part][0])
    ]
    return Virtual("\n".join([f'chip.c = {{ driver = "{part}", bus = 1 }}', *lights]), hz)


def history(board, channel, ms):
    """The time and the current at each change of the time to come, and at its start."""
    found, start_ns = [(board.now_ns, board.flowing("c")[channel])], board.now_ns
    board.run(ms)
    found += [(e.time_ns, e.ma[channel]) for e in board.events["c"] if e.time_ns > start_ns]
    return [next(same) for _, same in itertools.groupby(found, lambda change: change[1])]


@both_chips
@both_speeds
@settings(max_examples=25)
@given(levels=st.lists(above_the_first_step, min_size=3, max_size=3))
def test_at_rest_it_swings_by_one_step_around_its_level(part, hz, levels):
    board = three_lights(part, hz)
    for light, level in enumerate(levels):
        board.set(str(light), brightness=level)
    board.run(30)
    for channel, level in zip(CHIPS[part][1], levels, strict=True):
        seen = [ma for _, ma in history(board, channel, 100)]
        assert max(seen) - min(seen) <= STEP_MA
        assert seen == approx([20 * luminance(level)] * len(seen), abs=STEP_MA)


@both_chips
@both_speeds
@settings(max_examples=15)
@given(start=above_the_first_step, end=above_the_first_step, fade_ms=st.integers(1500, 4000))
def test_in_a_fade_it_never_goes_back_by_more_than_one_step(part, hz, start, end, fade_ms):
    board = three_lights(part, hz)
    board.set("all", brightness=start)
    board.run(30)
    board.set("all", brightness=end, fade_ms=fade_ms)
    way = 1 if end > start else -1
    seen = [way * ma for _, ma in history(board, 0, fade_ms + 20)]
    furthest = itertools.accumulate(seen, max)
    assert all(ma >= most - STEP_MA for ma, most in zip(seen, furthest, strict=True))
    assert all(abs(b - a) <= 2 * STEP_MA for a, b in itertools.pairwise(seen))


@both_chips
@settings(max_examples=40)
@given(level=above_the_first_step, fading=st.booleans(), at_ms=st.floats(20, 300))
def test_a_stall_leaves_it_within_one_step(part, level, fading, at_ms):
    board = three_lights(part, 400_000)
    board.set("0", brightness=level)
    board.run(30)
    if fading:
        board.set("0", brightness=100, fade_ms=20_000)
        level += (100 - level) * at_ms / 20_000
    board.run(at_ms)
    board.inject("c", "hang")
    assert board.mean("c", 100, settle_ms=0)[0] == approx(20 * luminance(level), abs=STEP_MA)


@both_chips
@both_speeds
def test_no_steady_level_from_one_and_a_half_ma_is_over_the_low_risk_line(part, hz):
    """IEEE 1789-2015: from 90 Hz up, a modulation of under 0.08 per cent for each hertz."""
    board, alternating = three_lights(part, hz), 0
    for hundredths in range(150, 2000, 7):
        for light, ma in enumerate((hundredths / 100, 2.2, 1.7)):
            board.set(str(light), current_ma=ma)
        board.run(20)
        changes = history(board, 0, 60)
        low, high = min(ma for _, ma in changes), max(ma for _, ma in changes)
        rises = [time_ns for time_ns, ma in changes[1:] if ma == high]
        if low != high:
            alternating += 1
            gaps_ns = [b - a for a, b in itertools.pairwise(rises)]
            assert max(gaps_ns) < 7_500_000  # no period is left out
            assert 100 * (high - low) / (high + low) < 0.08e9 / mean(gaps_ns), hundredths
    assert alternating > 10


def test_a_rising_colour_leaves_the_pump_alone_once_it_is_past_the_first_step():
    """Each write to RegEn restarts the CAT3626's choice of mode."""
    board = Virtual(one_light('driver = "cat3626"\nbus = 1', wired("A1", "B1", "C1")))
    board.set("l", color="#ffbc89", brightness=45)
    board.run(30)
    since_ns = board.now_ns
    board.set("l", brightness=100, fade_ms=2000)
    board.run(2030)
    assert {frame[:2] for frame in board.writes("c", since_ns)} == {"00", "01", "02"}
