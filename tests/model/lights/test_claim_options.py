"""Claims that dim, that follow the base state, that give an order, and that replace another."""

from itertools import permutations

import pytest
from pytest import approx

from ledd.api import reports
from ledd.lights.look import Look
from ledd.lights.parking import parked_timelines
from ledd_common.errors import InvalidArgs, NotFound, NotOwner
from support.boards import lightness, pca, wired
from support.virtual import Virtual

TWO = pca() + f'[light.m]\nchip = "c"\n{wired(4, 5, 6)}\n'
FOLLOW = {"follow_base": True}


@pytest.fixture
def board():
    board = Virtual(TWO)
    board.set("all", color="red", brightness=80)
    board.run(50)
    return board


def shown(board, ms=20, first=0):
    board.run(ms)
    return approx([lightness(share) for share in board.flowing("c")[first : first + 3]], abs=1)


def claim_dimmer(board):
    stack = board.model.stacks["l"]
    return stack.claim_dimmer(stack.top).target


def restarted(board):
    board.stop()
    return Virtual(TWO, boards=board.boards, state_dir=board.state_dir)


def test_a_dimmer_alone_covers_nothing_and_scales_what_is_beneath_it(board):
    night = board.claim("l", terms={"priority": 40}, dimmer=50)
    assert shown(board) == [40, 0, 0]
    board.set("l", color="blue", brightness=60, dimmer=50)
    assert shown(board) == [0, 0, 15]
    assert reports.outcome(board.model, ["l"])["hidden"] == {}
    board.claim("l", terms={"priority": 10}, color="lime", brightness=100)
    assert (shown(board), claim_dimmer(board)) == ([0, 25, 0], 50)
    alert = board.claim("l", color="red", brightness=100)
    assert (shown(board), claim_dimmer(board)) == ([50, 0, 0], 100)
    listed = {claim["id"]: claim for claim in reports.listed(board.model, lambda _: 0)}
    assert listed[night.id]["showing"] == ()
    board.release(alert)
    board.release(night)
    assert shown(board) == [0, 50, 0]


def test_a_dimmer_lights_nothing_and_is_not_remembered(board):
    board.set("l", on=False)
    board.claim("all", dimmer=50)
    assert (shown(board), shown(board, first=4)) == ([0, 0, 0], [40, 0, 0])
    assert board.model.state_to_save().dimmers == {}
    assert parked_timelines(board.model, {"m": "keep"}, asleep=False)["m"].target.level == 80


def test_dimmers_multiply_also_while_they_fade(board):
    for _ in range(2):
        board.claim("l", dimmer=20, fade_ms=1000)
    assert shown(board, 500) == [80 * 0.6 * 0.6, 0, 0]
    assert shown(board, 520) == [80 * 0.2 * 0.2, 0, 0]


def test_many_dimmers_that_fade_keep_the_timeline_short(board):
    for _ in range(200):
        claim = board.claim("l", dimmer=99, fade_ms=3_600_000)
        board.run(1)
        board.release(claim)
    assert len(board.model.timelines()["l"].keyframes) < 200
    assert shown(board) == [80, 0, 0]


def test_a_claim_that_ran_out_while_the_service_was_down_fades_out_from_its_own_end(board):
    terms = {"name": "late", "detach": True, "timeout_ms": 2000}
    board.claim("l", terms=terms, color="blue", dimmer=50, fade_ms=1000)
    board.run(1500)
    board.stop()
    board.run(1000)
    again = Virtual(TWO, boards=board.boards, state_dir=board.state_dir)
    assert shown(again, 50) not in ([80, 0, 0], [0, 0, 50])
    assert (shown(again, 470), list(again.model.claims)) == ([80, 0, 0], [])


def test_a_dimmer_fades_in_and_out_and_leaves_the_pattern_alone(board):
    board.set("l", pattern="blink", period_ms=2000)
    claim = board.claim("l", terms={"timeout_ms": 2000}, dimmer=50, fade_ms=1000)
    levels = [shown(board, ms) for ms in (500, 1000, 1000, 2000)]
    assert levels == [[60, 0, 0], [0, 0, 0], [60, 0, 0], [80, 0, 0]]
    assert claim not in board.model.claims


def test_an_alert_above_a_dimmer_fades_from_and_to_what_shows(board):
    board.claim("l", terms={"priority": 40}, dimmer=25)
    board.run(20)
    alert = board.claim("l", brightness=100, fade_ms=1000)
    assert [shown(board, ms) for ms in (5, 495, 600)] == [[20, 0, 0], [60, 0, 0], [100, 0, 0]]
    board.release(alert)
    assert [shown(board, ms) for ms in (5, 495, 600)] == [[100, 0, 0], [60, 0, 0], [20, 0, 0]]


def test_no_level_passes_100_when_the_dimmer_ends_during_that_fade(board):
    night = board.claim("l", terms={"priority": 40}, dimmer=10)
    alert = board.claim("l", brightness=100, fade_ms=1000)
    board.run(1100)
    board.release(alert)
    board.release(night)
    assert reports.sample(board.controller, "l", board.now_ns)["brightness"] == 100


