"""What `ledctl status` says is wrong."""

import pytest

from ledctl.commands.status import remarks
from ledctl.models import BusTiming, Chip, Status


def status_without_priority(**states):
    """Each keyword names a bus, and gives the state of its one chip."""
    chips = [
        Chip("c", "gpio", bus, 0, [], state, "", "", [], 0, 0, 1, 0, [])
        for bus, state in states.items()
    ]
    buses = [BusTiming(bus, 7, 0, False, False, 1, 0, 0, 0, 0) for bus in states]
    return Status("", "", False, "", chips, buses)


@pytest.mark.parametrize(("state", "blamed"), [("starting", ["b"]), ("ok", ["a", "b"])])
def test_a_bus_is_not_said_to_lack_priority_while_its_chip_is_starting(state, blamed):
    said = remarks(status_without_priority(a=state, b="ok"))
    assert [bus for bus, remark in said if "no real-time priority" in remark] == blamed
