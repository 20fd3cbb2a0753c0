"""Lights in /sys/class/leds, through /dev/uleds, for UPower, brightnessctl and kernel triggers.

Such an LED lasts while any copy of its descriptor is open. upowerd opens a keyboard backlight only
once, so an LED that was made anew would be lost to the desktop's slider. systemd therefore keeps
a copy of each descriptor, and hands it to the next ledd after a restart or a crash.
"""

import logging
import os
import struct
from functools import partial
from pathlib import Path

from ledd.basics.mainloop import Watch
from ledd.control.controller import Controller
from ledd.lights.look import Look
from ledd_common.text import quote
from ledd_service import notify

log = logging.getLogger(__name__)

DEVICE = "/dev/uleds"
MAX_BRIGHTNESS = 100  # The kernel's numbers are then the same as ledd's.

_STORE_PREFIX = "uleds-"


def _name_in_store(name: str) -> str:
    """systemd takes no colon in a descriptor's name, and LED names have them."""
    return _STORE_PREFIX + name.encode().hex()


def _inherited_descriptors() -> dict[str, int]:
    """The descriptors that an earlier ledd left with systemd, by the name of their LED."""
    if "LISTEN_FDS" not in os.environ:
        return {}
    from systemd.daemon import listen_fds_with_names

    return {
        bytes.fromhex(stored.removeprefix(_STORE_PREFIX)).decode(): fd
        for fd, stored in listen_fds_with_names().items()
        if stored.startswith(_STORE_PREFIX)
    }


def _read_brightness(fd: int) -> int | None:
    try:
        (brightness,) = struct.unpack("i", os.read(fd, 4))
    except BlockingIOError:
        return None
    return int(brightness)


class ExportedLeds:
    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._lights: dict[str, str] = {}  # The light behind each exported name.
        self._leds: dict[str, Watch] = {}
        self._warned = False
        # A value that waits in one of these was asked for while ledd was down, and is obeyed.
        for name, fd in _inherited_descriptors().items():
            self._watch(name, fd)
        self._update()
        controller.on_reload.append(self._update)

    def _update(self) -> None:
        lights = self._controller.model.catalogue.lights.values()
        self._lights = {light.export: light.name for light in lights if light.export}
        for name in self._leds.keys() - self._lights.keys():
            self._remove(name)
        for name in self._lights:
            if name not in self._leds:
                self._export(name)

    def _watch(self, name: str, fd: int) -> None:
        os.set_blocking(fd, False)
        self._leds[name] = Watch(fd, partial(self._read, name, fd))

    def _read(self, name: str, fd: int) -> None:
        if (brightness := _read_brightness(fd)) is not None:
            self._set(name, brightness)

    def _remove(self, name: str) -> None:
        watch = self._leds.pop(name)
        watch.close()
        os.close(watch.fd)
        notify.send(f"FDSTOREREMOVE=1\nFDNAME={_name_in_store(name)}")

    def _export(self, name: str) -> None:
        fields = {"LEDD_LIGHT": self._lights[name]}
        taken = Path("/sys/class/leds", name).exists()
        try:
            fd = _register(name)
        except OSError as error:
            if not self._warned:
                log.warning(
                    "lights are not exported to /sys/class/leds: %s: %s; "
                    "that needs a kernel with the uleds module",
                    DEVICE,
                    error.strerror,
                    extra=fields,
                )
            self._warned = True
            return
        if taken:
            log.warning(
                "an LED %s exists, so the kernel gives ours a suffix", quote(name), extra=fields
            )
        # A new LED reports 0 unasked. That is read before the descriptor is stored, so that no
        # later ledd can take it for a request to go dark.
        if brightness := _read_brightness(fd):
            self._set(name, brightness)
        notify.send(f"FDSTORE=1\nFDNAME={_name_in_store(name)}", [fd])
        self._watch(name, fd)

    def _set(self, name: str, brightness: int) -> None:
        level = float(min(brightness, MAX_BRIGHTNESS))
        look = Look(brightness=level) if level > 0 else Look(on=False)
        with self._controller.change(automatic=True) as model:
            model.set(self._lights[name], look)


def _register(name: str) -> int:
    fd = os.open(DEVICE, os.O_RDWR | os.O_NONBLOCK | os.O_CLOEXEC)
    try:
        os.write(fd, struct.pack("64si", name.encode(), MAX_BRIGHTNESS))
    except OSError:
        os.close(fd)
        raise
    return fd
