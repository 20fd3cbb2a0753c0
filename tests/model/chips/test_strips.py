"""Pixel strips, judged by the decoders of their bit streams."""

import colorsys
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ledd.config import ConfigError
from ledd.sim.board import make_model
from ledd.sim.model import DatasheetViolation
from support.boards import lightness, luminance, strip
from support.strips import StripBoard
from support.virtual import MS, load

DRIVERS = ("ws2812", "sk6812", "apa102")
DARK = (0, 0, 0)


def rows(**pixels):
    return "".join(f'[light.{name}]\nchip = "c"\npixels = {p}\n' for name, p in pixels.items())


@pytest.mark.parametrize(
    ("driver", "keys", "wire"),
    [
        ("ws2812", "", [55, 255, 0]),
        ("ws2812", 'order = "rgb"', [255, 55, 0]),
        ("sk6812", "", [55, 255, 0, 0]),
        ("sk6812", 'order = "GRB"', [55, 255, 0]),
        ("apa102", "", [0, 55, 255]),
    ],
)
def test_colours_go_out_in_the_parts_order(driver, keys, wire):
    board = StripBoard(strip(driver, 3, keys))
    board.show(color="#ff8000")  # sRGB's 128 is 21.6 % of the light
    assert [list(pixel) for pixel in board.socket("c").model.pixels] == [wire] * 3


def test_white_kelvin_gives_that_temperature_to_the_white_led_alone():
    board = StripBoard(strip("sk6812", 2, light="white_kelvin = 3000"))
    assert board.show(color="3000K") == [(0, 0, 0, 255)] * 2
    assert all(blue > 100 for _, _, blue, _ in board.show(color="white"))


def test_the_decoders_refuse_what_real_parts_may_misread():
    def model(driver):
        return make_model(load(strip(driver, 100)).chips[0])

    popular = bytes(120) + bytes.fromhex("924924") * 3 + bytes(120)
    with pytest.raises(DatasheetViolation, match="417 ns"):
        model("ws2812").shift_in(popular, 2_400_000)
    with pytest.raises(DatasheetViolation, match="reset"):
        model("ws2812").shift_in(bytes(120) + b"\x88" * 12 + bytes(20), 3_050_000)
    with pytest.raises(DatasheetViolation, match="clocks"):
        model("apa102").shift_in(bytes(4) + b"\xff" * 400 + bytes(4), 4_000_000)


def test_rows_lie_where_the_config_says_and_other_pixels_are_dark():
    board = StripBoard(strip(pixels=10, light='pixels = ["3-0", 9, "6-7"]') + rows(dot=5))
    board.set("dot", color="blue")
    lit = []
    for count in range(1, 8):
        picture = board.show(color="red", fill=100 * count / 7)
        lit += [n for n, pixel in enumerate(picture) if pixel == (255, 0, 0) and n not in lit]
    assert lit == [3, 2, 1, 0, 9, 6, 7]
    assert (picture[4], picture[5], picture[8]) == (DARK, (0, 0, 255), DARK)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (strip(light='pixels = "0-5"') + rows(b='"9-5"'), 'pixel 5 is already used by light "l"'),
        (strip() + rows(b=3), 'pixel 3 is already used by light "l"'),
        (strip(pixels=10, light='pixels = "0-10"'), 'pixel 10 is past the end of chip "c"'),
        (strip(light="pixels = [1, 1]"), "twice"),
        (strip(light="pixels = -1"), "no pixel or range"),
        (strip(light="pixels = true"), "no pixel or range"),
        (strip(light="pixels = []"), "names no pixel"),
        (strip(light="max_ma = 10"), "budget_ma"),
        (strip(light="channels = 1"), "take pixels"),
        (strip(pixels=1001), "1000"),
        (strip(pixels=2.5), "pixels"),
        (strip(chip='order = "GRR"'), "order"),
        (strip("apa102", chip='order = "GRBW"'), "has a white"),
        (strip(pixels=60, chip="budget_ma = 60"), "idle current"),
        (strip().replace('"0.0"', '"zero"'), "no SPI device"),
        (strip() + '[chip.d]\ndriver = "apa102"\nspi = "0.1"\npixels = 1', "no chip select"),
        (
            strip() + '[light.m]\nchannels = { chip = "c", channel = 0 }',
            "has no channels to share with another chip",
        ),
    ],
)
def test_mistakes_are_refused_by_name(text, complaint):
    with pytest.raises(ConfigError) as refusal:
        load(text)
    (problem,) = refusal.value.problems
    assert complaint in problem


