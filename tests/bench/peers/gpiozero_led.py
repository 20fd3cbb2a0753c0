"""gpiozero on line 5: "fade" from dark to full in 2 s and print when it began, or "pulse"."""

import signal
import sys
import time

from gpiozero import PWMLED
from gpiozero.pins.lgpio import LGPIOFactory


class Factory(LGPIOFactory):
    def _get_revision(self):
        return 0xA02082  # a Raspberry Pi 3 B; gpiozero starts on no other kind of machine


if sys.argv[1] == "fade":
    led = PWMLED(5, pin_factory=Factory(0))
    print(time.monotonic_ns(), flush=True)
    led.blink(on_time=1, off_time=0, fade_in_time=2, n=1, background=False)
else:
    led = PWMLED(5, frequency=200, pin_factory=Factory(0))
    led.pulse(2, 2)
    signal.pause()
