#!/usr/bin/env python3
"""Breathe blue while there is work, then flash green. A crash cannot leave the light stuck."""

import time

from ledctl import Client

with Client() as leds:
    with leds.claim("status", color="blue", brightness=80, pattern="breathe", label="notifier"):
        time.sleep(1)  # the work
    leds.claim("status", color="lime", pattern="blink", period_ms=200, repeat=3).wait()
