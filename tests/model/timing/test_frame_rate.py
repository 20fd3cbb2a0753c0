"""A chip with its own PWM gets a frame only when its light has moved by what can be seen."""

from itertools import pairwise

import pytest

from support.boards import lightness, pca, sysfs
from support.virtual import Virtual

BOARDS = {"pca9685": pca(), "kernel LED": sysfs()}
FIRST_FINE_STEP = {"pca9685": 0, "kernel LED": 29}  # in L*; under it, a 255th is more than 1 L*


def record(board, ms):
    """Each change of the channels, in L*."""
    seen = len(board.events["c"]) - 1
    board.run(ms)
    levels = [tuple(map(lightness, event.ma)) for event in board.events["c"][seen:]]
    return [(before, after) for before, after in pairwise(levels) if before != after]


def largest_step(changes, above):
    pairs = [pair for change in changes for pair in zip(*change, strict=True)]
    return max(abs(after - before) for before, after in pairs if min(before, after) >= above)


@pytest.mark.parametrize("chip", BOARDS)
@pytest.mark.parametrize("brightness", [100, 60])
def test_a_breath_takes_at_most_75_steps_a_second_of_at_most_1_in_lightness(chip, brightness):
    board = Virtual(BOARDS[chip])
    board.set("l", color="#ffbc89", brightness=brightness, pattern="breathe")
    board.run(4000)
    changes = record(board, 8000)
    assert len(changes) <= 75 * 8
    assert largest_step(changes, FIRST_FINE_STEP[chip]) <= 1


@pytest.mark.parametrize("chip", BOARDS)
@pytest.mark.parametrize("fade_ms", [2000, 10_000])
@pytest.mark.parametrize("look", [{"brightness": 0}, {"brightness": 45, "color": "orange"}])
def test_so_does_a_fade(chip, fade_ms, look):
    board = Virtual(BOARDS[chip])
    board.set("l", color="white")
    board.run(50)
    board.set("l", fade_ms=fade_ms, **look)
    changes = record(board, fade_ms + 50)
    assert len(changes) <= 150
    assert largest_step(changes, FIRST_FINE_STEP[chip]) <= 1
