"""The kernel's own record of what reached the hardware. Nothing here asks ledd."""

import re
import struct
from itertools import groupby
from pathlib import Path

from guest import output

TRACING = Path("/sys/kernel/tracing")
_TRANSFER = re.compile(
    r"smbus_(?:write|read): i2c-\d+ a=(\w+) f=\w+ c=(\w+) (\w+)(?: l=\d+ \[(.*)\])?"
)
_LEVEL = re.compile(r"([\d.]+): gpio_value: (\d+) set (\d)")


def adapter():
    names = Path("/sys/bus/i2c/devices").glob("i2c-*/name")
    return next(name.parent for name in names if name.read_text() == "SMBus stub driver\n")


def register(address, number):
    """What i2c-stub holds: the last byte written there."""
    return int(output(f"i2cget -f -y {adapter().name[4:]} {address} {number}"), 16)


def pca9685_duty(address, channel):
    """The share of the time that a channel's four registers have it on."""
    block = output(f"i2cget -f -y {adapter().name[4:]} {address} {6 + 4 * channel} i 4")
    on, off = struct.unpack("<HH", bytes(int(byte, 16) for byte in block.split()))
    if (on | off) & 0x1000:
        return 0 if off & 0x1000 else 1
    return (off - on) % 4096 / 4096


def level(line):
    (value,) = Path("/sys/devices/platform").glob(f"gpio-sim.*/gpiochip*/sim_gpio{line}/value")
    return int(value.read_text())


class Trace:
    """The SMBus and GPIO tracepoints, from now on."""

    def __init__(self):
        for event in ("smbus/smbus_write", "smbus/smbus_read", "gpio/gpio_value"):
            (TRACING / "events" / event / "enable").write_text("1")
        self.clear()

    def clear(self):
        (TRACING / "trace").write_text("")

    def events(self):
        return (TRACING / "trace").read_text().splitlines()

    def frames(self, address):
        """The bytes of each write after the address, as they would be on the wire."""
        frames = []
        for event in self.events():
            match = _TRANSFER.search(event)
            if match and "smbus_write" in event and int(match[1], 16) == address:
                data = bytes.fromhex(match[4].replace("-", ""))
                # The kernel's buffer for a block starts with a length that is not sent.
                data = data[1:] if match[3] == "I2C_BLOCK_DATA" else data
                frames.append(bytes([int(match[2], 16)]) + data)
        return frames

    def reads(self, address):
        return [e for e in self.events() if "smbus_read" in e and f"a={address:03x}" in e]

    def edges(self, line, label="board"):
        """(seconds, level) for each change that was written to a line of a GPIO chip."""
        chips = Path("/sys/class/gpio").glob("gpiochip*")
        (chip,) = (chip for chip in chips if (chip / "label").read_text() == f"{label}\n")
        number = int((chip / "base").read_text()) + line
        matches = filter(None, map(_LEVEL.search, self.events()))
        writes = [(float(m[1]), int(m[3])) for m in matches if int(m[2]) == number]
        return [next(same) for _, same in groupby(writes, key=lambda write: write[1])]
