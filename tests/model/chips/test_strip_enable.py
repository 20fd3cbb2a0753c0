"""A strip whose supply is switched by a line. Its model refuses data while it has no power."""

import pytest

from support.boards import strip
from support.strips import StripBoard

ENABLE = 'enable = "GPIO5"\nrefresh = "200ms"'
RED = [(255, 0, 0)] * 10


def powered(board):
    return board.socket("c").model.powered


@pytest.mark.parametrize("driver", ["ws2812", "apa102"])
def test_it_has_power_only_while_a_light_is_on(driver):
    board = StripBoard(strip(driver, chip=ENABLE))
    assert board.record(500) == []
    assert not powered(board)
    for _ in range(2):
        assert board.show(color="red", brightness=100) == RED
        board.record(250, on=False, fade_ms=300)
        assert powered(board)
        board.run(500)
        assert not powered(board)
    assert board.health["c"].state == "ok"


def test_a_blink_does_not_switch_its_supply():
    board = StripBoard(strip(chip=ENABLE))
    board.show(color="red", brightness=100, pattern="blink", period_ms=4000)
    edges = board.socket("c").edges
    assert RED in board.record(9000)
    assert board.socket("c").edges == edges


def test_sleep_and_a_stop_cut_its_power_and_waking_brings_the_picture_back():
    board = StripBoard(strip(chip=ENABLE))
    board.show(color="red", brightness=100)
    board.suspend()
    board.run(100)
    assert not powered(board)
    board.suspend(False)
    board.run(1000)
    assert board.picture == RED
    board.stop()
    assert not powered(board)


def test_a_picture_that_is_kept_keeps_its_power_after_a_stop():
    text = 'on_stop = "keep"\n' + strip(chip=ENABLE)
    board = StripBoard(text)
    board.show(color="red", brightness=100)
    board.stop()
    assert powered(board)
    assert board.picture == RED


def test_its_power_is_cut_when_its_bus_fails():
    board = StripBoard(strip(chip=ENABLE))
    board.show(color="red", brightness=100)
    board.limit_frames(1)
    board.run(250)
    assert board.health["c"].state == "fault"
    assert not any(map(any, board.picture))
