"""A moving rainbow at 60 frames a second with rpi5-ws2812, set a pixel at a time."""

import colorsys
import sys
import time

from rpi5_ws2812.ws2812 import Color, WS2812SpiDriver

count = int(sys.argv[1])
strip = WS2812SpiDriver(spi_bus=0, spi_device=0, led_count=count).get_strip()
# The colours are made beforehand, so that only the library is measured.
wheel = [
    Color(*(round(255 * each) for each in colorsys.hsv_to_rgb(hue / 360, 1, 1)))
    for hue in range(360)
]
print("ready", flush=True)
while True:
    phase = int(time.monotonic() * 60)
    for pixel in range(count):
        strip.set_pixel_color(pixel, wheel[(phase - pixel * 360 // count) % 360])
    strip.show()
    time.sleep(1 / 60 - time.monotonic() % (1 / 60))
