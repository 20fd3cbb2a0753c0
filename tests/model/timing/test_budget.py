"""Law 10: a budget goes by the most that the timelines will ask. A strip has one by default."""

from itertools import pairwise

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pytest import approx

from support.boards import lightness, strip
from support.strips import StripBoard
from support.virtual import Virtual

COLOURS = st.sampled_from(["white", "red", "orange", "#40c0ff"])
MOTIONS = st.fixed_dictionaries(
    {
        "pattern": st.sampled_from(["blink", "flash", "breathe", "rainbow", "heartbeat"]),
        "period_ms": st.just(400),
        "color": COLOURS,
        "brightness": st.just(100) | st.floats(40, 100),
    }
)
RGB = 'red = "LED1"\ngreen = "LED2"\nblue = "LED3"'
# Each has a light "l" that moves, and a light "steady" on the chip's last channel.
CHIPS = {
    "cat3626": ('red = "A1"\ngreen = "A2"\nblue = "B1"', "C2"),
    "xrp7620": (RGB, "LED4"),
}


def strip_with_a_neighbour(pixels, budget_ma):
    text = strip("apa102", pixels + 1, f"budget_ma = {pixels + 1 + budget_ma}")
    return StripBoard(f'{text}pixels = "1-{pixels}"\n[light.steady]\nchip = "c"\npixels = 0')


def chip_with_a_neighbour(part, dimming, budget_ma):
    wiring, channel = CHIPS[part]
    return Virtual(
        f'[chip.c]\ndriver = "{part}"\nbus = 1\ndimming = "{dimming}"\nbudget_ma = {budget_ma}\n'
        f'[light.l]\nchip = "c"\n{wiring}\n[light.steady]\nchip = "c"\nchannels = "{channel}"'
    )


def light_ma(picture):
    return sum(map(sum, picture)) * 20 / 255


@pytest.mark.parametrize("pixels", [9, 300])
def test_a_strip_has_500_ma_above_idle_unless_told_otherwise(pixels):
    board = StripBoard(strip("apa102", pixels))
    assert 480 < light_ma(board.show(color="white")) <= 500
    assert board.specs["c"].options["budget_ma"] == 500 + pixels
    assert board.health["c"].budget_scale == approx(500 / (60 * pixels), rel=0.05)


@settings(max_examples=30)
@given(
    pixels=st.integers(2, 40),
    budget_ma=st.floats(1, 20) | st.floats(20, 600),
    motion=MOTIONS,
    spread=st.sampled_from([0, 0, 1, 0.4, 2.5]),
)
def test_a_steady_pixel_stays_steady_beside_any_pattern(pixels, budget_ma, motion, spread):
    board = strip_with_a_neighbour(pixels, budget_ma)
    board.set("steady", color="red")
    board.record(500, spread=spread, **motion)
    pictures = [board.picture, *board.record(850)]
    ((red, _, _),) = {picture[0] for picture in pictures}
    assert red and any(any(map(any, picture[1:])) for picture in pictures)
    assert max(map(light_ma, pictures)) <= budget_ma + 1e-9


@pytest.mark.parametrize("dimming", ["hybrid", "pwm", "current"])
@pytest.mark.parametrize("part", CHIPS)
@settings(max_examples=5)
@given(budget_ma=st.floats(10, 60), motion=MOTIONS)
def test_a_steady_light_stays_steady_on_a_regulator(part, dimming, budget_ma, motion):
    board = chip_with_a_neighbour(part, dimming, budget_ma)
    board.set("steady", on=True)
    board.set("l", **motion)
    board.run(500)
    means = [board.mean("c", 40, settle_ms=0)[-1] for _ in range(10)]
    assert min(means) > 0 and max(means) <= 1.03 * min(means)
    assert max(sum(event.ma) for event in board.events["c"]) <= budget_ma + 1e-5


