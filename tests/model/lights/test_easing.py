"""A pattern's fades may start and end slowly."""

from math import cos, pi

import pytest

from ledd_service.config.table import ConfigError
from support.boards import pca
from support.virtual import MS, Virtual, load

RISE, FALL = 'brightness = 100, fade = "2s"', 'brightness = 0, fade = "2s"'


def levels(keys, pattern="p"):
    """The brightness at each eighth of the second cycle."""
    board = Virtual(f"{pca()}[pattern.p]\n{keys}")
    board.set("l", brightness=100, pattern=pattern)
    timeline = board.model.shown("l").timeline
    return [timeline.at(board.now_ns + ms * MS)[0].level for ms in range(4000, 8000, 500)]


def test_a_pattern_that_eases_is_like_breathe():
    keys = f"ease = true\nsteps = [{{ {RISE} }}, {{ {FALL} }}]"
    assert levels(keys) == levels(keys, "breathe")
    assert levels(keys) == pytest.approx([50 - 50 * cos(pi * n / 4) for n in range(8)])


@pytest.mark.parametrize(
    "keys",
    [
        f"steps = [{{ {RISE}, ease = true }}, {{ {FALL} }}]",
        f"ease = true\nsteps = [{{ {RISE} }}, {{ {FALL}, ease = false }}]",
    ],
)
def test_each_step_has_its_own_say(keys):
    assert levels(keys) == pytest.approx([0, 14.64, 50, 85.36, 100, 75, 50, 25], abs=0.01)


def test_a_step_with_no_fade_cannot_ease():
    with pytest.raises(ConfigError, match=r"steps\.1\.ease: shapes a fade"):
        load(f'{pca()}[pattern.p]\nsteps = [{{ hold = "1s", ease = true }}]')
