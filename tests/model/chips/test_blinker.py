"""The blinker of the PCA963x and the TLC591xx, which plays on while ledd is away."""

from itertools import pairwise

import pytest
from pytest import approx

from support.boards import pca
from support.parts import ONE_OF_EACH
from support.virtual import MS, Virtual

KEEP = 'on_sleep = "keep"\non_stop = "keep"\n'
PARTS = ["pca9632", "pca9633", "pca9634", "pca9635", "tlc59108", "tlc59116"]


def asleep(text, **looks):
    board = Virtual(KEEP + text)
    for light, look in looks.items():
        board.set(light, **look)
    board.run(700)
    board.suspend()
    board.run(10)
    return board


def watch(board, channel, ms=12_000):
    """The levels that a channel takes, its period in ms, and the share for which it is lit."""
    model, spec = board.socket("c").model, board.specs["c"]
    levels = [model.levels(spec, n * 10 * MS + 1)[channel] for n in range(ms // 10)]
    rises = [n * 10 for n, (old, new) in enumerate(pairwise(levels)) if new > old]
    period_ms = (rises[-1] - rises[0]) / (len(rises) - 1) if rises else None
    return sorted(set(levels)), period_ms, sum(map(bool, levels)) / len(levels)


@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize("ending", ["sleep", "stop"])
def test_a_flash_goes_on_and_is_taken_back(part, ending):
    board = Virtual(KEEP + ONE_OF_EACH[part])
    board.set("l", color="red", brightness=50, pattern="flash", period_ms=3000)
    board.run(700)
    board.suspend() if ending == "sleep" else board.stop()
    board.run(10)
    red = board.specs["c"].channels.index(board.config.catalogue.lights["l"].wiring[0])
    assert watch(board, red) == ([0, 47 / 256], approx(3000), approx(0.1, abs=0.005))

    if ending == "sleep":
        board.suspend(False)
    else:
        board = Virtual(KEEP + ONE_OF_EACH[part], boards=board.boards, state_dir=board.state_dir)
    board.set("l", pattern="none")
    board.run(11_000)
    assert watch(board, red, ms=3000) == ([47 / 256], None, 1)
    assert board.health["c"].resets == 0


def test_lights_with_its_rhythm_share_it_and_the_others_rest():
    text = pca("pca9633", "channels = 0")
    text += "".join(f'\n[light.l{n}]\nchip = "c"\nchannels = {n}' for n in (1, 2, 3))
    blink, flash = ({"pattern": name, "brightness": 100} for name in ("blink", "flash"))
    board = asleep(text, l=blink, l1=blink | {"brightness": 50}, l2=flash, l3={"brightness": 50})
    assert [watch(board, channel) for channel in range(4)] == [
        ([0, 255 / 256], approx(1000), approx(0.5)),
        ([0, 47 / 256], approx(1000), approx(0.5)),
        ([1], None, 1),
        ([47 / 256], None, 1),
    ]


@pytest.mark.parametrize(
    "look",
    [{"pattern": "breathe"}, {"pattern": "heartbeat"}, {"pattern": "blink", "period_ms": 11_000}],
)
def test_what_it_cannot_play_rests_on_its_peak(look):
    board = asleep(pca("pca9633", "channels = 0"), l=look | {"brightness": 50})
    assert watch(board, 0) == ([47 / 256], None, 1)


def test_a_request_as_sleep_begins_ends_the_blink():
    board = asleep(pca("pca9633", "channels = 0"), l={"pattern": "blink", "brightness": 50})
    board.set("l", pattern="none")
    board.run(10)
    assert watch(board, 0) == ([47 / 256], None, 1)
