"""What goes wrong in sysfs, in words, and the wait for udev."""

import errno
from collections.abc import Callable

from ledd.basics.times import MS, SECOND
from ledd.transports.base import Clock
from ledd.transports.faults import ChipFault

UDEV_NS = SECOND  # well within the silence that counts as a hang
_POLL_NS = 10 * MS


class Missing(ChipFault):
    def __init__(self, what: str) -> None:
        super().__init__(f"{what} does not exist", '"ledd --detect" lists those that do')


def is_gone(error: Exception) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOENT, errno.ENODEV)


def sysfs_fault(error: ChipFault | OSError | ValueError, what: str) -> ChipFault:
    """Explain an error. A ValueError comes from a file whose contents are not as documented."""
    if isinstance(error, ChipFault):
        return error
    if isinstance(error, ValueError):
        return ChipFault(f"{what} has a file that makes no sense", "check its driver, and dmesg")
    if is_gone(error):
        return Missing(what)
    if error.errno in (errno.EACCES, errno.EPERM):
        return ChipFault(
            f"no permission to set {what}",
            "run ledd as its service, or as a user who may write that device's files in /sys",
        )
    if error.errno == errno.EROFS:
        return ChipFault(
            f"{what} is read-only here",
            'mount /sys writable, and look for overrides in "systemctl cat ledd ledd-access"',
        )
    if error.errno == errno.ENOTCONN:
        return ChipFault(
            f"cannot set {what}: ledd-access does not answer",
            'see "systemctl status ledd-access.socket ledd-access.service"',
        )
    if error.errno == errno.EBUSY:
        return ChipFault(f"{what} is busy", "stop or unbind the driver that holds it")
    return ChipFault(f"cannot set {what}: {error.strerror}", "check the config and dmesg")


def await_udev(clock: Clock, deadline_ns: int, attempt: Callable[[], None]) -> None:
    """Repeat `attempt` while it lacks permission, until the deadline.

    The service never has to wait. But a user who runs ledd by hand may owe their access to a udev
    rule, and files that the kernel has just made are root's until that rule has run.
    """
    while True:
        try:
            return attempt()
        except PermissionError:
            if clock.now_ns() >= deadline_ns:
                raise
        clock.sleep_until(clock.now_ns() + _POLL_NS)
