"""Lights in /sys/class/leds, through /dev/uleds, for brightnessctl and the kernel's triggers."""

import logging
import os
import struct
from collections.abc import Callable
from functools import partial
from pathlib import Path

from ledd.controller import Controller
from ledd.lights.look import Look
from ledd.loop import Watch
from ledd_common.text import quote

log = logging.getLogger(__name__)

DEVICE = "/dev/uleds"
MAX_BRIGHTNESS = 100  # so that the kernel's numbers are ledd's


class _KernelLed:
    def __init__(self, name: str, on_brightness: Callable[[int], None]) -> None:
        self._fd = os.open(DEVICE, os.O_RDWR | os.O_NONBLOCK | os.O_CLOEXEC)
        try:
            os.write(self._fd, struct.pack("64si", name.encode(), MAX_BRIGHTNESS))
        except OSError:
            os.close(self._fd)
            raise
        self._on_brightness = on_brightness
        self._first = True
        self._watch = Watch(self._fd, self._read)

    def _read(self) -> None:
        try:
            (brightness,) = struct.unpack("i", os.read(self._fd, 4))
        except BlockingIOError:
            return
        # The first read is the kernel's own starting value, not a request to go dark.
        if brightness or not self._first:
            self._on_brightness(brightness)
        self._first = False

    def close(self) -> None:
        self._watch.close()
        os.close(self._fd)


class KernelLeds:
    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._leds: dict[tuple[str, str], _KernelLed] = {}
        self._warned = False
        self._update()
        controller.on_reload.append(self._update)

    def _update(self) -> None:
        lights = self._controller.model.catalogue.lights.values()
        wanted = [(light.name, light.export) for light in lights if light.export]
        for key in self._leds.keys() - wanted:
            self._leds.pop(key).close()
        for light, name in wanted:
            if (light, name) not in self._leds:
                self._export(light, name)

    def _export(self, light: str, name: str) -> None:
        fields = {"LEDD_LIGHT": light}
        taken = Path("/sys/class/leds", name).exists()
        try:
            self._leds[light, name] = _KernelLed(name, partial(self._set, light))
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

    def _set(self, light: str, brightness: int) -> None:
        level = float(min(brightness, MAX_BRIGHTNESS))
        self._controller.model.set(light, Look(brightness=level) if level > 0 else Look(on=False))
        self._controller.commit(restless=True)
