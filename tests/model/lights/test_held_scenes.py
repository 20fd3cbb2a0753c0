"""A scene that is held as one claim."""

import pytest

from ledd.lights.look import Look
from ledd_common.errors import InvalidArgs, NotFound
from support.boards import pca, wired
from support.virtual import Virtual

LIGHTS = pca() + "".join(
    f'[light.{name}]\nchip = "c"\n{wired(first, first + 1, first + 2)}\n'
    for name, first in (("m", 4), ("n", 8))
)
LIGHTS += '[chip.s]\ndriver = "ws2812"\nspi = "0.0"\npixels = 4\n[light.row]\nchip = "s"\n'
ERROR = """
[scene.error]
fade = "1s"
lights.l = { color = "red", brightness = 80 }
lights.m = { on = false }
lights.row = { color = "red", fill = 50 }
"""
WHITE, RED, DARK = ("white", 10), ("red", 80), ("white", 0)


@pytest.fixture
def board():
    board = Virtual(LIGHTS + ERROR)
    board.set("all", color="white", brightness=10)
    return board


def hold(board, scene="error", target="", options=None, **look):
    return board.claim(target, terms={"scene": scene, **(options or {})}, **look)


def shown(board):
    board.run(1)
    layers = map(board.model.shown, "lmn")
    return [(layer.state.color, layer.timeline.target.level) for layer in layers]


def fade_left_ms(board, light="l"):
    return max(0, round((board.model.shown(light).timeline.faded_ns - board.now_ns) / 1e6))


def test_it_covers_the_scenes_lights_and_leaves_the_base_and_the_active_scene(board):
    held = hold(board, "ERROR")
    assert (shown(board), board.model.shown("row").state.fill) == ([RED, DARK, WHITE], 50)
    assert (held.terms.scene, board.model.active_scene) == ("error", "")
    board.release(held)
    assert shown(board) == [WHITE] * 3


@pytest.mark.parametrize(("given", "fade_ms"), [(None, 1000), (0, 0), (300, 300)])
def test_it_comes_and_goes_with_the_scenes_fade_unless_it_has_one(board, given, fade_ms):
    held = hold(board, **{} if given is None else {"fade_ms": given})
    assert fade_left_ms(board) == fade_ms
    board.run(2000)
    board.release(held)
    assert fade_left_ms(board) == fade_ms


@pytest.mark.parametrize("target", ["l", "all"])
def test_a_target_picks_among_its_lights_also_after_a_reload(board, target):
    hold(board, target=target)
    for _ in range(2):
        assert shown(board) == [RED, DARK if target == "all" else WHITE, WHITE]
        board.configure(LIGHTS + ERROR)


def test_a_look_or_an_update_goes_on_top_of_what_the_scene_lights(board):
    held = hold(board, brightness=30, options={"looks": {"n": {"color": "blue"}}})
    assert shown(board) == [("red", 30), DARK, ("blue", 30)]
    board.model.update(held.id, "a", Look(color="lime"))
    assert shown(board) == [("lime", 30), DARK, ("lime", 30)]


@pytest.mark.parametrize("how", ["reload", "restart", "crash"])
def test_it_follows_its_scene_and_stays_when_that_goes(board, how):
    def change(scene):
        if how != "reload":
            return board.restarted(LIGHTS + scene, how)
        board.configure(LIGHTS + scene)
        return board

    held = hold(board, options={"name": "x", "detach": True})
    board.run(400)
    board = change(ERROR)
    assert 0 < fade_left_ms(board) <= 600
    board = change('[scene.error]\nlights.l = { dimmer = 50 }\nlights.n = { color = "blue" }\n')
    assert shown(board) == [("white", 5), WHITE, ("blue", 10)]
    board = change(ERROR)
    assert shown(board) == [RED, DARK, WHITE]
    board = change("")
    assert shown(board) == [RED, DARK, WHITE]
    assert [(claim.id, claim.rank) for claim in board.model.claims] == [(held.id, held.rank)]


def test_a_saved_scene_is_held_and_followed_too(board):
    def save(**look):
        board.set("n", **look)
        board.controller.save_scene("mine", ["n", "row"])
        board.set("n", color="white", brightness=10)

    save(color="blue", brightness=60)
    hold(board, "mine", options={"name": "x", "detach": True})
    board = board.restarted(LIGHTS)
    assert shown(board) == [WHITE, WHITE, ("blue", 60)]
    save(color="lime", brightness=40)
    assert shown(board) == [WHITE, WHITE, ("lime", 40)]
    board.controller.scenes.forget("mine")
    assert shown(board) == [WHITE, WHITE, ("lime", 40)]


def test_it_ends_with_the_scenes_count(board):
    board.configure(LIGHTS + '[scene.done]\nlights.l = { pattern = "blink", repeat = 2 }\n')
    hold(board, "done")
    board.run(1900)
    assert len(list(board.model.claims)) == 1
    board.run(200)
    assert list(board.model.claims) == []


@pytest.mark.parametrize(
    ("request_", "error", "words"),
    [
        ({"scene": "eror"}, NotFound, 'did you mean "error"'),
        ({"target": "n"}, NotFound, "none of the lights"),
        ({"scene": "empty"}, NotFound, "no light"),
        ({"scene": 3}, InvalidArgs, "scene"),
        ({"repeat": 2}, InvalidArgs, "needs a pattern"),
    ],
)
def test_a_mistake_is_refused_and_changes_nothing(board, request_, error, words):
    board.configure(LIGHTS + ERROR + "[scene.empty]\n")
    with pytest.raises(error, match=words):
        hold(board, **request_)
    assert (list(board.model.claims), shown(board)) == ([], [WHITE] * 3)


def test_a_light_whose_count_is_over_stays_free_when_its_scene_is_saved_again(board):
    board.controller.save_scene("mine")
    hold(board, "mine", options={"looks": {"l": {"pattern": "blink", "repeat": 1}}})
    board.run(1500)
    board.set("l", color="blue")
    board.controller.save_scene("mine")
    board.set("l", color="lime")
    assert shown(board)[0] == ("lime", 10)


@pytest.mark.parametrize("event", ["save", "reload"])
def test_a_new_catalogue_leaves_the_fades_of_other_lights_exactly_alone(board, event):
    board.set("n", color="blue", brightness=90, dimmer=20, fade_ms=5000)
    board.run(1000)
    before = board.model.timelines()
    board.controller.save_scene("mine") if event == "save" else board.configure(LIGHTS)
    assert board.model.timelines() == before


@pytest.mark.parametrize("held", [False, True])
@pytest.mark.parametrize(("written", "pattern"), [("BLINK", "blink"), ("None", "none")])
def test_a_scene_may_write_its_pattern_in_any_case(held, written, pattern):
    board = Virtual(LIGHTS + f'[scene.s]\nlights.l = {{ color = "red", pattern = "{written}" }}\n')
    hold(board, "s") if held else board.scene("s")
    state = board.model.shown("l").state
    assert (state.on, state.pattern) == (True, pattern)
