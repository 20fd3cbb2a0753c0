"""The laws, for a row's picture: its colours, its position and its background."""

from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ledd.lights.look import parse_look
from ledd.timeline.pixels import RowShades
from ledd_common.colour.shade import luminance
from ledd_common.colour.srgb import along, linear
from ledd_common.errors import InvalidArgs, LimitExceeded
from ledd_common.merging import merged
from support.boards import strip
from support.strips import StripBoard

RED, LIME, BLUE, WHITE, DARK = (255, 0, 0), (0, 255, 0), (0, 0, 255), (255, 255, 255), (0, 0, 0)
SINGLE = '[chip.p]\ndriver = "pwm"\npwmchip = 0\n[light.led]\nchip = "p"\nchannels = 0\n'
RGB = '[chip.q]\ndriver = "pca9633"\nbus = 1\noutput = "sink"\n'
RGB += '[light.rgb]\nchip = "q"\nred = 0\ngreen = 1\nblue = 2\n'
# Only some of its steps show the light's own colour.
GLINT = '[pattern.glint]\nsteps = [{ fade = "1s" }, { color = "red", fade = "1s" }]\n'

colours = st.sampled_from(["red", "lime", "blue", "white", "orange", "teal", "black"])
gradients = st.lists(colours, min_size=1, max_size=6)
percents = st.sampled_from([0, 25, 100]) | st.floats(0, 100)
PICTURE = {"fill": percents, "position": percents, "background": colours}
MOTION = {
    "pattern": st.sampled_from(["none", "breathe", "rainbow", "glint"]),
    "spread": st.sampled_from([0, 1, -0.5]),
}


def looks_with(**optional):
    colouring = st.just({}) | st.builds(dict, color=colours) | st.builds(dict, colors=gradients)
    return st.builds(dict.__or__, colouring, st.fixed_dictionaries({}, optional=optional))


pictures = looks_with(**PICTURE, brightness=st.floats(30, 100))
moving_pictures = looks_with(**PICTURE, **MOTION, brightness=st.floats(30, 100))


def row(pixels=6, light="", more=""):
    return strip("apa102", pixels, "budget_ma = 60000", light) + GLINT + more


def difference(first, second):
    return max(
        abs(a - b)
        for old, new in zip(first, second, strict=True)
        for a, b in zip(old, new, strict=True)
    )


def reported(board, time_ns):
    shades = RowShades(board.model.shown("l").timeline, len(board.picture), time_ns).picked(1000)
    return [[255 * luminance(level) * part for part in rgb] for level, rgb in shades]


def test_with_a_colour_for_each_pixel_each_has_its_own():
    codes = [(255 * (n % 2), 255 * (n % 3 == 0), 255 * (n % 7 == 0)) for n in range(1000)]
    assert StripBoard(row(1000)).show(colors=codes) == codes


@settings(max_examples=20)
@given(gradient=gradients, count=st.integers(2, 30))
def test_colours_lie_evenly_and_blend_as_in_a_fade(gradient, count):
    blended = [linear(along(gradient, pixel / (count - 1))) for pixel in range(count)]
    expected = [[255 * part for part in rgb] for rgb in blended]
    assert difference(StripBoard(row(count)).show(colors=gradient), expected) < 2


def test_a_colour_and_colours_replace_each_other():
    board = StripBoard(row(2))
    assert board.show(colors=["black", "red"]) == [DARK, RED]
    assert board.show(brightness=100) == [DARK, RED]
    assert (board.show(color="red"), board.model.base("l").colors) == ([RED, RED], ())
    assert board.show(colors=["black", "black"]) == [DARK, DARK]
    assert board.show(on=True) == [WHITE, WHITE]


def test_a_light_that_is_no_row_shows_the_first_colour_and_ignores_the_rest():
    board = StripBoard(row(2, more=SINGLE + RGB))
    board.set("all", position=50, background="blue")
    assert [board.model.base(name).on for name in ("l", "rgb", "led")] == [True, False, False]
    board.set("all", colors=["red", "lime"])
    assert board.show() == [LIME, RED]
    assert (board.flowing("q"), board.flowing("p")) == ([1, 0, 0, 0], [1])
    board.set("all", colors=["black", "lime"])
    assert board.show() == [LIME, DARK]
    assert (board.flowing("q"), board.flowing("p")) == ([0, 0, 0, 0], [0])


@pytest.mark.parametrize(
    ("look", "error", "words"),
    [
        ({"colors": []}, InvalidArgs, "at least one"),
        ({"colors": ["red"] * 1001}, LimitExceeded, "1000 colours at most"),
        ({"colors": ["red", "bleu"]}, InvalidArgs, 'did you mean "blue"'),
        ({"colors": 5}, InvalidArgs, "a list of colours"),
        ({"colors": ["red"], "color": "blue"}, InvalidArgs, "replace each other"),
        ({"position": 101}, InvalidArgs, "from 0 to 100"),
        ({"spread": -1001}, InvalidArgs, "from -1000 to 1000"),
    ],
)
def test_a_bad_value_is_refused_with_the_cause(look, error, words):
    with pytest.raises(error, match=words):
        parse_look(look)


