"""Hardware errors in words: what happened and what usually cures it."""

import errno

from ledd.protocol.spec import LineSpec

_FORBIDDEN = (errno.EACCES, errno.EPERM)
_PERMISSION_CURE = 'give the user that runs ledd access to the device; "ledctl doctor" says how'


class ChipFault(Exception):
    """A chip cannot be driven just now."""

    def __init__(self, cause: str, cure: str) -> None:
        super().__init__(cause)
        self.cause = cause
        self.cure = cure


def i2c_fault(error: OSError, bus: str, address: int, *, opening: bool) -> ChipFault:
    where = f"0x{address:02x} on {bus}"
    if error.errno in _FORBIDDEN:
        return ChipFault(f"no permission to open {bus}", _PERMISSION_CURE)
    # In a transfer the same codes mean a busy bus and a missing acknowledge.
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


def gpio_fault(error: OSError, line: LineSpec) -> ChipFault:
    if error.errno in _FORBIDDEN:
        return ChipFault(f"no permission to use GPIO {line}", _PERMISSION_CURE)
    if error.errno == errno.EBUSY:
        return ChipFault(
            f"GPIO {line} is busy", 'stop the program or driver that "gpioinfo" shows holding it'
        )
    if error.errno in (errno.ENOENT, errno.ENODEV, errno.ENXIO, errno.EINVAL):
        return ChipFault(f"GPIO {line} does not exist", '"gpioinfo" lists the chips and lines')
    return ChipFault(f"cannot set GPIO {line}: {error.strerror}", "check the config and dmesg")
