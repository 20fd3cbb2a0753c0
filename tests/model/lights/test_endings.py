"""Counts and what follows them, steps in a row, the dimmer, and what is reported of a light."""

import pytest
from pytest import approx

from ledd.api import reports
from ledd_common.errors import InvalidArgs
from support.boards import cat, lightness, luminance, pca
from support.scope import PATTERNS
from support.virtual import Virtual

THRICE = {"pattern": "blink", "period_ms": 200, "repeat": 3}
DARK = [0, 0, 0]


@pytest.fixture
def board():
    board = Virtual(pca() + PATTERNS)
    board.run(50)
    return board


def shown(board, ms=20):
    """Each channel's L*, after this time."""
    board.run(ms)
    return approx([lightness(share) for share in board.flowing("c")[:3]], abs=1)


def restarted(board, text):
    board.stop()
    again = Virtual(text, boards=board.boards, state_dir=board.state_dir)
    again.run(50)
    return again


@pytest.mark.parametrize(
    ("then", "expected"),
    [
        (None, [0, 0, 80]),
        ("steady", [0, 0, 80]),
        ("off", DARK),
        ("hold", DARK),
        ("back", [30, 0, 0]),
    ],
)
@pytest.mark.parametrize("cut_short", [False, True])
def test_what_follows_three_blinks_is_shown_and_remembered(board, then, expected, cut_short):
    board.set("l", color="red", brightness=30)
    board.set("l", color="blue", brightness=80, **THRICE, **({"then": then} if then else {}))
    assert shown(board, 450) == [0, 0, 80]
    if cut_short:
        board = restarted(board, pca())
    assert shown(board, 170) == expected
    assert shown(board, 100) == expected
    assert board.model.base("l").pattern == "none"


def test_a_sunrise_rises_from_dark_and_holds_its_last_step(board):
    board.set("l", color="blue", on=False)
    board.set("l", pattern="sunrise", brightness=80, repeat=1, then="hold")
    assert shown(board, 500) == [4, 0, 0]
    board.run(1400)
    since_ns = board.now_ns
    assert shown(board, 1000) == [80, 80, 80]
    reds = [event.ma[0] for event in board.events["c"] if event.time_ns > since_ns]
    assert reds == sorted(reds)
    base = board.model.base("l")
    assert (base.on, base.color, base.brightness, base.pattern) == (True, "white", 80, "none")


def test_going_back_finds_a_fade_and_a_pattern_where_they_have_got_to(board):
    board.set("l", color="red", brightness=100, fade_ms=10_000)
    board.set("l", color="blue", brightness=100, then="back", **THRICE)
    assert shown(board, 5000) == [50, 0, 0]
    board.set("l", brightness=100, pattern="breathe")
    board.run(4000)
    board.set("l", then="back", **THRICE)
    assert shown(board, 1000) == [50, 0, 0]


def test_going_back_after_blinks_in_a_row_undoes_them_all_but_no_other_request(board):
    board.set("l", color="red", brightness=30)
    for _ in range(3):
        board.set("l", color="blue", then="back", **THRICE)
        board.run(100)
    board.set("l", brightness=60)
    assert shown(board, 600) == [60, 0, 0]


def test_a_count_runs_out_unseen(board):
    board.set("l", color="red", **THRICE)
    board.set("l", on=False)
    board.run(700)
    board.set("l", on=True)
    assert all(shown(board, 50) == [100, 0, 0] for _ in range(5))


def test_a_new_period_keeps_the_cycles_that_are_left(board):
    board.set("l", color="red", then="off", **THRICE)
    board.run(150)
    board.set("l", period_ms=400)
    board.run(3000)
    assert [round(length / 1e8) for _, length in board.pulses("c", 0)] == [1, 2, 2]


@pytest.mark.parametrize(
    "look", [{"then": "off"}, {"pattern": "blink", "then": "hold"}, THRICE | {"then": "stay"}]
)
def test_an_ending_needs_a_count_and_a_known_name(board, look):
    with pytest.raises(InvalidArgs, match="then"):
        board.set("l", **look)