def test_a_pointer_wraps_round_over_its_background():
    board = StripBoard(row(4))
    look = {"color": "red", "fill": 50, "background": "blue"}
    assert board.show(**look, position=75) == [RED, BLUE, BLUE, RED]
    assert board.show(position=100) == [RED, RED, BLUE, BLUE]
    assert board.show(brightness=50) == [(47, 0, 0)] * 2 + [(0, 0, 47)] * 2
    blinks = board.record(2000, pattern="blink")
    assert {tuple(picture[1:3]) for picture in blinks} == {
        ((47, 0, 0), (0, 0, 47)),
        (DARK, (0, 0, 47)),
    }


@settings(max_examples=15)
@given(count=st.integers(3, 24), origin=percents, target=percents)
def test_a_pointer_that_moves_keeps_its_light(count, origin, target):
    board = StripBoard(row(count))
    frames = [board.show(color="red", fill=100 / count, position=origin)]
    frames += board.record(320, position=target, fade_ms=300)
    assert {sum(map(sum, picture)) for picture in frames} == {255}
    assert board.picture[round(target * count / 100) % count][0] >= 127


@pytest.mark.parametrize(("light", "passed"), [("ring = true", {9, 0, 1}), ("", set(range(1, 10)))])
def test_only_on_a_ring_does_a_position_take_the_short_way(light, passed):
    def lit(frames):
        return {pixel for picture in frames for pixel, codes in enumerate(picture) if any(codes)}

    board = StripBoard(row(10, light))
    board.show(color="red", fill=10, position=90)
    assert lit(board.record(550, position=10, fade_ms=500)) == passed
    claim = board.claim("l", fill=10, position=90, fade_ms=500)
    assert lit(board.record(550)) == passed
    board.release(claim)
    assert lit(board.record(550)) == passed


def test_a_negative_spread_runs_backwards():
    frames = StripBoard(row(10)).record(990, color="red", pattern="flash", spread=-1)
    assert [picture.index(RED) for picture in frames] == [0, *range(9, 0, -1)]


def test_what_is_named_shows():
    board = StripBoard(row(2))
    board.show(pattern="rainbow", fill=0, brightness=0)
    assert board.show(colors=["red", "blue"]) == [RED, BLUE]
    board.show(on=False, fill=0, brightness=0)
    assert board.show(background="lime") == [LIME, LIME]
    assert board.model.shown("l").lit


@settings(max_examples=40)
@given(first=moving_pictures, second=pictures)
def test_the_strip_shows_what_is_reported(first, second):
    board = StripBoard(row())
    board.record(2100, on=True, **first)  # until a spread pattern has dissolved in
    if board.model.base("l").pattern == "rainbow":  # A colour would end it, and dissolve from it.
        second = {key: second[key] for key in second.keys() - {"color", "colors"}}
    sent = len(board.frames)
    board.record(700, fade_ms=600, **second)
    for time_ns, picture in board.frames[sent:] or [(board.now_ns, board.picture)]:
        # A frame is drawn for a time a little before its write.
        nearby = (reported(board, time_ns - early_ms * 1_000_000) for early_ms in range(3))
        assert min(difference(picture, each) for each in nearby) < 12


@settings(max_examples=60)
@given(
    start=moving_pictures,
    changes=st.lists(moving_pictures | st.just({"on": False}), min_size=1, max_size=2),
    claimed=st.booleans(),
    ring=st.sampled_from(["", "ring = true"]),
)
def test_no_pixel_jumps_in_a_fade_even_if_that_is_interrupted(start, changes, claimed, ring):
    board = StripBoard(row(4, ring))
    board.record(1100, on=True, **start)
    frames = [board.picture]
    for look in changes:
        if claimed:
            claim = board.claim("l", fade_ms=2000, **look)
        else:
            board.set("l", fade_ms=2000, **look)
        frames += board.record(500)
    if claimed:
        board.release(claim)
        frames += board.record(200)
    assert max((difference(*pair) for pair in pairwise(frames)), default=0) < 40


@settings(max_examples=30)
@given(script=st.lists(pictures, min_size=1, max_size=3))
def test_a_fade_arrives_on_time_at_what_no_fade_would_show(script):
    faded, direct = StripBoard(row()), StripBoard(row())
    for look in script:
        faded.record(100, fade_ms=200, **look)
        direct.show(**look)
    faded.run(120)
    assert difference(faded.picture, direct.picture) == 0
    assert not faded.record(500)


