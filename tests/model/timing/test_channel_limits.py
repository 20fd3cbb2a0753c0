"""A channel's own max_ma holds after every write, also where channels share a current."""

import random

import pytest

from ledd_service.config.table import ConfigError
from support.boards import one_light
from support.virtual import Virtual, load

CAT, XRP = 'driver = "cat3626"\nbus = 1', 'driver = "xrp7620"\nbus = 1'
NCP = 'driver = "ncp5623a"\nbus = 1\nrref_ohms = 48000'
NUMBERED = ("LED1", "LED2", "LED3")
BOARDS = {
    "cat3626, one pair": (CAT, ("A1", "A2", "B1")),
    "cat3626 by pwm": (f'{CAT}\ndimming = "pwm"', ("A1", "A2", "B1")),
    "cat3626 by current": (f'{CAT}\ndimming = "current"', ("A1", "A2", "B1")),
    "ncp5623": (NCP, NUMBERED),
    "ncp5623 with its own fades": (f"{NCP}\nhardware_fade = true", NUMBERED),
    "xrp7620": (XRP, NUMBERED),
}


def config(chip, channels):
    red, green, blue = channels
    wiring = f'red = {{ channel = "{red}", max_ma = "6mA" }}\ngreen = "{green}"\n'
    return one_light(chip, f'{wiring}blue = {{ channel = "{blue}", max_ma = 30 }}\nmax_ma = 15')


@pytest.mark.parametrize("name", BOARDS)
def test_each_channel_reaches_its_own_limit_and_never_passes_it(name):
    board, chance = Virtual(config(*BOARDS[name])), random.Random(1)
    for channel, (color, limit_ma) in enumerate({"red": 6, "lime": 15, "blue": 30}.items()):
        board.set("l", color=color, brightness=100)
        assert board.mean("c", 20)[channel] == pytest.approx(limit_ma)
    for _ in range(60):
        board.set(
            "l",
            color=chance.choice(["red", "lime", "blue", "white", "yellow", "cyan", "#04ffff"]),
            brightness=chance.choice([0, 20, 70, 95, 100, 100]),
            pattern=chance.choice(["none", "none", "blink", "rainbow", "breathe"]),
            fade_ms=chance.choice([0, 30, 200]),
        )
        board.run(chance.choice([3, 40, 150]))
    peaks = [max(event.peak_ma[channel] for event in board.events["c"]) for channel in range(3)]
    assert peaks == pytest.approx([6, 15, 30])


def test_channels_at_one_level_all_keep_to_the_lowest_limit():
    wiring = 'channels = [{ channel = 1, max_ma = 9 }, "LED2"]'
    board = Virtual(one_light('driver = "eup3651"\nenable = "GPIO27"', wiring))
    board.set("l", brightness=100)
    assert board.mean("c")[:2] == pytest.approx([9, 9])


@pytest.mark.parametrize(
    ("chip", "max_ma", "message"),
    [
        (XRP, "99", "is over the most that this xrp7620 gives"),
        (XRP, "0.1", "is under the least"),
        (XRP, '"lots"', '"lots"'),
        ('driver = "tlc59108"\nbus = 1', "5", "cannot be kept"),
    ],
)
def test_a_limit_that_cannot_be_kept_is_a_mistake(chip, max_ma, message):
    channel = "OUT1" if "tlc" in chip else "LED1"
    with pytest.raises(ConfigError, match=f"light.l.channels.max_ma: .*{message}"):
        load(one_light(chip, f'channels = {{ channel = "{channel}", max_ma = {max_ma} }}'))