@pytest.mark.parametrize(("driver", "longest"), [("ws2812", 323), ("sk6812", 242)])
def test_a_frame_too_long_for_spidev_is_noted_and_never_split(driver, longest):
    assert not load(strip(driver, longest)).notes
    board = StripBoard(strip(driver, longest + 1))
    assert "spidev.bufsiz=8192" in board.config.notes[0]
    board.limit_frames(4096)
    assert not any(map(any, board.show(color="red")))
    assert "spidev.bufsiz=8192" in board.health["c"].cure


looks = st.fixed_dictionaries(
    {"brightness": st.just(100) | st.floats(0.01, 100)},
    optional={
        "color": st.sampled_from(["white", "orange", "#102030"]),
        "pattern": st.sampled_from(["none", "flash", "breathe", "rainbow"]),
        "fade_ms": st.just(120),
        "fill": st.floats(0, 100),
        "spread": st.sampled_from([0, 1, 2.5]),
    },
)


@settings(max_examples=40)
@given(
    driver=st.sampled_from(DRIVERS),
    budget_ma=st.floats(20.5, 900),
    channel_ma=st.sampled_from([5, 20]),
    script=st.lists(st.tuples(st.sampled_from(["l", "b", "all"]), looks), min_size=1, max_size=4),
)
def test_the_budget_holds_in_every_frame(driver, budget_ma, channel_ma, script):
    keys = f"budget_ma = {budget_ma}\nchannel_ma = {channel_ma}"
    board = StripBoard(strip(driver, 20, keys, 'pixels = "0-11"') + rows(b='"17-12"'))
    for target, look in script:
        board.set(target, **look)
        board.run(80)
    for _, picture in board.frames:
        assert 20 + sum(map(sum, picture)) / 255 * channel_ma <= budget_ma + 1e-9


def test_the_budget_dims_all_pixels_alike_and_says_so():
    board = StripBoard(
        strip(pixels=20, chip="budget_ma = 220", light='pixels = "0-9"') + rows(b='"10-19"')
    )
    board.set("b", color="red")
    picture = board.show(color="white")  # 800 mA are asked for, and 200 are left
    assert picture == [(63, 63, 63)] * 10 + [(63, 0, 0)] * 10
    assert board.health["c"].budget_scale == pytest.approx(0.25, abs=0.01)
    assert ["budget_ma" in each.cause for each in board.health["c"].shortfalls] == [True, True]


def test_a_level_under_the_first_step_gives_light_and_is_reported():
    board = StripBoard(strip(pixels=2))
    assert board.show(color="red", brightness=0.01) == [(1, 0, 0)] * 2
    assert "255 steps" in board.health["c"].shortfalls[0].cause
    assert board.show(brightness=50) == [(round(255 * luminance(50)), 0, 0)] * 2
    assert not board.health["c"].shortfalls


@pytest.mark.parametrize(("count", "largest_step"), [(30, 0.6), (1, 3.6)])
def test_a_dim_fade_is_smooth_along_a_row_and_no_pixel_flickers(count, largest_step):
    board = StripBoard(strip(pixels=count))
    frames = board.record(10_100, color="red", brightness=20, fade_ms=10_000)
    reds = [[0] * count] + [[red for red, _, _ in picture] for picture in frames]
    for pixel in zip(*reds, strict=True):
        assert list(pixel) == sorted(pixel)
    assert reds[-1] == [8] * count
    levels = [lightness(sum(each) / count / 255) for each in reds]
    steps = [after - before for before, after in pairwise(levels)]
    assert max(steps) <= largest_step


def hue_of(pixel):
    hue, _, _ = colorsys.rgb_to_hsv(*pixel)
    return round(360 * hue) % 360


def test_a_rainbow_lies_along_the_row_and_moves_at_60_frames_a_second():
    board = StripBoard(strip(pixels=6))
    board.set("l", pattern="rainbow", spread=1)
    board.run(5000)
    assert len(board.record(1000)) == pytest.approx(60, abs=1)
    hues = [hue_of(pixel) for pixel in board.picture]
    for hue, expected in zip(hues, (0, 300, 240, 180, 120, 60), strict=True):
        assert abs((hue - expected + 180) % 360 - 180) < 6


