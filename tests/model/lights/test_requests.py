"""Base state, scenes and claims."""

import pytest
from pytest import approx

from ledd_common.errors import InvalidArgs, LimitExceeded, NotFound, NotOwner
from support.boards import cat, lightness, pins
from support.virtual import Virtual

RED, GREEN, BLUE = ([20 * (i == n) for i in range(6)] for n in (0, 2, 4))
DARK = [0] * 6
SCENES = """
[group]
case = ["status", "keys"]
[scene.calm]
fade = "1s"
lights.all = { on = false, brightness = 40 }
lights.status = { color = "teal" }
[scene.one]
lights.keys = { brightness = 10 }
"""


@pytest.fixture
def board():
    return Virtual(cat() + pins() + SCENES)


@pytest.mark.parametrize(
    ("looks", "expected"),
    [
        ([], (False, "white", 100, "none")),
        ([{"color": "Red"}], (True, "red", 100, "none")),
        ([{"brightness": 30}, {"color": "#F00"}, {"on": False}], (False, "#ff0000", 30, "none")),
        ([{"brightness": 30}, {"on": False}, {"on": True}], (True, "white", 30, "none")),
        ([{"pattern": "blink"}, {"brightness": 5}], (True, "white", 5, "blink")),
        ([{"pattern": "none"}], (False, "white", 100, "none")),
        ([{"color": "red", "on": False}], (False, "red", 100, "none")),
        ([{"brightness": 0}], (False, "white", 0, "none")),
        ([{"brightness": 0}, {"on": True}], (True, "white", 100, "none")),
        ([{"brightness": 95}, {"brightness_step": 10}], (True, "white", 100, "none")),
        (
            [{"brightness": 5}, {"brightness_step": -10}, {"brightness_step": 7}],
            (True, "white", 7, "none"),
        ),
        ([{"brightness_step": 10}], (True, "white", 10, "none")),
        ([{"brightness_step": -10}], (False, "white", 100, "none")),
        ([{"current_ma": 20}], (True, "white", 100, "none")),
    ],
)
def test_what_a_request_changes(board, looks, expected):
    for look in looks:
        board.set("status", **look)
    base = board.model.base("status")
    assert (base.on, base.color, base.brightness, base.pattern) == expected


def test_period_and_repeat_belong_to_their_pattern(board):
    board.set("status", pattern="blink", period_ms=200)
    board.set("status", pattern="blink")
    assert board.model.base("status").period_ms == 200
    board.set("status", pattern="breathe")
    assert board.model.base("status").period_ms == 0


def test_a_colour_for_a_group_leaves_single_colour_lights_as_bright(board):
    board.set("case", color="navy")
    assert board.mean("front")[1] == 20


def test_toggle_treats_a_group_as_one(board):
    board.set("keys", on=True)
    for expected in (False, True):
        board.model.toggle("case", None)
        assert [board.model.base(name).on for name in ("status", "keys")] == [expected] * 2


@pytest.mark.parametrize(
    ("look", "error"),
    [
        ({"current_ma": 5}, InvalidArgs),  # the last light is on a plain line
        ({"current_ma": 20.5}, LimitExceeded),
        ({"color": "red", "pattern": "blnk"}, NotFound),
        ({"period_ms": 500}, InvalidArgs),
    ],
)
def test_a_refusal_changes_no_light_of_a_group(board, look, error):
    before = board.model.state_to_save().lights
    for request in (board.set, board.claim):
        with pytest.raises(error):
            request("all", **look)
    assert board.model.state_to_save().lights == before
    assert board.mean("front") == DARK


def test_a_scene_lets_a_light_override_its_group_and_leaves_the_rest(board):
    board.scene("calm")
    board.scene("one")
    states = board.model.state_to_save().lights
    shown = {name: (state.on, state.color, state.brightness) for name, state in states.items()}
    assert (shown["status"], shown["keys"]) == ((True, "teal", 40), (True, "white", 10))
    assert (states["power"].on, board.model.active_scene) == (False, "one")
    board.set("power", on=True)
    assert board.model.active_scene == ""


def test_highest_priority_wins_then_the_newest(board):
    board.set("status", color="red")
    high = board.claim("status", terms={"priority": 200}, color="blue")
    old = board.claim("status", color="lime")
    new = board.claim("status", on=False)
    for claim, shown in ((high, BLUE), (new, DARK), (old, GREEN)):
        assert board.mean("front") == shown
        board.release(claim)
    assert board.mean("front") == RED


def test_a_change_beneath_a_claim_shows_only_afterwards(board):
    claim = board.claim("status", color="blue")
    board.set("status", color="red", brightness=lightness(0.5))
    assert board.mean("front") == BLUE
    board.release(claim)
    assert board.mean("front")[0] == 10


def test_a_fade_goes_on_beneath_a_claim(board):
    board.set("keys", brightness=100, fade_ms=100_000)
    board.claim("keys", terms={"timeout_ms": 50_000}, on=False)
    board.run(50_000)
    assert lightness(board.mean("front")[1] / 20) == approx(50, abs=1)


def test_a_claim_ends_with_its_pattern_without_a_flash(board):
    board.claim("status", color="red", pattern="blink", period_ms=100, repeat=3)
    board.run(1000)
    assert (len(board.pulses("front", 0)), board.model.stacks["status"].top) == (3, None)


def test_only_the_owner_releases(board):
    claim = board.claim("status", owner="a")
    with pytest.raises(NotOwner):
        board.model.claims.changeable_by(claim.id, "b")
    with pytest.raises(NotFound):
        board.model.claims.changeable_by(claim.id + 1, "a")


def test_limits_on_claims(board):
    for owner in "abcd":
        for _ in range(1024):
            board.claim("keys", owner=owner)
        with pytest.raises(LimitExceeded, match="one client"):
            board.claim("keys", owner=owner)
    with pytest.raises(LimitExceeded, match="4096"):
        board.claim("keys", owner="e")


def test_a_light_that_leaves_the_config_comes_back_as_it_was(board):
    board.set("power", brightness=100)
    claim = board.claim("all", color="blue")
    board.configure(cat())
    assert board.model.state_to_save().lights["power"].on
    assert board.mean("front")[4] == 20
    board.release(claim)
    board.configure(cat() + pins())
    assert (board.mean("pins"), board.mean("front")) == ([1], DARK)


def test_a_short_claim_leaves_a_fade_into_a_pattern_on_its_course(board):
    board.set("keys", pattern="blink", period_ms=5000, fade_ms=10_000)
    board.claim("keys", terms={"timeout_ms": 50})
    assert lightness(board.mean("front", settle_ms=900)[1] / 20) == approx(10, abs=1)


def test_a_covered_claim_does_not_fade_from_the_claim_above_it(board):
    high = board.claim("status", terms={"priority": 200}, color="red")
    board.claim("status", color="blue", fade_ms=5000)
    board.release(high)
    assert board.mean("front") == BLUE


def test_a_name_in_another_case_serves_unless_it_is_ambiguous():
    board = Virtual(cat() + '[group]\nab = "KEYS"\nAB = "Status"')
    assert [board.config.catalogue.resolve(name) for name in ("Keys", "AB")] == [
        ("keys",),
        ("status",),
    ]
    with pytest.raises(NotFound):
        board.config.catalogue.resolve("Ab")
