"""What is particular to the TLC59108 and TLC59116, against their model."""

from contextlib import suppress

import pytest

from ledd_service.config.table import ConfigError
from support.virtual import Virtual, load

HALF = 76.0693  # the brightness that gives half of the light


def config(part, channel=0, keys=""):
    return (
        f'[chip.c]\ndriver = "{part}"\nbus = 1\n{keys}\n'
        f'[light.l]\nchip = "c"\nchannels = "OUT{channel}"\n'
    )


@pytest.mark.parametrize(
    ("part", "last", "pwm", "ledout"), [("tlc59108", 7, 0x09, 0x0D), ("tlc59116", 15, 0x11, 0x17)]
)
def test_the_registers_are_those_that_linux_writes(part, last, pwm, ledout):
    board = Virtual(config(part, last))
    chip = board.socket("c").model
    for brightness, expected in [
        (HALF, {0x00: 0x00, 0x01: 0x00, pwm: 0x80, ledout: 0x80}),
        (100, {ledout: 0x40}),
        (0, {ledout: 0x00}),
    ]:
        board.set("l", brightness=brightness)
        board.run(20)
        assert {number: chip.registers[number] for number in expected} == expected
    assert chip.asleep


@pytest.mark.parametrize(("part", "address"), [("tlc59108", "0x48"), ("tlc59116", "0x68")])
def test_the_address_at_which_all_answer_is_refused(part, address):
    with pytest.raises(ConfigError, match=f"{address} is where every such chip answers"):
        Virtual(config(part, keys=f"address = {address}"))


@pytest.mark.parametrize(("part", "lowest"), [("tlc59108", 0x40), ("tlc59116", 0x60)])
def test_only_the_fourteen_addresses_that_its_pins_can_give_it_are_taken(part, lowest):
    taken = []
    for address in range(0x80):
        with suppress(ConfigError):
            taken.append(load(config(part, keys=f"address = {address:#x}")).chips[0].address)
    assert [address - lowest for address in taken] == [*range(8), 9, 10, *range(12, 16)]