@settings(max_examples=20)
@given(before=moving_pictures, follow_base=st.booleans())
def test_neither_a_scene_nor_a_claim_keeps_a_picture(before, follow_base):
    scenes = "[scene.plain]\nlights.l = { brightness = 100 }\n[scene.half]\n"
    board = StripBoard(
        row(4, more=scenes + 'lights.l = { color = "red", brightness = 100, fill = 50 }')
    )
    board.show(on=True, **before)
    claim = board.claim("l", terms={"follow_base": follow_base})
    assert len(set(board.show()) - {DARK}) == len(set(board.picture)) == 1
    board.release(claim)
    board.scene("plain")
    assert len(set(board.show()) - {DARK}) == len(set(board.picture)) == 1
    board.show(on=True, **before)
    board.scene("half")
    assert board.show() == [RED, RED, DARK, DARK]


def test_a_claim_that_follows_the_base_keeps_its_own_colours():
    board = StripBoard(row(2))
    board.claim("l", terms={"follow_base": True}, colors=["red", "blue"])
    assert board.show(color="lime") == [RED, BLUE]


@settings(max_examples=120)
@given(
    script=st.tuples(
        *[looks_with(fill=st.sampled_from([0, 40]), position=st.just(20), on=st.booleans())] * 2
        + [looks_with(**PICTURE)]
    )
)
def test_merged_looks_give_the_same_lights(script):
    first, second, history = script
    if (both := merged(first, second)) is None:
        return
    states = []
    for looks in ([first, second], [both]):
        board = StripBoard(row(more=SINGLE + RGB))
        for look in (history, *looks):
            board.set("all", **look)
        states.append([board.model.base(name) for name in ("l", "led", "rgb")])
    assert states[0] == states[1]


@settings(max_examples=15)
@given(first=pictures, second=pictures, how=st.sampled_from(["restart", "crash"]))
def test_after_a_restart_a_picture_goes_on_fading(first, second, how):
    text = row(light="ring = true")
    board = StripBoard(text)
    board.show(on=True, **first)
    board.claim("l", terms={"name": "job", "detach": True}, fade_ms=1000, **second)
    board.run(300)
    times_ns = [board.now_ns + ms * 1_000_000 for ms in (300, 800)]
    expected = [reported(board, time_ns) for time_ns in times_ns]
    board.crash() if how == "crash" else board.stop()
    board = StripBoard(text, boards=board.boards, state_dir=board.state_dir)
    for time_ns, picture in zip(times_ns, expected, strict=True):
        assert difference(reported(board, time_ns), picture) < 1  # one step of the strip


def test_the_saved_state_and_a_saved_scene_keep_a_picture():
    board = StripBoard(row())
    shown = board.show(colors=["black", "red", "blue"], fill=60, position=30, background="teal")
    board.controller.save_scene("mine")
    board = board.restarted(row(), "reboot")
    board.stop()
    board = StripBoard(row(), boards=board.boards, state_dir=board.state_dir)
    assert board.picture == shown != board.show(color="red", position=0, background="black")
    board.scene("mine")
    assert board.show() == shown


def on_a_budget(pixels, budget_ma):
    text = strip("apa102", pixels + 1, f"budget_ma = {pixels + 1 + budget_ma}")
    board = StripBoard(
        f'{text}pixels = "1-{pixels}"\n[light.steady]\nchip = "c"\npixels = 0\n{GLINT}'
    )
    board.set("steady", color="red")
    return board


@settings(max_examples=30)
@given(pixels=st.integers(2, 60), budget_ma=st.floats(20, 400), look=moving_pictures)
def test_on_a_budget_a_steady_pixel_stays_steady_beside_a_moving_picture(pixels, budget_ma, look):
    board = on_a_budget(pixels, budget_ma)
    board.record(1100, on=True, **look)
    frames = [board.picture, *board.record(500, position=70, fade_ms=400)]
    ((red, _, _),) = {picture[0] for picture in frames}
    assert red
    assert max(sum(map(sum, picture)) for picture in frames) * 20 / 255 <= budget_ma + 1e-9


@pytest.mark.parametrize(
    "look", [{"colors": ["red", "white", "white"]}, {"background": "white"}, {"fill": 100}]
)
def test_on_a_budget_a_picture_that_grows_heavier_dims_without_a_jump(look):
    board = on_a_budget(20, 200)
    frames = [board.show(color="red", fill=40), *board.record(1100, fade_ms=1000, **look)]
    assert max(difference(a[1:2], b[1:2]) for a, b in pairwise(frames)) < 15


@pytest.mark.parametrize("budget_ma", [100, 2000])
@pytest.mark.parametrize(
    "look",
    [
        {"colors": ["gold", "orangered", "darkviolet"]},
        {"colors": ["black", "red", "blue"], "fill": 50, "position": 33, "background": "teal"},
    ],
)
def test_a_picture_reports_a_shortfall_only_if_it_is_dimmed(budget_ma, look):
    board = on_a_budget(20, budget_ma)
    board.record(500, **look)
    board.run(2000)
    assert ("l" in [each.light for each in board.health["c"].shortfalls]) == (budget_ma == 100)
