"""Trials light one channel of a chip, or change a balance or the patterns, until they end."""

import pytest

from ledd.control.trials import Trial, parse_trial
from ledd_common.errors import LeddError
from support.boards import cat, eup, ncp, one_light, pca, pins, spanning, strip, xrp
from support.virtual import Virtual

RED_BLINK = 'steps = [{ color = "red", hold = "100ms" }, { brightness = 0, hold = "100ms" }]'


def try_out(board, **given):
    trial, answer = parse_trial(board.config, "a", given)
    board.controller.try_out(trial)
    board.run(30)
    return answer


def started(text):
    board = Virtual(text)
    if board.config.catalogue.lights:
        board.set("all", color="white", brightness=100)
    board.run(100)
    return board


@pytest.mark.parametrize(
    ("text", "levels"),
    [
        (cat(), [5] * 6),
        ('[chip.c]\ndriver = "cat3626"\nbus = 1\ndimming = "pwm"', [5] * 6),
        (cat(keys="max_ma = 2"), [5, 2, 5, 2, 5, 5]),
        (xrp(chip="budget_ma = 3"), [3] * 4),
        (ncp(rref=62000), [1_440_000 / 62000 / 5] * 3),
        (pca("pca9633"), [10 / 256] * 4),
        (pca(output="source"), [164 / 4096] * 16),
    ],
)
def test_each_channel_is_lit_alone_and_gently_and_then_the_lights_are_back(text, levels):
    board = started(text)
    (chip,) = board.specs
    before = board.mean(chip)
    for step, level in enumerate(levels):
        assert try_out(board, chip=chip, step=step)["steps"] == len(levels)
        if step == 0:
            board.events[chip].clear()
        assert board.mean(chip) == pytest.approx([level * (n == step) for n in range(len(levels))])
    assert max(max(event.ma) for event in board.events[chip]) <= max(levels) + 1e-6
    board.events[chip].clear()
    try_out(board)
    assert board.mean(chip) == pytest.approx(before)
    # No write on the way back gives the last channel the current of its neighbour.
    assert all(event.ma[-1] <= max(before[-1], levels[-1]) + 1e-6 for event in board.events[chip])


def test_a_strip_shows_its_colours_on_the_first_pixel_and_then_each_other_pixel():
    board = started(strip("sk6812", pixels=3, light="pixels = 1"))
    seen = []
    for step in range(6):
        lit = try_out(board, chip="c", step=step)
        codes = b"".join(map(bytes, board.socket("c").model.pixels))
        assert sorted(codes)[-2:] == [0, 63]  # 4.9 of 20 mA
        seen.append((lit["channel"], lit["light"], codes.index(63)))
    assert seen == [
        *[("0/red", "", 1), ("0/green", "", 0), ("0/blue", "", 2), ("0/white", "", 3)],
        *[("1/red", "l", 5), ("2/red", "", 9)],
    ]
    try_out(board)
    assert [max(pixel) for pixel in board.socket("c").model.pixels] == [0, 255, 0]


def test_a_channel_that_may_only_be_switched_is_left_dark():
    board = started(pca("pca9633", "channels = 0\ndimmable = false"))
    lit = try_out(board, chip="c")
    assert (lit["steps"], lit["channel"]) == (3, "LED1")
    assert "cannot hold a pca9633 to 5 mA" in lit["caveat"]
    assert lit["caveat"].endswith("stay dark: LED0")


@pytest.mark.parametrize(
    ("text", "given", "message"),
    [
        (eup(), {"chip": "panel"}, "cannot keep to 5 mA"),
        (pins(), {"chip": "pins"}, "only the channels that its lights name"),
        (cat(), {"chip": "frnt"}, 'did you mean "front"'),
        (cat(), {"chip": "front", "step": 6}, "from 0 to 5"),
        (cat(), {"chip": "front", "brightness": 101}, "from 0 to 100"),
        (cat(), {"chip": "front", "light": "keys"}, 'no key "light"'),
        (cat(), {"light": "status", "red": 1.01}, "from 0 to 1"),
        (cat(), {"light": "status", "white": 1}, 'no key "white"'),
        (cat(keys="dimmable = false"), {"light": "keys"}, "only on or off"),
        (cat(), {"toml": "steps = [{ hold = 1s }]"}, "not valid TOML"),
        (cat(), {"toml": 'steps = [{ color = "rde", hold = "1s" }]'}, r"steps\.1\.color"),
        (cat(), {"toml": f"[pattern.a]\n{RED_BLINK}\n[pattern.b]"}, "name one of a, b"),
        (cat(), {"toml": cat()}, "has 0 "),
        (cat(), {"step": 1}, 'no key "step"'),
    ],
)
def test_what_cannot_be_tried_is_refused(text, given, message):
    with pytest.raises(LeddError, match=message):
        try_out(Virtual(text), **given)


def test_requests_made_during_a_trial_show_after_it():
    board = started(cat())
    try_out(board, chip="front", step=5)
    board.set("all", on=False)
    board.set("status", color="red")
    assert board.mean("front") == [0, 0, 0, 0, 0, 5]
    try_out(board)
    assert board.mean("front") == [20, 0, 0, 0, 0, 0]


@pytest.mark.parametrize("event", ["reload", "sleep", "stop", "restart", "crash"])
def test_no_channel_is_left_lit_when_the_service_moves_on(event):
    text = f'on_stop = "keep"\non_sleep = "keep"\n{cat()}'
    board = started(text)
    before = board.mean("front")
    try_out(board, chip="front", step=5)
    if event == "reload":
        board.configure(text)
    elif event == "sleep":
        board.suspend()
    elif event == "stop":
        board.stop()
    else:
        board = board.restarted(text, event)
    board.run(100)
    assert board.flowing("front") == before


def test_a_balance_is_tried_on_every_chip_of_the_light():
    keys = 'driver = "xrp7620"\nbus = '
    wiring = {"red": (f"{keys}1", 1), "green": (f"{keys}2", 1), "blue": (f"{keys}3", 1)}
    board = started(spanning(wiring, "balance = [1, 1, 0.75]"))
    assert try_out(board, light="l", green=0.5) == {"red": 1, "green": 0.5, "blue": 0.75}
    assert [board.mean(chip)[0] for chip in wiring] == [20, 10, 15]
    try_out(board)
    assert [board.mean(chip)[0] for chip in wiring] == [20, 20, 15]


def test_without_its_white_leds_a_light_mixes_white_from_its_colours():
    board = started(xrp())
    try_out(board, light="desk", blue=0.5, white=0)
    assert board.mean("lamp") == [20, 20, 10, 0]
    channels = "red = 0\ngreen = 1\nblue = 2\nwarm = 3\ncold = 4"
    board = started(one_light('driver = "pca9685"\nbus = 1\noutput = "sink"', channels))
    try_out(board, light="l", warm=0, cold=0)
    assert board.mean("c")[:5] == [1, 1, 1, 0, 0]


@pytest.mark.parametrize("toml", [RED_BLINK, f"{cat()}[Pattern.alarm]\n{RED_BLINK}"])
def test_a_pattern_plays_for_as_long_as_it_is_tried(toml):
    board = started(cat())
    before = board.mean("front")
    board.claim("status", pattern=try_out(board, toml=toml)["pattern"])
    board.configure(cat())
    assert board.mean("front", 400)[::2] == pytest.approx([10, 0, 0], abs=0.1)
    board.controller.try_out(Trial())
    assert board.mean("front") == before
    assert "(trial)" not in board.model.catalogue.patterns
