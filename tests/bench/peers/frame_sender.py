"""Sends a moving rainbow at 60 frames a second, or with "flood" as fast as it can."""

import colorsys
import sys
import time

from ledctl import Client

target, *options = sys.argv[1:]
leds = Client(session=True)
count, claim = leds.frame_size(target) // 3, leds.claim(target, on=False)
# The frames are made beforehand, as the peer's colours are.
wheel = [
    bytes(round(255 * each) for each in colorsys.hsv_to_rgb(hue / 360, 1, 1)) for hue in range(360)
]
frames = [
    b"".join(wheel[(phase - pixel * 360 // count) % 360] for pixel in range(count))
    for phase in range(360)
]
print("ready", flush=True)
while options == ["flood"]:
    for level in range(1, 256):
        claim.show(bytes([level]) * 3 * count)
while True:
    claim.show(frames[int(time.monotonic() * 60) % 360])
    time.sleep(1 / 60 - time.monotonic() % (1 / 60))