@settings(max_examples=15)
@given(budget_ma=st.floats(10, 50))
def test_a_steady_light_stays_steady_on_an_ncp5623(budget_ma):
    board = Virtual(
        f'[chip.c]\ndriver = "ncp5623a"\nbus = 1\nrref_ohms = 48000\nbudget_ma = {budget_ma}\n'
        '[light.l]\nchip = "c"\nchannels = ["LED1", "LED2"]\n'
        '[light.steady]\nchip = "c"\nchannels = "LED3"'
    )
    board.set("steady", on=True)
    board.set("l", pattern="blink", period_ms=200)
    assert len({board.mean("c", 1, 49)[-1] // 1e-6 for _ in range(8)}) == 1


def test_a_pattern_is_dimmed_only_for_what_it_lights_at_once():
    board = StripBoard(strip("apa102", 100))
    assert max(board.record(1000, color="red", pattern="flash", spread=1)[-1]) == (255, 0, 0)
    board = chip_with_a_neighbour("xrp7620", "hybrid", 41)
    board.set("l", pattern="rainbow")
    board.run(7000)
    assert board.health["c"].budget_scale == 1


@settings(max_examples=30)
@given(
    pixels=st.integers(1, 60),
    budget_ma=st.floats(0.5, 12) | st.floats(12, 600),
    colour=COLOURS,
    origin=st.just(0) | st.floats(1, 99),
    nudged=st.booleans(),
)
@example(pixels=300, budget_ma=200, colour="white", origin=0, nudged=False)
@example(pixels=17, budget_ma=2, colour="#40c0ff", origin=0, nudged=False)
def test_a_rise_on_a_strip_never_falls_and_gives_light(pixels, budget_ma, colour, origin, nudged):
    board = strip_with_a_neighbour(pixels, budget_ma)
    pictures = [board.show(color=colour, brightness=origin)]
    pictures += board.record(200, brightness=100, fade_ms=400)
    if nudged:  # A request for another light has the budget worked out again.
        board.set("steady", color="blue", on=False)
    drawn_ma = list(map(light_ma, pictures + board.record(250)))
    assert drawn_ma == sorted(drawn_ma)
    assert 0 < drawn_ma[-1] <= budget_ma + 1e-9


@pytest.mark.parametrize("dimming", ["hybrid", "pwm", "current"])
@settings(max_examples=6)
@given(budget_ma=st.floats(10, 50), origin=st.just(0) | st.floats(20, 99), colour=COLOURS)
def test_a_rise_on_a_regulator_never_falls(dimming, budget_ma, origin, colour):
    board = chip_with_a_neighbour("xrp7620", dimming, budget_ma)
    board.set("l", color=colour, brightness=origin)
    drawn_ma = [sum(board.mean("c", 40))]
    board.set("l", brightness=100, fade_ms=400)
    drawn_ma += [sum(board.mean("c", 40, settle_ms=0)) for _ in range(12)]
    assert all(after >= 0.97 * before for before, after in pairwise(drawn_ma))


def test_a_fade_over_the_budget_takes_all_its_time_and_its_neighbour_waits_for_the_end():
    board = strip_with_a_neighbour(20, 300)
    board.set("steady", color="red")
    (held, _, _), (full, _, _), *_ = board.show(color="white")
    pictures = board.record(990, on=False, fade_ms=1000)
    halfway, _, _ = pictures[len(pictures) // 2][1]
    assert lightness(halfway / 255) == approx(lightness(full / 255) / 2, abs=3)
    assert {picture[0] for picture in pictures} == {(held, 0, 0)}
    assert board.record(400)[-1][0] == (255, 0, 0)
    assert board.health["c"].budget_scale == 1


def test_a_rise_takes_its_current_from_a_steady_neighbour_at_once():
    board = strip_with_a_neighbour(20, 300)
    board.set("steady", color="red")
    board.run(50)
    assert len({picture[0] for picture in board.record(600, color="white", fade_ms=500)}) == 1


def test_too_few_first_steps_are_spread_along_the_row():
    board = StripBoard(strip("apa102", 100, "budget_ma = 105"))
    lit = [place for place, pixel in enumerate(board.show(color="white")) if pixel == (1, 1, 1)]
    assert len(lit) == 21 and max(after - before for before, after in pairwise(lit)) <= 8
    assert "raise that" in board.health["c"].shortfalls[0].cause


def test_noise_on_a_dark_strip_is_cleared_by_the_next_refresh():
    board = StripBoard(strip(pixels=2))
    board.socket("c").model.pixels[1] = bytes([0, 90, 0])
    board.run(5000)
    assert board.picture == [(0, 0, 0)] * 2


layouts = st.tuples(st.integers(1, 6), st.sampled_from(["GRB", "GRBW"]), st.integers(0, 6))


@settings(max_examples=25)
@given(before=layouts, after=layouts, how=st.sampled_from(["reload", "restart", "glitch"]))
def test_no_pixel_that_was_lit_is_left_behind(before, after, how):
    def config(pixels, order, in_row):
        text = 'on_stop = "keep"\n' + strip("sk6812", pixels, f'order = "{order}"')
        row = f'pixels = "0-{min(pixels, in_row) - 1}"'
        return text + row if in_row else text.partition("[light")[0]

    first = last = StripBoard(config(*before))
    if before[2]:
        first.show(color="#ffc0c0")
    if how == "restart":
        first.stop()
        last = StripBoard(config(*after), boards=first.boards, state_dir=first.state_dir)
    else:
        if how == "glitch":
            first.glitch("c", "missing", 100)
        first.configure(config(*after))
    last.run(3000)
    wire = []  # whether each code on the strip is lit, whatever the config says of its length
    for event in sorted(first.events["c"] + last.events["c"], key=lambda event: event.time_ns):
        if event.kind == "write":
            bits = event.detail.strip(b"\0")
            codes = [bits[at : at + 4] != b"\x88" * 4 for at in range(0, len(bits), 4)]
            wire[: len(codes)] = codes
    pixels, order, in_row = after
    assert not any(wire[min(pixels, in_row) * len(order) :])


def test_a_light_that_cannot_be_dimmed_is_held_to_the_budget_and_stays_steady_too():
    text = strip("apa102", 11, "budget_ma = 211", 'pixels = "1-10"')
    board = StripBoard(text + '[light.steady]\nchip = "c"\npixels = 0\ndimmable = false')
    board.set("steady", color="red")
    pictures = board.record(2000, color="white", pattern="blink")
    assert len(pictures) > 2 and {picture[0] for picture in pictures[1:]} == {(82, 0, 0)}


looks = st.fixed_dictionaries(
    {
        "color": COLOURS,
        "brightness": st.sampled_from([0, 30, 70, 100]),
        "pattern": st.sampled_from(["none", "none", "blink", "breathe", "rainbow"]),
        "spread": st.sampled_from([0, 1]),
        "fill": st.sampled_from([10, 100]),
    }
)


@settings(max_examples=60)
@given(pixels=st.integers(3, 30), budget_ma=st.floats(2, 300), first=looks, second=looks)
def test_beside_any_fade_a_steady_pixel_stays_lit_and_never_falls(pixels, budget_ma, first, second):
    board = strip_with_a_neighbour(pixels, budget_ma)
    board.set("steady", color="red")
    board.record(300, **first)
    reds = [picture[0][0] for picture in board.record(800, fade_ms=400, **second)]
    assert reds == sorted(reds) and all(reds)
