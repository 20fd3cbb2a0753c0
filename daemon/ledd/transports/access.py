"""Writes to sysfs through descriptors from ledd-access, whose side is in ledd.commands.access."""

import errno
import os
import socket
from contextlib import suppress
from functools import cache

from ledd.basics.spec import ChipSpec
from ledd_service.sysfs_files import LinuxSysfs, as_written

# A fade writes these many times a second, and a pattern must start on time, so they stay open.
_KEPT_OPEN = ("brightness", "multi_intensity", "duty_cycle", "hr_pattern")
# An LED that comes back under a new name leaves its old descriptor behind, so there is a limit.
_MOST_KEPT_OPEN = 512
# The first reply waits for the helper to start, which is slow on a small board that is booting.
# This is still within the time that the supervisor gives a new timing process.
_REPLY_WITHIN_S = 20
_LONGEST_REPLY = 16


class HelpedSysfs(LinuxSysfs):
    """Reads as any user may, and has ledd-access open each file that it writes."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._kept_open: dict[str, int] = {}
        # Connecting starts the helper. That must not wait for the first write, which may come
        # during a shutdown, when systemd starts nothing more.
        with suppress(OSError), _new_socket() as helper:
            helper.connect(address)

    def write(self, path: str, text: str) -> None:
        data = as_written(text)
        if path in self._kept_open:
            try:
                os.pwrite(self._kept_open[path], data, 0)
                return
            except OSError as error:
                # After a replug the old descriptor gives ENODEV, and the path is a new file.
                if error.errno != errno.ENODEV:
                    raise
                os.close(self._kept_open.pop(path))
        descriptor = self._kept_open[path] = self._open(path)
        try:
            os.write(descriptor, data)
        finally:
            if path.rpartition("/")[2] not in _KEPT_OPEN:
                os.close(self._kept_open.pop(path))
            elif len(self._kept_open) > _MOST_KEPT_OPEN:
                oldest = next(iter(self._kept_open))
                os.close(self._kept_open.pop(oldest))

    def _open(self, path: str) -> int:
        try:
            try:
                reply, descriptors = self._ask(path)
            except ConnectionError:  # The helper was ended within the request, and starts again.
                reply, descriptors = self._ask(path)
        except OSError as error:
            # Not the socket's own errno, which would be taken for a fact about the file.
            raise OSError(errno.ENOTCONN, "ledd-access does not answer") from error
        if not descriptors:
            # The kernel drops a descriptor that this process has no room for.
            number = int(reply) or errno.EMFILE
            raise OSError(number, os.strerror(number), path)
        return descriptors[0]

    def _ask(self, path: str) -> tuple[bytes, list[int]]:
        with _new_socket() as helper:
            helper.connect(self._address)
            helper.send(os.fsencode(path))
            reply, descriptors, _, _ = socket.recv_fds(helper, _LONGEST_REPLY, 1)
        if not reply:
            raise ConnectionResetError
        return reply, descriptors


def _new_socket() -> socket.socket:
    helper = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    helper.settimeout(_REPLY_WITHIN_S)
    return helper


def sysfs_port(spec: ChipSpec) -> LinuxSysfs:
    """The port of the LED class and the PWM class. The simulator makes the LEDs that `spec` has."""
    return _files_of_process()


@cache
def _files_of_process() -> LinuxSysfs:
    """The unit names a helper; by hand there is none."""
    address = os.environ.get("LEDD_ACCESS_SOCKET")
    # The helper knows only the real /sys, and not a folder that stands in for it here.
    if address and not os.environ.get("LEDD_SYSFS"):
        return HelpedSysfs(address)
    return LinuxSysfs()