@pytest.mark.parametrize("gap_ms", [0, 30, 400])
@pytest.mark.parametrize(("start", "step"), [(0, 7), (20, 3.5), (95, -7)])
def test_steps_from_a_held_key_add_up_and_never_turn_back(board, start, step, gap_ms):
    board.set("l", color="red", brightness=start)
    board.run(20)
    since_ns = board.now_ns
    for _ in range(10):
        board.set("l", brightness_step=step, fade_ms=250)
        board.run(gap_ms)
    assert shown(board, 300) == [start + 10 * step, 0, 0]
    assert board.model.base("l").brightness == start + 10 * step
    reds = [event.ma[0] for event in board.events["c"] if event.time_ns > since_ns]
    assert reds == sorted(reds, reverse=step < 0)


def test_a_step_down_lowers_a_light_that_is_going_out_and_leaves_it_going(board):
    board.set("l", color="red")
    board.set("l", on=False, fade_ms=10_000)
    board.run(4000)
    board.set("l", brightness_step=-20)
    assert shown(board) == [40, 0, 0]
    assert shown(board, 6000) == DARK


@pytest.mark.parametrize("more", [{"color": "red"}, {"pattern": "blink"}])
@pytest.mark.parametrize("dark", [{"on": False}, {"brightness": 0}, {"color": "black"}])
def test_a_step_down_lights_nothing_whatever_comes_with_it(board, dark, more):
    board.set("l", **dark)
    board.set("l", brightness_step=-10, **more)
    assert (shown(board), board.model.base("l").level) == (DARK, 0)
    board.set("l", color="blue")
    assert shown(board) == [0, 0, 100]


def test_a_colour_turns_back_a_light_that_is_going_out_in_the_time_that_was_left(board):
    board.set("l", color="red")
    board.set("l", on=False, fade_ms=10_000)
    board.run(8000)
    board.set("l", color="blue")
    assert [shown(board, ms) for ms in (20, 980, 1020)] == [[0, 0, b] for b in (21, 60, 100)]


def test_a_fade_of_half_an_hour_is_reported():
    board = Virtual(cat('dimming = "current"'))
    board.set("keys", brightness=100, fade_ms=1_800_000)
    board.run(18_000)
    told = reports.sample(board.controller, "keys", board.now_ns)
    assert (told["brightness"], told["target_brightness"], told["fade_ms"]) == (1, 100, 1_782_000)


def test_the_dimmer_scales_all_that_shows_and_switches_nothing(board):
    board.set("l", dimmer=50)
    assert shown(board) == DARK
    board.set("l", color="red", brightness=80)
    assert shown(board) == [40, 0, 0]
    claim = board.claim("l", color="blue", brightness=100)
    assert shown(board) == [0, 0, 50]
    board.set("l", dimmer=1, fade_ms=1000)
    assert shown(board, 500) == [0, 0, 25.5]
    board.release(claim)
    board.run(600)
    assert 0 < board.flowing("c")[0] < luminance(1)


def test_the_dimmer_survives_a_restart_and_is_no_part_of_a_scene(board):
    board.set("l", color="red", dimmer=20)
    board.controller.save_scene("mine")
    board.set("l", dimmer=50)
    assert board.model.active_scene == "mine"
    board = restarted(board, pca())
    board.scene("mine")
    assert shown(board) == [50, 0, 0]
    board.claim("l", dimmer=10)
    assert (shown(board), board.model.state_to_save().dimmers) == ([5, 0, 0], {"l": 50})


def test_a_count_alone_ends_the_pattern_that_runs(board):
    board.set("l", color="red", pattern="blink", period_ms=200)
    board.run(1000)
    board.set("l", repeat=2, then="off")
    assert [shown(board, ms) for ms in (50, 100, 100, 200)] == [
        [100, 0, 0],
        DARK,
        [100, 0, 0],
        DARK,
    ]
    board.set("l", **THRICE)
    board.set("l", color="blue", then="back", **THRICE)
    assert shown(board, 1000) == [100, 0, 0]


def test_a_pattern_sets_out_from_the_level_that_showed(board):
    board.set("l", color="red", brightness=30)
    board.run(20)
    board.set("l", brightness=90, pattern="breathe", period_ms=20_000)
    assert shown(board) == [30, 0, 0]


def test_a_colour_that_goes_on_changing_on_the_way_out_stays_as_bright_as_it_was():
    board = Virtual(cat())
    board.set("status", color="#800000")
    board.set("status", color="red", fade_ms=1000)
    board.set("status", on=False, fade_ms=1_000_000)
    assert board.mean("front", settle_ms=1100)[0] == approx(20 * 0.216, rel=0.05)
