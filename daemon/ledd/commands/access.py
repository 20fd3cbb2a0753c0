"""ledd-access: opens the files of kernel LEDs and PWM channels for the service.

Those files belong to root, and sysfs has no ACLs. Giving them to the user ledd would lock out
programs that rely on the owner, such as upowerd. So this small program runs as root, opens a file
when ledd asks, and passes the descriptor back. It never reads or writes what it opens.

A request is one packet with the file's path. The reply is one packet with an errno in decimal.
If that is 0, the descriptor comes with it. ledd.transports.access is the other end.
"""

import errno
import os
import pwd
import re
import select
import socket
import struct
import sys
from contextlib import ExitStack

from ledd.transports.led_class import CONTROLS, NO_TRIGGER, PLAIN_MODES, active_trigger
from ledd_service.sysfs_files import LinuxSysfs, located

_FIRST_SYSTEMD_DESCRIPTOR = 3
_LONGEST_REQUEST = 4096
_PEER_CREDENTIALS = struct.Struct("iII")  # struct ucred

_NAME = r"(?!\.\.?(?:/|\Z))[^/\0]+"  # One part of a path, but not "." or "..".
_LED_FILE = re.compile(rf"(/sys/class/leds/{_NAME})/({_NAME}(?:/{_NAME})?)")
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
        led, file = match.groups()
        if file in CONTROLS or file in PLAIN_MODES or _may_be_setting(led, file):
            return _open_below(led, file)
    raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))


def _may_be_setting(led: str, file: str) -> bool:
    """Each kernel brings new triggers and settings, so they are not known by name."""
    if _NEVER_A_SETTING.fullmatch(file):
        return False
    files = LinuxSysfs()
    subfolder, _, _ = file.rpartition("/")
    if subfolder and "uevent" in files.names(f"{led}/{subfolder}"):
        return False  # That folder is another device.
    # A setting goes when its trigger does. The caller must hear that it is gone, not forbidden.
    os.lstat(located(f"{led}/{file}"))
    return active_trigger(files, led) != NO_TRIGGER


def _open_below(device: str, file: str) -> int:
    """Follow no link inside the device's folder, since those such as "device" lead out of it."""
    *subfolders, name = file.split("/")
    with ExitStack() as opened:
        folder = os.open(located(device), os.O_RDONLY | os.O_DIRECTORY)
        opened.callback(os.close, folder)
        for subfolder in subfolders:
            flags = os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW
            folder = os.open(subfolder, flags, dir_fd=folder)
            opened.callback(os.close, folder)
        return os.open(name, os.O_WRONLY | os.O_NOFOLLOW, dir_fd=folder)


def _answer(client: socket.socket) -> bool:
    """Answer one request. Return False if the client has gone, or does not read its replies."""
    try:
        request = client.recv(_LONGEST_REQUEST)
        if not request:
            return False
        try:
            descriptor = open_for_writing(os.fsdecode(request))
        except OSError as error:
            client.send(b"%d" % (error.errno or errno.EIO))
            return True
        try:
            socket.send_fds(client, [b"0"], [descriptor])
        finally:
            os.close(descriptor)
    except OSError:
        return False
    return True


def _user_of(client: socket.socket) -> int:
    credentials = client.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _PEER_CREDENTIALS.size)
    _pid, uid, _gid = _PEER_CREDENTIALS.unpack(credentials)
    return int(uid)


def serve(listener: socket.socket, allowed_uid: int) -> None:
    """Answer the processes of one user, until this process is ended."""
    clients: list[socket.socket] = []
    while True:
        readable, _, _ = select.select([listener, *clients], [], [])
        for ready in readable:
            if ready is listener:
                client, _ = listener.accept()
                if _user_of(client) == allowed_uid:
                    client.setblocking(False)
                    clients.append(client)
                else:
                    client.close()
            elif not _answer(ready):
                clients.remove(ready)
                ready.close()


def main() -> None:
    if len(sys.argv) != 2 or os.environ.get("LISTEN_PID") != str(os.getpid()):
        sys.exit("usage: ledd-access USER; systemd runs it, with the socket of ledd-access.socket")
    try:
        user = pwd.getpwnam(sys.argv[1])
    except KeyError:
        sys.exit(f"ledd-access: there is no user {sys.argv[1]}")
    serve(socket.socket(fileno=_FIRST_SYSTEMD_DESCRIPTOR), user.pw_uid)
