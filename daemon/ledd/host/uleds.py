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

DEVICE = Path("/dev/uleds")
MAX_BRIGHTNESS = 100  # The kernel's numbers are then the same as ledd's.

_STORE_PREFIX = "uleds-"
_NOT_EXPORTED = (
    "lights are not exported to /sys/class/leds: %s: %s; that needs a kernel with the uleds module"
)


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
            watch = self._leds.pop(name)
            watch.close()
            os.close(watch.fd)
            notify.send(f"FDSTOREREMOVE=1\nFDNAME={_name_in_store(name)}")
        for name in self._lights:
            if name not in self._leds:
                self._export(name)

    def _watch(self, name: str, fd: int) -> None:
        os.set_blocking(fd, False)
        self._leds[name] = Watch(fd, partial(self._read, name, fd))

    def _read(self, name: str, fd: int, is_new: bool = False) -> None:
        try:
            (brightness,) = struct.unpack("i", os.read(fd, 4))
        except BlockingIOError:
            return
        if brightness or not is_new:
            level = float(min(brightness, MAX_BRIGHTNESS))
            look = Look(brightness=level) if level > 0 else Look(on=False)
            with self._controller.change(automatic=True) as model:
                model.set(self._lights[name], look)

    def _export(self, name: str) -> None:
        warn = partial(log.warning, extra={"LEDD_LIGHT": self._lights[name]})
        taken = Path("/sys/class/leds", name).exists()
        try:
            with DEVICE.open("r+b", buffering=0) as device:
                device.write(struct.pack("64si", name.encode(), MAX_BRIGHTNESS))
                fd = os.dup(device.fileno())
        except OSError as error:
            if not self._warned:
                warn(_NOT_EXPORTED, DEVICE, error.strerror)
            self._warned = True
            return
        if taken:
            warn("an LED %s exists, so the kernel gives ours a suffix", quote(name))
        self._watch(name, fd)
        # A new LED reports 0 unasked. That is read before the descriptor is stored, so that no
        # later ledd can take it for a request to go dark.
        self._read(name, fd, is_new=True)
        notify.send(f"FDSTORE=1\nFDNAME={_name_in_store(name)}", [fd])
