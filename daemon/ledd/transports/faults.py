"""Hardware errors in words: what happened and what usually cures it."""

import errno

from ledd.basics.spec import LineSpec
from ledd_common.spidev import ENABLE_SPI, buffer_cure
from ledd_common.text import quote

CONSUMER = "ledd"  # the name under which it holds GPIO lines

_FORBIDDEN = (errno.EACCES, errno.EPERM)
_PERMISSION_CURE = 'give the user that runs ledd access to the device; "ledctl doctor" says how'


class ChipFault(Exception):
    """A chip cannot be driven just now. `cause` says what happened, and `cure` what to do."""

    def __init__(self, cause: str, cure: str) -> None:
        super().__init__(cause)
        self.cause = cause
        self.cure = cure


def _forbidden(error: OSError, action: str) -> ChipFault:
    # EACCES comes from the node's mode. EPERM comes from the unit's list of allowed devices, which
    # systemd made when the service started.
    if error.errno == errno.EPERM:
        return ChipFault(
            f"no permission to {action} in the service's sandbox",
            'if its module was loaded after ledd started, "sudo systemctl restart ledd"',
        )
    return ChipFault(f"no permission to {action}", _PERMISSION_CURE)


def i2c_fault(error: OSError, bus: str, address: int, *, opening: bool) -> ChipFault:
    where = f"0x{address:02x} on {bus}"
    if error.errno in _FORBIDDEN:
        return _forbidden(error, f"open {bus}")
    # These codes mean one thing on opening, and another in a transfer.
    if opening and error.errno == errno.EBUSY:
        return ChipFault(
            f"a kernel driver holds address {where}",
            "unbind that driver or remove its device tree overlay",
        )
    if opening and error.errno in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        return ChipFault(
            f"I²C adapter {bus} does not exist",
            'enable I²C and load the i2c-dev module; "i2cdetect -l" lists the adapters',
        )
    if opening and error.errno in (errno.ENOTTY, errno.EISDIR):
        return ChipFault(f"{bus} is not an I²C adapter", '"i2cdetect -l" lists the adapters')
    if error.errno in (errno.EREMOTEIO, errno.ENXIO, errno.ENODEV, errno.EIO):
        return ChipFault(f"no answer from {where}", "check the chip's power, wiring and address")
    if error.errno in (errno.ETIMEDOUT, errno.EAGAIN, errno.EBUSY):
        return ChipFault(
            f"the bus is stuck or busy at {where}", "check the pull-ups, and SDA and SCL for shorts"
        )
    if error.errno == errno.EOPNOTSUPP:
        return ChipFault(
            f"{bus} cannot send the frames that this chip needs", "use another adapter"
        )
    return ChipFault(f"cannot reach {where}: {error.strerror}", "check the bus key and dmesg")


def spi_fault(error: OSError, path: str, frame_bytes: int = 0) -> ChipFault:
    if error.errno in _FORBIDDEN:
        return _forbidden(error, f"open {path}")
    if error.errno in (errno.ENOENT, errno.ENODEV, errno.ENXIO, errno.ESHUTDOWN):
        return ChipFault(f"SPI device {path} does not exist", ENABLE_SPI)
    if error.errno in (errno.ENOTTY, errno.EISDIR):
        return ChipFault(f"{path} is not an SPI device", '"ls /dev/spidev*" lists those that are')
    if error.errno == errno.EMSGSIZE:
        return ChipFault(
            f"a frame of {frame_bytes} bytes is too long for spidev's buffer, and cannot be split",
            buffer_cure(frame_bytes),
        )
    return ChipFault(f"cannot write to {path}: {error.strerror}", "check the spi key and dmesg")


def gpio_fault(error: OSError, line: LineSpec) -> ChipFault:
    """Explain an error in finding a line, or in setting one that ledd holds."""
    if error.errno in _FORBIDDEN:
        return _forbidden(error, f"use GPIO {line}")
    if error.errno in (errno.ENOENT, errno.ENODEV, errno.ENXIO, errno.ENOTTY):
        return ChipFault(f"GPIO {line} does not exist", '"gpioinfo" lists the chips and lines')
    if error.errno == errno.EINVAL:  # an older kernel's answer to version 2 of the interface
        return ChipFault(
            f"the kernel refuses GPIO {line}", "it must be Linux 5.10 or later; see dmesg"
        )
    return ChipFault(f"cannot set GPIO {line}: {error.strerror}", "check the config and dmesg")


def gpio_refusal(error: OSError, line: LineSpec, consumer: str) -> ChipFault:
    """Explain an error in requesting a line that exists."""
    if error.errno == errno.EINVAL:  # from a pin controller that keeps each pin to one function
        return ChipFault(
            f"GPIO {line} is held by another function, such as a UART, SPI or PWM",
            'turn that off in the device tree, or use another pin; "dmesg" names the holder',
        )
    if error.errno != errno.EBUSY:
        return gpio_fault(error, line)
    if consumer == CONSUMER:
        return ChipFault(
            f"GPIO {line} is busy: ledd itself holds it",
            "look for the same line under another name or number in the config, or a second ledd",
        )
    return ChipFault(
        f"GPIO {line} is busy" + (f": {quote(consumer)} holds it" if consumer else ""),
        'stop the program or driver that "gpioinfo" shows holding it',
    )
