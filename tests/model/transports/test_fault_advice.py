"""A device that cannot be opened gets the advice that fits the cause."""

import errno

from ledd.basics.spec import LineSpec
from ledd.transports.gpio import gpio_fault, gpio_refusal
from ledd.transports.i2c import i2c_fault


def test_the_sandbox_is_told_from_the_mode_of_a_node():
    for code, cure in ((errno.EPERM, "restart"), (errno.EACCES, "doctor")):
        assert cure in i2c_fault(OSError(code, ""), "/dev/i2c-1", 0x66, opening=True).cure
        assert cure in gpio_fault(OSError(code, ""), LineSpec(None, "GPIO4")).cure


def test_a_line_that_ledd_holds_under_another_name_is_not_blamed_on_others():
    fault = gpio_refusal(OSError(errno.EBUSY, ""), LineSpec(None, "GPIO4"), "ledd")
    assert "in the config" in fault.cure
