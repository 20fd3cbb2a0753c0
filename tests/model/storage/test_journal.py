"""What outlasts a restart or a crash. test_arrival.py has the law over random histories."""

import json

import pytest
from pytest import approx

from ledd.lights.look import Look
from ledd.storage.store import Store
from ledd_common.errors import NotFound
from support.boards import cat
from support.virtual import Virtual

BOARD = cat()
EVENTS = pytest.mark.parametrize("how", ["restart", "crash"])


def level(board, light="keys"):
    shade, _, _ = board.model.shown(light).timeline.at(board.now_ns)
    return shade.level


def holders(board):
    return [claim.holder for claim in board.model.claims]


def test_a_light_that_was_turned_off_just_before_a_crash_stays_dark_and_is_saved():
    board = Virtual(BOARD)
    board.set("keys", on=True)
    board.run(5000)
    board.set("keys", on=False)
    board = board.restarted(BOARD, "crash")
    assert not any(board.mean("front"))
    board.run(5000)
    assert not Store(board.state_dir, lambda: 0).base.lights["keys"].on


@EVENTS
def test_a_long_fade_goes_on(how):
    board = Virtual(BOARD)
    board.set("keys", brightness=100, fade_ms=1_800_000)
    board.run(18_000)
    assert level(board.restarted(BOARD, how)) == approx(1, abs=0.01)


@EVENTS
@pytest.mark.parametrize("by", ["id", "name"])
def test_a_claim_that_is_taken_again_keeps_its_age_and_its_fade(how, by):
    board, look = Virtual(BOARD), {"brightness": 100, "fade_ms": 10_000}
    terms = {"label": "rule"} if by == "id" else {"name": "rule"}
    old = board.claim("all", terms=terms, **look)
    board.claim("status", terms={"name": "disk", "detach": True}, color="red")
    board.run(500)
    board = board.restarted(BOARD, how).restarted(BOARD, how)
    board.claim("all", terms=terms | {"replaces": old.id if by == "id" else 0}, **look)
    assert (holders(board), level(board)) == (["disk", "rule"], approx(5, abs=0.2))


def test_a_claim_that_comes_long_after_by_the_same_name_is_a_new_one():
    board = Virtual(BOARD)
    board.claim("keys", terms={"name": "alarm"}, on=False)
    board.claim("keys", terms={"name": "disk", "detach": True}, on=False)
    board = board.restarted(BOARD)
    board.run(60_000)
    board.claim("keys", terms={"name": "alarm"})
    assert holders(board) == ["alarm", "disk"]


def test_a_claim_whose_count_ran_out_meanwhile_ends_as_it_is_taken_again():
    board, look = Virtual(BOARD), {"pattern": "blink", "repeat": 1}
    old = board.claim("keys", **look)
    board = board.restarted(BOARD)
    board.run(2000)
    board.claim("keys", terms={"replaces": old.id}, **look)
    assert (holders(board), level(board)) == ([], 0)


@EVENTS
def test_an_old_id_names_nothing(how):
    board = Virtual(BOARD)
    board.release(ended := board.claim("keys"))
    held = board.claim("keys")
    board = board.restarted(BOARD, how)
    board.claim("keys", terms={"label": "alarm"})
    board.claim("keys", terms={"label": "second"})
    for old in (ended, held):
        with pytest.raises(NotFound):
            board.model.claims.changeable_by(old.id, "a")


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("taken", [("low", "high"), ("high", "low")])
def test_a_holder_that_comes_back_keeps_its_ages_under_other_orders(restart, taken):
    board, orders = Virtual(BOARD), {"low": 1, "high": 2}
    ids = {n: board.claim("keys", terms={"label": n, "order": orders[n]}).id for n in orders}
    board.claim("keys", "other", {"name": "disk", "detach": True})
    with board.controller.change() as model:
        model.release_departed("a")
    board = board.restarted(BOARD) if restart else board
    for n in taken:
        board.claim("keys", "b", {"label": n, "order": orders[n] + 5, "replaces": ids[n]})
    assert holders(board) == ["disk", "high", "low"]


def test_a_state_file_that_was_edited_meanwhile_counts():
    board = Virtual(BOARD)
    board.set("keys", brightness=100)
    board.stop()
    path = board.state_dir / "state.json"
    path.write_text(path.read_text().replace("100.0", "7"))
    assert level(Virtual(BOARD, boards=board.boards, state_dir=board.state_dir)) == 7


def test_a_torn_last_line_costs_only_that_change_and_is_told():
    board = Virtual(BOARD)
    board.set("keys", brightness=30)
    board.set("keys", brightness=60)
    path = board.runtime_dir / "boot.json"
    path.write_bytes(path.read_bytes()[:-20])
    board = board.restarted(BOARD, "crash")
    assert (level(board), "was damaged" in board.controller.notes[0]) == (30, True)


def test_the_journal_stays_small_and_a_line_has_only_what_changed():
    board = Virtual(BOARD)
    for number in range(1000):
        board.set("keys", on=False, brightness=number / 10)
    path = board.runtime_dir / "boot.json"
    assert path.stat().st_size < 100_000
    last = json.loads(path.read_bytes().splitlines()[-1])
    assert [names for names, _ in last["lights"]] == [["keys"]]
    assert board.restarted(BOARD, "crash").model.base("keys").brightness == 99.9


def test_a_journal_that_cannot_be_written_is_told_and_does_not_stay_to_mislead():
    board = Virtual(BOARD)
    claim = board.claim("keys", terms={"name": "disk", "detach": True})
    (board.runtime_dir / ".boot.json.new").mkdir()
    for number in range(300):
        board.set("keys", on=False, brightness=number / 10)
    board.release(claim)
    assert "cannot write" in board.controller.notes[0]
    assert holders(board.restarted(BOARD)) == []


@pytest.mark.parametrize("event", ["restart", "crash", "reload", "dimmer"])
@pytest.mark.parametrize("count", [0, 9])
def test_a_claim_fades_out_evenly_over_a_light_that_is_off_but_has_a_pattern(event, count):
    board = Virtual(BOARD)
    board.set("keys", pattern="blink", period_ms=1000, repeat=count)
    board.set("keys", on=False)
    board.release(board.claim("keys", brightness=100))  # One with no fade leaves no trace.
    claim = board.claim("keys", brightness=100, fade_ms=2000)
    board.run(2000)
    board.release(claim)
    board.run(200)
    if event == "reload":
        board.configure(BOARD + "[pattern.new]\nsteps = [{ brightness = 5, hold = '1s' }]\n")
    elif event == "dimmer":
        board.claim("keys", dimmer=99.9)
    else:
        board = board.restarted(BOARD, event)
    for expected in (70, 50, 30, 10):
        board.run(400)
        assert level(board) == approx(expected, abs=2)
    board.set("keys", on=True)
    board.set("keys", on=False, fade_ms=500)
    assert board.model.shown("keys").timeline.pattern  # Its own fade-out does play the pattern.


@pytest.mark.parametrize("event", ["restart", "reload"])
def test_a_claim_gains_no_light_from_a_group_that_an_update_has_named(event):
    board, terms = Virtual(BOARD), {"name": "n", "detach": True, "looks": {"keys": {"on": True}}}
    claim = board.claim("", terms=terms)
    with board.controller.change() as model:
        model.update(claim.id, "a", Look(), {"all": Look(brightness=20)})
    if event == "reload":
        board.configure(BOARD + '[group]\nnew = ["keys"]\n')
    else:
        board = board.restarted(BOARD)
    assert (board.model.claims.named("n").lights, level(board)) == (("keys",), 20)
