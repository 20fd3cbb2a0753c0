"""ledd --detect: a config for the kernel's LEDs and PWM chips. It only reads, and only sysfs."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ledd import limits
from ledd.config.channels import LedNames, led_name
from ledd.errors import InvalidArgs
from ledd.lights.catalogue import ALL
from ledd.parts import PARTS
from ledd.spec import Channel
from ledd_common import sysfs
from ledd_common.text import printable

_DRIVERS = {part.transport: name for name, part in PARTS.items()}
_RGB = ("red", "green", "blue")
_MOST_PWM_LIGHTS = 16

_HEAD = """\
# The kernel's LEDs and PWM chips, as found by "ledd --detect". It probes no I2C bus.
# While ledd runs, each LED below is off until you light it, and its trigger does not run.
# Delete those that should go on as they are. Save this as /etc/ledd/ledd.toml, or in ledd.d/.

scenes_end_patterns = true"""


class _Light(NamedTuple):
    title: str
    wiring: dict[str, str]  # by config key
    on_off: bool
    trigger: str


class _Names:
    """Bare TOML keys, each given out once."""

    def __init__(self, *taken: str) -> None:
        self._taken = set(taken)

    def new(self, title: str) -> str:
        stem = "-".join(re.findall(r"[a-z0-9_]+", title.lower()))[:56] or "led"
        name, number = stem, 1
        while name in self._taken:
            number += 1
            name = f"{stem}-{number}"
        self._taken.add(name)
        return name


def _glob(name: str) -> str:
    """It matches after a replug too, and needs no escapes in TOML."""
    plain = re.sub(r'[^ -~]|["\\*\[]|^ | $', "?", name)
    return re.sub(r"^input\d+:", "input*:", plain)


def _lights_of(files: sysfs.Sysfs, name: str) -> Iterator[_Light]:
    folder, glob = f"{sysfs.LEDS}/{name}", _glob(name)
    title = glob.removeprefix("input*:")
    on_off = int(files.read(f"{folder}/max_brightness")) <= 1
    trigger = sysfs.active_trigger(files, folder)
    colours = list(dict.fromkeys(sysfs.colours_of(files, folder)))
    if not colours:
        yield _Light(title, {"channels": glob}, on_off, trigger)
    for keys in ((*_RGB, "white"), _RGB, _RGB[:2]):
        if set(keys) <= set(colours):
            yield _Light(title, {key: f"{glob}/{key}" for key in keys}, on_off, trigger)
            colours = [colour for colour in colours if colour not in keys]
    for colour in colours:
        yield _Light(f"{title} {colour}", {"channels": f"{glob}/{colour}"}, on_off, trigger)


def _joined(lights: list[_Light]) -> Iterator[_Light]:
    """Three LEDs whose names differ only in red, green and blue make one light."""
    singles = {light.wiring["channels"]: light for light in lights if "channels" in light.wiring}
    joined: set[str] = set()
    for glob, light in singles.items():
        names = [re.sub(r"(?<![^:])red(?![^:])", key, glob, count=1) for key in _RGB]
        if len(set(names) - joined) == len(_RGB) and all(name in singles for name in names):
            joined.update(names)
            yield _Light(
                re.sub(r"(?<![^:])red(?![^:])", "rgb", light.title, count=1),
                dict(zip(_RGB, names, strict=True)),
                all(singles[name].on_off for name in names),
                light.trigger,
            )
    yield from (light for light in lights if light.wiring.get("channels") not in joined)


def _leds(files: sysfs.Sysfs, chip: str, names: _Names) -> Iterator[str]:
    found: list[_Light] = []
    for name in files.names(sysfs.LEDS):
        if files.link(f"{sysfs.LEDS}/{name}/device") == "uleds":
            yield f"# {printable(name)} is left out: a program, such as ledd, has made it."
            continue
        try:
            found += _lights_of(files, name)
        except (OSError, ValueError):
            yield f"# {printable(name)} is left out: it cannot be read."
    if found:
        yield f'[chip.{chip}]\ndriver = "{_DRIVERS["led-class"]}"'
    used, count = LedNames(), 0
    for light in _joined(found):
        try:
            for key, glob in light.wiring.items():
                used.take(chip, Channel(led_name(key, glob)))
        except InvalidArgs:
            continue  # an earlier glob has it, as with a second keyboard
        if (count := count + 1) > limits.LIGHTS:
            yield f"# More are left out: the limit is {limits.LIGHTS} lights."
            return
        yield _table(names.new(light.title), chip, light)


def _table(name: str, chip: str, light: _Light) -> str:
    trigger = "" if light.trigger == "none" else f"  # its trigger: {printable(light.trigger)}"
    lines = [f"[light.{name}]{trigger}", f'chip = "{chip}"']
    lines += [f'{key} = "{glob}"' for key, glob in light.wiring.items()]
    return "\n".join([*lines, "dimmable = false"] if light.on_off else lines)


def _pwm_chips(files: sysfs.Sysfs, chips: _Names, lights: _Names) -> Iterator[str]:
    # Each is a bus, and so are the LEDs.
    for number, folder in enumerate(files.names(sysfs.PWM_CHIPS), 2):
        path = f"{sysfs.PWM_CHIPS}/{folder}"
        device = files.link(f"{path}/device")
        try:
            count = int(files.read(f"{path}/npwm"))
        except (OSError, ValueError):
            yield f"# {printable(folder)} is left out: it cannot be read."
            continue
        if number > limits.BUSES:
            yield f"# More PWM chips are left out: the limit is {limits.BUSES} buses."
            return
        plain = re.fullmatch(r"[\w.:@+,-]+", device, re.ASCII) and not device.isdecimal()
        key = device if plain and sysfs.find_pwm_chips(files, device) == [path] else folder
        chip = chips.new(key if "pwm" in key else f"pwm {key}")
        yield (
            f"# {printable(folder)}, with channels 0 to {count - 1}. One may run a fan or a "
            "regulator:\n# take the # only from those that have an LED.\n"
            f'[chip.{chip}]\ndriver = "{_DRIVERS["pwm-class"]}"\npwmchip = "{key}"'
        )
        for channel in range(min(count, _MOST_PWM_LIGHTS)):
            name = lights.new(f"{folder} {channel}")
            yield f'#[light.{name}]\n#chip = "{chip}"\n#channels = {channel}'


def run() -> int:
    files, chips, lights = sysfs.LinuxSysfs(), _Names(), _Names(ALL)
    found = [*_leds(files, chips.new("kernel"), lights), *_pwm_chips(files, chips, lights)]
    print(_HEAD, *(found or ["# There are none."]), sep="\n\n")
    return 0
