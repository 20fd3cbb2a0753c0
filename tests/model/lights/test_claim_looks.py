"""One claim with a look for each of its lights."""

import pytest

from ledd.lights.look import Look
from ledd_common.errors import InvalidArgs, NotFound
from support.boards import pca, wired
from support.virtual import Virtual

LIGHTS = pca() + "".join(
    f'[light.{name}]\nchip = "c"\n{wired(first, first + 1, first + 2)}\n'
    for name, first in (("m", 4), ("n", 8))
)
THREE = LIGHTS + '[group]\npair = ["l", "m"]\n'


@pytest.fixture
def board():
    board = Virtual(THREE)
    board.set("all", color="white", brightness=10)
    return board


def claim(board, target="", options=None, common=None, **looks):
    return board.claim(target, terms={"looks": looks, **(options or {})}, **(common or {}))


def shown(board):
    board.run(1)
    layers = map(board.model.shown, "lmn")
    return [(layer.state.color, layer.timeline.target.level) for layer in layers]


def test_the_narrower_target_wins_key_by_key_over_the_common_look(board):
    common = {"color": "red", "brightness": 80}
    claim(board, "all", common=common, m={"brightness": 30}, pair={"color": "blue"})
    assert shown(board) == [("blue", 80), ("blue", 30), ("red", 80)]


def test_without_a_target_it_holds_the_lights_that_it_names(board):
    held = claim(board, l={"color": "red"}, n={"dimmer": 50})
    assert shown(board) == [("red", 10), ("white", 10), ("white", 5)]
    board.set("n", color="blue")
    assert shown(board)[2] == ("blue", 5)
    board.release(held)
    assert shown(board) == [("white", 10), ("white", 10), ("blue", 10)]


def test_a_dimmer_on_one_light_does_not_uncover_a_lower_claim(board):
    board.claim("n", color="lime")
    claim(board, l={"color": "red"}, n={"dimmer": 50})
    assert shown(board)[2] == ("lime", 5)


def test_each_light_has_its_own_fade_in_and_out(board):
    held = claim(board, l={"brightness": 90, "fade_ms": 1000}, m={"brightness": 90})
    for _ in ("in", "out"):
        fading = [board.model.shown(light).timeline.faded_ns > board.now_ns for light in "lm"]
        assert fading == [True, False]
        board.run(2000)
        if held in list(board.model.claims):
            board.release(held)


def test_a_light_leaves_with_its_count_and_the_claim_with_its_last_light(board):
    blink = {"color": "red", "pattern": "blink"}
    claim(board, l=blink | {"repeat": 1}, m=blink | {"repeat": 3})
    board.run(1500)
    board.configure(THREE)
    assert shown(board)[:2] == [("white", 10), ("red", 10)]
    board.run(1600)
    assert list(board.model.claims) == []


def test_an_update_reaches_the_lights_that_it_names(board):
    held = claim(board, "all", common={"color": "red"}, l={"color": "blue"})
    board.model.update(held.id, "a", Look(), {"m": Look(color="lime")})
    assert shown(board) == [("blue", 10), ("lime", 10), ("red", 10)]
    board.model.update(held.id, "a", Look(brightness=50), {"l": Look(brightness=70)})
    assert shown(board) == [("blue", 70), ("lime", 50), ("red", 50)]
    assert held.look_of("m").given() == {"color": "lime", "brightness": 50}


def test_it_outlasts_a_restart_and_a_light_that_joins_a_group_gets_its_look(board):
    claim(board, options={"name": "x", "detach": True}, pair={"color": "red"}, l={"brightness": 60})
    board.stop()
    grown = LIGHTS + '[group]\npair = ["l", "m", "n"]\n'
    board = Virtual(grown, boards=board.boards, state_dir=board.state_dir)
    assert shown(board) == [("red", 60), ("red", 10), ("red", 10)]


@pytest.mark.parametrize(
    ("looks", "error"),
    [
        ({"n": {"color": "red"}}, NotFound),
        ({"nobody": {}}, NotFound),
        ({"l": {"pattern": "nothing"}}, NotFound),
        ({"l": {"repeat": 2}}, InvalidArgs),
        ({"l": "red"}, InvalidArgs),
    ],
)
def test_a_wrong_look_is_refused_and_changes_nothing(board, looks, error):
    with pytest.raises(error):
        claim(board, "pair", **looks)
    assert list(board.model.claims) == []


@pytest.mark.parametrize("options", [{}, {"channel": "LED4"}], ids=["its group", "its channel"])
def test_a_light_that_a_claim_loses_at_a_reload_is_no_longer_dimmed(board, options):
    board.claim("m" if options else "pair", terms=options, color="red", dimmer=50)
    board.configure(LIGHTS.replace(wired(4, 5, 6), wired(7, 5, 6)) + '[group]\npair = ["l"]\n')
    assert shown(board)[1] == ("white", 10)


def test_a_pattern_that_leaves_the_config_takes_only_its_own_lights_from_a_claim(board):
    board.configure(THREE + '[pattern.own]\nsteps = [{ hold = "1s" }]\n')
    claim(board, l={"color": "red", "pattern": "own"}, m={"color": "blue"})
    board.configure(THREE)
    assert shown(board)[:2] == [("white", 10), ("blue", 10)]
