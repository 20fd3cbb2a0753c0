"""A PCA9685 through the real smbus2, on each kind of adapter."""

import struct

import pytest

from support import wire
from support.boards import pca, wired


@pytest.mark.parametrize(
    ("adapter", "longest"), [([], 65), (["smbus-only"], 33), (["smbus-only", "words-only"], 3)]
)
def test_the_registers_arrive_in_frames_that_the_adapter_has(live, adapter, longest):
    for limit in adapter:
        (live.tap / f"{limit}-1").touch()
    live.start(pca(wiring=wired(0, 15, 7)))
    live.ctl("set", "l", "--color", "#ff8000", "--brightness", "100", "--wait")
    frames = [frame.data for frame in wire.writes(live.events(), 0x40)]
    assert (frames[0], max(map(len, frames))) == (b"\x01\x11", longest)
    registers = (live.tap / "chip-1-40").read_bytes()
    counts = list(struct.iter_unpack("<HH", registers[6:70]))
    assert (registers[0], registers[0xFE]) == (0x20, 3)
    assert (counts[0][0], counts[15]) == (0x1000, (0, round(0.21586 * 4096)))
    assert {off for _, off in counts[1:15]} == {0x1000}