@pytest.mark.parametrize("at_ms", [700, 1500, 2333])
def test_a_request_takes_over_at_once_from_what_shows_and_not_from_frames_drawn_ahead(at_ms):
    board = StripBoard(strip(pixels=6))
    board.set("l", pattern="rainbow", spread=1)
    board.run(at_ms)
    before = board.picture
    first, *_, last = board.record(1100, pattern="none", color="blue", fade_ms=1000)
    for pixel, was in zip(first, before, strict=True):
        assert pixel == pytest.approx(was, abs=12)
    assert last == [(0, 0, 255)] * 6


def test_after_a_stall_it_shows_the_frame_that_is_due_and_sends_no_burst():
    board = StripBoard(strip(pixels=2))
    board.set("l", color="red", brightness=100, fade_ms=4000)
    board.run(2500)
    delays_ns = iter([400 * MS])
    board.clock("c").lateness_ns = lambda: next(delays_ns, 0)
    pictures = board.record(500)
    assert len(pictures) <= 8
    (red, _, _), _ = pictures[0]
    assert lightness(red / 255) == pytest.approx(100 * 2900 / 4000, abs=1)


def test_a_steady_strip_is_only_refreshed_which_mends_a_loss_of_power():
    board = StripBoard(strip(pixels=2))
    board.show(color="red")
    board.inject("c", "brownout")
    assert board.picture == [DARK] * 2
    assert board.record(11_000) == [[(255, 0, 0)] * 2] * 2


def test_a_missing_device_is_a_fault_that_mends_itself():
    board = StripBoard(strip(pixels=2), faults=[("c", "missing")])
    board.show(color="red")
    assert board.health["c"].error == "SPI device /dev/spidev0.0 does not exist"
    board.inject("c", "none")
    board.run(3000)
    assert (board.health["c"].state, board.picture) == ("ok", [(255, 0, 0)] * 2)


def test_a_reload_darkens_the_pixels_that_no_light_has_any_more():
    board = StripBoard(strip(pixels=4))
    board.show(color="red")
    board.configure(strip(pixels=4, light='pixels = "0-1"'))
    board.run(50)
    assert board.picture == [(255, 0, 0)] * 2 + [DARK] * 2
    longer = board.socket("c").model
    board.configure(strip(pixels=1))
    board.run(50)
    assert not any(longer.pixels[1])


def test_a_kept_strip_rests_at_its_fill_and_is_taken_over_without_a_blink():
    text = 'on_stop = "keep"\n' + strip(pixels=2)
    board = StripBoard(text)
    board.show(color="red", fill=50)
    board.stop()
    again = StripBoard(text, boards=board.boards, state_dir=board.state_dir)
    assert [picture for _, picture in again.frames] == [[(255, 0, 0), DARK]]


def test_the_tail_that_a_stop_has_kept_lit_is_darkened_when_the_strip_is_shortened():
    first = StripBoard('on_stop = "keep"\n' + strip("ws2812", 10))
    first.show(color="red", brightness=100)
    second = first.restarted('on_stop = "keep"\n' + strip("ws2812", 4))
    second.run(50)
    assert first.picture == [DARK] * 10
    assert second.flowing("c") == [1, 0, 0]


@pytest.mark.parametrize("how", ["reload", "restart"])
def test_a_strip_that_is_shortened_while_its_bus_fails_has_its_tail_darkened_later(how):
    longer, shorter = ('on_stop = "keep"\n' + strip("ws2812", count) for count in (10, 4))
    board = StripBoard(longer)
    board.show(color="red", brightness=100)
    real_strip = board.socket("c")
    if how == "reload":
        board.inject("c", "missing")
        board.configure(shorter, faults=[("c", "missing")])
    else:
        board.stop()
        real_strip.fault = "missing"
        where = {"boards": board.boards, "state_dir": board.state_dir}
        board = StripBoard(shorter, faults=[("c", "missing")], **where)
    board.run(5000)
    assert all(map(any, real_strip.model.pixels))

    # The simulator has a model for each length, so the frames are passed on to the longer one.
    board.socket("c").model.shift_in = real_strip.model.shift_in
    real_strip.fault = "none"
    board.inject("c", "none")
    board.run(30_000)
    assert [any(pixel) for pixel in real_strip.model.pixels] == [True] * 4 + [False] * 6
