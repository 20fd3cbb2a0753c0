"""A neighbour's fault, or a brown-out that cannot be seen, must not keep a light dark."""

import errno

import pytest

from ledd.sim.model import os_error
from ledd.sim.ports import SimLine
from ledd.transports.gpio import gpio_refusal
from support.boards import xrp
from support.virtual import Virtual

TWO_LINES = """
chip.c = { driver = "gpio" }
light.alarm = { chip = "c", channels = "GPIO4" }
light.other = { chip = "c", channels = "GPIO5" }
"""


@pytest.mark.parametrize("brightness", [100, 50])
def test_a_busy_line_is_a_fault_of_its_own_light_until_it_is_free(brightness, monkeypatch):
    def set_unless_held(line, high, set_line=SimLine.set):
        if line._spec.line == "GPIO5":
            raise gpio_refusal(os_error(errno.EBUSY), line._spec, "")
        set_line(line, high)

    monkeypatch.setattr(SimLine, "set", set_unless_held)
    board = Virtual(TWO_LINES, faults=[("c", "busy")])
    board.inject("c", "none")
    board.set("all", brightness=brightness)
    board.run(5000)
    alarm, other = board.mean("c")
    assert (alarm > 0.18, other) == (True, 0)
    assert {name: "busy" in own.fault for name, own in board.health["c"].lights.items()} == {
        "other": True
    }
    board.set("all", on=False)
    board.run(3000)
    assert (board.health["c"].state, board.flowing("c")) == ("ok", [0, 0])

    board.set("all", on=True)
    monkeypatch.undo()
    board.run(2500)
    assert board.mean("c") == pytest.approx([alarm, alarm], rel=0.05)
    assert (board.health["c"].warnings, board.health["c"].lights) == ((), {})


def test_an_xrp7620_that_cannot_be_read_is_written_again():
    board = Virtual(xrp(), faults=[("lamp", "smbus-only")])
    board.set("desk", color="red", brightness=100)
    before = board.mean("lamp")
    board.inject("lamp", "brownout")
    board.run(5500)
    assert (board.mean("lamp"), any(before)) == (pytest.approx(before), True)
