"""ledd-access: opens the files of kernel LEDs and PWM channels for the service.

Those files belong to root, and sysfs has no ACLs. Giving them to the user ledd would lock out
programs that rely on the owner, such as upowerd. So this small program runs as root, opens a file
when ledd asks, and passes the descriptor back. It never reads or writes what it opens.

A connection carries one request: a packet with the file's path. The reply is one packet with an
errno in decimal. If that is 0, the descriptor comes with it. The client is ledd.transports.access.
"""

import errno
import os
import pwd
import re
import select
import socket
import struct
import sys
from contextlib import suppress

from ledd.transports.led_class import CONTROLS, NO_TRIGGER, PLAIN_MODES, LedFolder
from ledd_service.sysfs_files import located

_FIRST_SYSTEMD_DESCRIPTOR = 3
_LONGEST_REQUEST = 4096
_PEER_CREDENTIALS = struct.Struct("iII")  # struct ucred

_NAME = r"(?!\.\.?(?:/|\Z))[^/\0]+"  # One part of a path, but not "." or "..".
_LED_FILE = re.compile(rf"/sys/class/leds/({_NAME})/({_NAME}(?:/{_NAME})?)")
# Some vendors' kernels call a channel "pwm-0:1".
_PWM_FILE = re.compile(
    r"(/sys/class/pwm/pwmchip[0-9]+)/"
    r"(export|unexport|pwm[0-9:-]+/(?:period|duty_cycle|polarity|enable))"
)
# These belong to the driver core, or fire a camera's flash. No trigger has such a setting.
_NEVER_A_SETTING = re.compile(r"(.*/)?uevent|power/.*|flash_.*", re.DOTALL)


def open_for_writing(path: str) -> int:
    """Return a descriptor of a file that sets an LED or a PWM channel, or raise OSError."""
    if match := _PWM_FILE.fullmatch(path):
        return _open_below(*match.groups())
    if match := _LED_FILE.fullmatch(path):
        led, file = LedFolder(match[1]), match[2]
        if file in CONTROLS or file in PLAIN_MODES or _may_be_setting(led, file):
            return _open_below(led.path, file)
    raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))


def _may_be_setting(led: LedFolder, file: str) -> bool:
    """Each kernel brings new triggers and settings, so they are not known by name."""
    subfolder, _, _ = file.rpartition("/")
    is_of_another_device = subfolder and "uevent" in led.names(subfolder)
    if is_of_another_device or _NEVER_A_SETTING.fullmatch(file):
        return False
    # A setting goes when its trigger does. The caller must hear that it is gone, not forbidden.
    os.lstat(located(f"{led.path}/{file}"))
    return led.trigger() != NO_TRIGGER


def _open_below(device: str, file: str) -> int:
    """Follow no link inside the device's folder, since those such as "device" lead out of it."""
    subfolder, _, name = file.rpartition("/")  # the patterns allow only one
    folder = os.open(located(f"{device}/{subfolder or '.'}"), os.O_DIRECTORY | os.O_NOFOLLOW)
    try:
        return os.open(name, os.O_WRONLY | os.O_NOFOLLOW, dir_fd=folder)
    finally:
        os.close(folder)


def _answer(client: socket.socket) -> None:
    request = client.recv(_LONGEST_REQUEST)
    try:
        descriptor = open_for_writing(os.fsdecode(request))
    except OSError as error:
        client.send(b"%d" % (error.errno or errno.EIO))
        return
    try:
        socket.send_fds(client, [b"0"], [descriptor])
    finally:
        os.close(descriptor)


def serve(listener: socket.socket, allowed_uid: int) -> None:
    """Answer the processes of one user, until this process is ended."""
    clients: set[socket.socket] = set()  # A silent one must not hold up the others.
    while True:
        readable, _, _ = select.select([listener, *clients], [], [])
        for client in clients.intersection(readable):
            clients.remove(client)
            with client, suppress(OSError):  # the client may have gone
                _answer(client)
        if listener in readable:
            client, _ = listener.accept()
            peer = client.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _PEER_CREDENTIALS.size)
            _pid, uid, _gid = _PEER_CREDENTIALS.unpack(peer)
            if uid == allowed_uid:
                clients.add(client)
            else:
                client.close()


def main() -> None:
    if len(sys.argv) != 2 or os.environ.get("LISTEN_PID") != str(os.getpid()):
        sys.exit("usage: ledd-access USER; systemd runs it, with the socket of ledd-access.socket")
    try:
        user = pwd.getpwnam(sys.argv[1])
    except KeyError:
        sys.exit(f"ledd-access: there is no user {sys.argv[1]}")
    serve(socket.socket(fileno=_FIRST_SYSTEMD_DESCRIPTOR), user.pw_uid)
