"""The laws, for what only a row has: its fill and its spread."""

import json
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ledd_common.merging import merged
from support.boards import strip
from support.strips import StripBoard

RED, DARK = (255, 0, 0), (0, 0, 0)
LED = '[chip.p]\ndriver = "pwm"\npwmchip = 0\n[light.led]\nchip = "p"\nchannels = 0\n'
fills = st.sampled_from([0, 100]) | st.floats(0, 100)


def reds(picture):
    return [red for red, *_ in picture]


def lit_share(picture):
    return 100 * sum(reds(picture)) / 255 / len(picture)


def largest_jump(pictures):
    return max(
        abs(after - before)
        for first, second in pairwise(pictures)
        for old, new in zip(first, second, strict=True)
        for before, after in zip(old, new, strict=True)
    )


@settings(max_examples=25)
@given(origin=fills, target=fills, count=st.integers(1, 40))
def test_a_fill_fades_evenly_between_its_ends_and_arrives_on_time(origin, target, count):
    board = StripBoard(strip(pixels=count, chip="budget_ma = 3000"))
    frames = [board.show(color="red", fill=origin), *board.record(200, fill=target, fade_ms=400)]
    assert lit_share(board.picture) == pytest.approx((origin + target) / 2, abs=5)
    frames += board.record(220)
    assert lit_share(board.picture) == pytest.approx(target, abs=0.4)
    shares = list(map(lit_share, frames))
    assert shares == sorted(shares, reverse=target < origin)
    for picture in frames:
        assert reds(picture) == sorted(reds(picture), reverse=True)
        assert len([red for red in reds(picture) if 0 < red < 255]) <= 1
    assert not board.record(1000)


def test_fill_and_brightness_move_separately():
    board = StripBoard(strip())
    board.show(color="red", brightness=50, fill=0)
    board.record(500, fill=100, fade_ms=1000)
    assert lit_share(board.show(brightness=100)) == pytest.approx(55, abs=3)
    board.record(500, brightness=50, fade_ms=2000)
    assert 100 < board.show(fill=10)[0][0] < 200


def test_a_fill_turns_a_row_on_and_asking_for_light_lifts_a_fill_of_0():
    board = StripBoard(strip(pixels=2) + LED)
    board.set("all", fill=50)
    board.run(50)
    assert (board.picture, board.model.base("led").on) == ([(255, 255, 255), DARK], False)
    board.set("all", fill=0, on=True, color="red")
    assert board.show(dimmer=100) == [DARK] * 2
    assert board.show(on=True) == [RED] * 2
    assert (board.flowing("p"), board.model.base("led").fill) == ([1], 100)


def test_pixels_that_are_dark_at_both_ends_of_a_fade_stay_dark():
    board = StripBoard(strip())
    frames = board.record(400, color="red", fill=20, fade_ms=300)
    frames += board.record(400, on=False, fill=100, fade_ms=300)
    assert all(picture[2:] == [DARK] * 8 for picture in frames)
    assert board.show(on=True) == [RED] * 10


@settings(max_examples=12)
@given(
    pattern=st.sampled_from(["rainbow", "breathe"]),
    spread=st.floats(0.1, 3),
    pixel=st.integers(1, 11),
    brightness=st.floats(30, 100),
)
def test_a_pixel_shows_what_the_first_did_its_lag_ago(pattern, spread, pixel, brightness):
    board = StripBoard(strip("apa102", 12))
    board.record(1500, pattern=pattern, period_ms=1000, spread=spread, brightness=brightness)
    time_ns, picture = board.frames[-1]
    earlier_ns = time_ns - (spread * pixel / 12 % 1) * 1e9
    nearby = [shown[0] for ns, shown in board.frames if abs(ns - earlier_ns) < 25e6]
    for code, seen in zip(picture[pixel], zip(*nearby, strict=True), strict=True):
        # A peak may lie between two frames.
        assert min(seen) - 16 <= code <= max(seen) + 16