def test_a_replacement_goes_on_from_the_dimmer_that_it_replaces(board):
    first = board.claim("l", dimmer=50, fade_ms=1000)
    board.run(1100)
    second = board.claim("l", terms={"replaces": first.id}, dimmer=25, fade_ms=1000)
    assert [shown(board, ms) for ms in (5, 495, 600)] == [[40, 0, 0], [30, 0, 0], [20, 0, 0]]
    assert list(board.model.claims) == [second]
    with pytest.raises(NotOwner):
        board.claim("l", owner="b", terms={"replaces": second.id})
    board.claim("l", terms={"replaces": first.id}, dimmer=50)
    assert shown(board) == [10, 0, 0]


def test_a_claim_that_dimmed_covers_once_it_is_given_a_look(board):
    claim = board.claim("l", dimmer=50)
    board.model.update(claim.id, "a", Look(dimmer=25))
    board.commit()
    assert (shown(board), claim.covers) == ([20, 0, 0], False)
    board.model.update(claim.id, "a", Look(color="blue"))
    board.set("l", on=False)
    assert (shown(board), claim.covers) == ([0, 0, 20], True)


def test_a_named_dimmer_goes_on_fading_after_a_restart(board):
    board.claim("l", terms={"name": "night", "detach": True}, dimmer=50, fade_ms=10_000)
    board.run(4000)
    board = restarted(board)
    assert [shown(board, ms) for ms in (1000, 6000)] == [[60, 0, 0], [40, 0, 0]]


def test_what_a_following_claim_leaves_out_follows_the_base(board):
    claim = board.claim("l", terms=FOLLOW, color="blue")
    board.set("l", color="lime", brightness=20, fade_ms=1000)
    assert [shown(board, ms) for ms in (500, 600)] == [[0, 0, 50], [0, 0, 20]]
    board.model.update(claim.id, "a", Look(color="red"))
    board.set("l", brightness=40, pattern="blink", on=False)
    assert [shown(board, ms) for ms in (20, 600)] == [[40, 0, 0]] * 2
    board.model.update(claim.id, "a", Look(brightness=70))
    board.set("l", brightness=10)
    assert shown(board) == [70, 0, 0]


@pytest.mark.parametrize(
    ("look", "hidden"),
    [
        (Look(brightness=5, fade_ms=10), {}),
        (Look(dimmer=5), {}),
        (Look(color="red"), {"l": "a"}),
        (Look(on=False), {"l": "a"}),
    ],
)
def test_a_request_that_a_claim_follows_is_not_called_hidden(board, look, hidden):
    board.claim("l", terms=FOLLOW, color="blue")
    assert reports.outcome(board.model, ["l"], look)["hidden"] == hidden


@pytest.mark.parametrize("dark", [{"on": False}, {"brightness": 0}, {"color": "black"}], ids=str)
@pytest.mark.parametrize("look", [Look(brightness=5), Look(color="red")])
def test_a_dark_claim_hides_what_it_follows(board, dark, look):
    board.claim("l", terms=FOLLOW, **dark)
    assert reports.outcome(board.model, ["l"], look)["hidden"] == {"l": "a"}


def test_following_never_lights_a_claim_that_is_dark(board):
    claim = board.claim("l", terms=FOLLOW, on=False)
    board.set("l", color="blue", brightness=30)
    assert shown(board) == [0, 0, 0]
    board.model.update(claim.id, "a", Look(on=True))
    board.commit()
    assert shown(board) == [0, 0, 30]


@pytest.mark.parametrize("orders", list(permutations((1, 2, 3))))
def test_the_highest_order_wins_whichever_came_first(board, orders):
    for order in orders:
        terms = {"order": order, "name": f"n{order}", "detach": True}
        board.claim("l", owner=f"o{order}", terms=terms)
    assert [claim.terms.order for claim in board.model.claims] == [3, 2, 1]
    assert [claim.terms.order for claim in restarted(board).model.claims] == [3, 2, 1]


def test_against_a_claim_with_no_order_the_newest_wins(board):
    ordered = board.claim("l", terms={"order": 5}, color="blue")
    board.claim("l", owner="b", color="lime")
    board.claim("l", terms={"order": 5, "replaces": ordered.id}, color="red")
    board.claim("l", terms={"order": 4}, color="red")
    assert shown(board) == [0, 80, 0]
    board.claim("l", terms={"order": 6}, color="blue")
    assert shown(board) == [0, 0, 80]


def test_a_claim_on_some_lights_of_a_group_stays_on_those(board):
    board.claim("all", terms={"lights": ["m"]}, color="blue")
    board.configure(TWO)
    assert (shown(board), shown(board, first=4)) == ([80, 0, 0], [0, 0, 80])
    with pytest.raises(NotFound):
        board.claim("l", terms={"lights": ["m"]})
    for wrong in ([], "m", [5]):
        with pytest.raises(InvalidArgs):
            board.claim("all", terms={"lights": wrong})
