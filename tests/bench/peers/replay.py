"""The least that Python can do to make ledd's writes: one loop over a table of ready ioctls.

usage: replay.py ADDRESS|gpio PERIOD_NS < TABLE, with the table of replay.c. For a GPIO line, the
first byte of each write is its level.
"""

import struct
import sys
from fcntl import ioctl
from time import monotonic_ns, sleep

import gpiod
from smbus2 import smbus2

GPIO_V2_LINE_SET_VALUES_IOCTL = 0xC010B40F


def gpio_argument(level, _):
    return bytearray(struct.pack("QQ", level, 1))


def i2c_argument(first, second):
    size = smbus2.I2C_SMBUS_BYTE if second < 0 else smbus2.I2C_SMBUS_BYTE_DATA
    call = smbus2.i2c_smbus_ioctl_data.create(smbus2.I2C_SMBUS_WRITE, first, size)
    call.data.contents.byte = max(0, second)
    return call


def replay(fd, request, table, period_ns):
    start_ns = monotonic_ns()
    while True:
        for time_ns, argument in table:
            if time_ns >= 0 and (left_ns := start_ns + time_ns - monotonic_ns()) > 0:
                sleep(left_ns / 1e9)
            ioctl(fd, request, argument)
        start_ns += period_ns


if sys.argv[1] == "gpio":
    output = gpiod.LineSettings(direction=gpiod.line.Direction.OUTPUT)
    device = gpiod.request_lines("/dev/gpiochip0", {5: output})
    request, make_argument = GPIO_V2_LINE_SET_VALUES_IOCTL, gpio_argument
else:
    device = smbus2.SMBus(1)
    ioctl(device.fd, smbus2.I2C_SLAVE, int(sys.argv[1]))
    request, make_argument = smbus2.I2C_SMBUS, i2c_argument

rows = [tuple(map(int, line.split())) for line in sys.stdin]
arguments = {(first, second): make_argument(first, second) for _, first, second in rows}
table = [(time_ns, arguments[first, second]) for time_ns, first, second in rows]
print("ready", flush=True)
replay(device.fd, request, table, int(sys.argv[2]))
