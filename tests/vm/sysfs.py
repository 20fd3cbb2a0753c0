"""The board's kernel LEDs and its PWM chip, as root sees them."""

import re
from pathlib import Path

import kernel
from guest import run

LEDS = Path("/sys/class/leds")
# The lines of the GPIO chip that image/modules/board-leds.c gives to leds-gpio.
LINES = {"ACT": 8, "PWR": 9, "red:status": 10, "green:status": 11, "blue:status": 12}
PWM_ADDRESS = 0x41


def read(led, file):
    return (LEDS / led / file).read_text().strip()


def write(led, **files):
    for file, value in files.items():
        (LEDS / led / file).write_text(str(value))


def trigger(led):
    return re.search(r"\[(.*)\]", read(led, "trigger"))[1]


def is_lit(led):
    """By its pin, not by what the LED class believes."""
    return bool(kernel.level(LINES[led]))


def ring():
    """The red, green and blue that the multicolour LED's driver was last given."""
    given = Path("/sys/module/board_leds/parameters")
    return tuple(int((given / colour).read_text()) for colour in ("red", "green", "blue"))


def caps_lock():
    (led,) = LEDS.glob("input*::capslock")
    return led.name


def plug_keyboard(plugged):
    Path("/sys/bus/serio/drivers/atkbd", "bind" if plugged else "unbind").write_text("serio0")


def pwm_device():
    return f"{kernel.adapter().name[4:]}-{PWM_ADDRESS:04x}"


def pwm_chip():
    (chip,) = Path("/sys/bus/i2c/devices", pwm_device(), "pwm").iterdir()
    return chip


def reset_pwm_chip():
    """As at power-on: nothing exported, and a prescaler for 200 Hz."""
    for channel in pwm_chip().glob("pwm[0-9]*"):
        (pwm_chip() / "unexport").write_text(channel.name[3:])
    run(f"i2cset -f -y {kernel.adapter().name[4:]} {PWM_ADDRESS} 0xfe 0x1e")


def pwm_duty(channel):
    """From the registers that the kernel's driver has written."""
    return kernel.pca9685_duty(PWM_ADDRESS, channel)
