"""The pieces of the driver in chips/sysfs.py. Each uses only those before it.

led_files.py    turns one LED's levels into the text of its files, and back
saved_leds.py   remembers what an LED did before ledd took it, and puts that back
modes.py        ends the effects of an LED's own firmware
staircase.py    turns a pattern into steps of one LED's brightness
triggers.py     chooses the trigger that can play those steps
own_trigger.py  starts and stops that trigger
shared_led.py   takes one LED, writes it, and notices what other programs do to it
found_leds.py   says which LEDs the config's names and globs stand for just now
offload.py      decides which lights the kernel plays
"""