def test_a_flash_with_spread_1_is_a_chase():
    board = StripBoard(strip())
    frames = board.record(990, color="red", pattern="flash", spread=1)
    assert frames == [[DARK] * n + [RED] + [DARK] * (9 - n) for n in range(10)]


@pytest.mark.parametrize(
    "look",
    [
        {"pattern": "none"},
        {"pattern": "breathe"},
        {"spread": 0.5},
        {"brightness": 10},
        {"on": False},
        {"on": False, "pattern": "none"},
        {"fill": 0, "brightness": 0},
    ],
)
def test_no_pixel_of_a_spread_pattern_jumps_in_a_fade(look):
    board = StripBoard(strip("apa102"))
    start = board.record(2000, pattern="rainbow", spread=1)
    assert largest_jump([[DARK] * 10, *start, *board.record(2100, fade_ms=2000, **look)]) < 25


def test_a_claim_fades_its_fill_and_its_pixels_in_and_out():
    board = StripBoard(strip("apa102", 4))
    frames = board.record(1500, pattern="rainbow", spread=1)
    claim = board.claim("l", color="red", fill=50, fade_ms=2000)
    frames += board.record(2100)
    assert board.picture == [RED, RED, DARK, DARK]
    board.release(claim)
    frames += board.record(2100)
    assert largest_jump(frames) < 25
    assert len(set(board.picture) - {DARK}) == 4


def test_a_claim_takes_neither_the_fill_nor_the_spread_beneath_it():
    board = StripBoard(strip(pixels=4))
    board.show(pattern="rainbow", spread=1, fill=50)
    board.claim("l", terms={"follow_base": True}, color="red", pattern="blink")
    assert board.show() == [RED] * 4
    assert board.show(fill=75) == [RED] * 4


def test_a_count_ends_on_time_for_every_pixel():
    board = StripBoard(strip(pixels=4))
    before = board.show(color="red", fill=50)
    board.record(420, pattern="flash", period_ms=200, repeat=2, then="back", fill=100, spread=1)
    assert (board.picture, board.model.base("l").spread) == (before, 0)


row_looks = st.fixed_dictionaries(
    {},
    optional={
        "fill": st.sampled_from([0, 40]),
        "spread": st.sampled_from([0, 1]),
        "color": st.just("red"),
        "on": st.booleans(),
    },
)


@settings(max_examples=60)
@given(history=row_looks, first=row_looks, second=row_looks)
def test_merged_looks_give_the_same_row(history, first, second):
    both = merged(first, second)
    states = []
    for script in ([first, second], [first, second] if both is None else [both]):
        board = StripBoard(strip("apa102", 5))
        for look in (history, *script):
            board.set("l", **look)
        states.append((board.show(), board.model.base("l")))
    assert states[0] == states[1]


def test_state_scenes_and_named_claims_keep_both_keys_over_a_restart():
    text = strip(pixels=4) + LED + "[scene.half]\nlights.all = { fill = 50, spread = 2 }\n"
    board = StripBoard(text)
    board.scene("half")
    board.controller.save_scene("mine")
    board.show(color="red", fill=25)
    board.claim("l", terms={"name": "job", "detach": True}, fill=75, fade_ms=1000)
    board.run(400)
    board.stop()
    assert "fill" not in json.loads((board.state_dir / "state.json").read_text())["lights"]["led"]

    board = StripBoard(text, boards=board.boards, state_dir=board.state_dir)
    assert 40 < lit_share(board.picture) < 60
    board.run(1000)
    assert board.picture == [RED, RED, RED, DARK]
    board.release(board.model.claims.named("job"))
    board.run(1100)
    assert (board.picture, board.model.base("l").spread) == ([RED, DARK, DARK, DARK], 2)
    board.scene("mine")
    assert board.show() == [(255, 255, 255)] * 2 + [DARK] * 2
