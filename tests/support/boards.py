"""Small configs that many tests share, and the brightness law as the docs state it."""

from pathlib import Path

ROOT = Path(__file__).parents[2]


def luminance(brightness):
    """The share of full current for a brightness, by CIE 1976 L*."""
    return ((brightness + 16) / 116) ** 3 if brightness > 8 else brightness / 903.3


def lightness(share):
    """The inverse of `luminance`."""
    return 116 * share ** (1 / 3) - 16 if share > 0.008856 else 903.3 * share


def cat(chip="", status="", keys=""):
    """An RGB light "status" and a single-colour light "keys" that share pairs A and B."""
    return f"""
[chip.front]
driver = "cat3626"
bus = 1
enable = {{ chip = "gpiochip0", line = 17 }}
{chip}
[light.status]
chip = "front"
red = "A1"
green = "B1"
blue = "C1"
{status}
[light.keys]
chip = "front"
channels = ["A2", "B2"]
{keys}
"""


def six_lights(chip=""):
    """A CAT3626 in PWM mode, with a light on each channel."""
    lights = (
        f'[light.{c}]\nchip = "c"\nchannels = "{c}"\n' for c in ("A1", "A2", "B1", "B2", "C1", "C2")
    )
    return f'[chip.c]\ndriver = "cat3626"\nbus = 1\ndimming = "pwm"\n{chip}\n' + "".join(lights)


def ncp(chip="", light="", rref=48000, bus=1):
    """An NCP5623 with the RGB light "logo"."""
    return f"""
[chip.badge]
driver = "ncp5623a"
bus = {bus}
rref_ohms = {rref}
{chip}
[light.logo]
chip = "badge"
red = "LED1"
green = "LED2"
blue = "LED3"
{light}
"""


def xrp(chip="", light="", bus=1):
    """An XRP7620 with the RGBW light "desk"."""
    return f"""
[chip.lamp]
driver = "xrp7620"
bus = {bus}
{chip}
[light.desk]
chip = "lamp"
red = "LED1"
green = "LED2"
blue = "LED3"
white = "LED4"
{light}
"""


def eup(chip="", light=""):
    """An EUP3651 with the light "backlight"."""
    return f"""
[chip.panel]
driver = "eup3651"
enable = "GPIO27"
{chip}
[light.backlight]
chip = "panel"
{light}
"""


def pins(chip="", light=""):
    """A GPIO line with the light "power"."""
    return f"""
[chip.pins]
driver = "gpio"
gpiochip = "gpiochip0"
{chip}
[light.power]
chip = "pins"
channels = [4]
{light}
"""


def one_light(chip, wiring):
    return f'[chip.c]\n{chip}\n[light.l]\nchip = "c"\n{wiring}\n'


def wired(*channels, keys=("red", "green", "blue", "white")):
    return "\n".join(f'{key} = "{c}"' for key, c in zip(keys, channels, strict=False))


def sysfs(wiring='channels = "ACT"', chip=""):
    """Chip "c" with light "l". The simulated kernel has whatever LEDs the config names."""
    return one_light(f'driver = "sysfs"\n{chip}', wiring)


def spanning(wiring, light=""):
    """A light "l" with a chip for each colour. `wiring` has each chip's keys and a channel."""
    chips = "".join(f"[chip.{colour}]\n{keys}\n" for colour, (keys, _) in wiring.items())
    channels = "".join(
        f'{colour} = {{ chip = "{colour}", channel = "{channel}" }}\n'
        for colour, (_, channel) in wiring.items()
    )
    return f"{chips}[light.l]\n{channels}{light}\n"


def pwm(wiring="channels = 0", chip=""):
    return one_light(f'driver = "pwm"\npwmchip = "1f00098000.pwm"\n{chip}', wiring)


def pca(part="pca9685", wiring="red = 0\ngreen = 1\nblue = 2", output="sink", chip=""):
    address = "address = 0x15" if part in ("pca9634", "pca9635") else ""
    return one_light(f'driver = "{part}"\nbus = 1\noutput = "{output}"\n{address}\n{chip}', wiring)


def strip(driver="ws2812", pixels=10, chip="", light=""):
    """A strip "c" with a row "l"."""
    return (
        f'[chip.c]\ndriver = "{driver}"\nspi = "0.0"\npixels = {pixels}\n{chip}\n'
        f'[light.l]\nchip = "c"\n{light}\n'
    )
