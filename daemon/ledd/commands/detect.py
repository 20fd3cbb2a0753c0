"""ledd --detect: a config for the kernel's LEDs and PWM chips. It only reads, and only sysfs."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ledd.basics import limits
from ledd.basics.spec import Channel
from ledd.config.transports import InUse
from ledd.config.transports.sysfs import as_led_name
from ledd.lights.catalogue import ALL
from ledd_common import sysfs
from ledd_common.errors import InvalidArgs
from ledd_common.text import printable

_RGB = ("red", "green", "blue")
_MOST_PWM_LIGHTS = 16

_HEAD = """\
# The kernel's LEDs and PWM chips, as found by "ledd --detect". It probes no I2C bus.
# Each LED below goes on with its job until you ask ledd for something else. Try
#   ledctl claim all --pattern blink --for 5s
# "ledctl set NAME --pattern none" takes one for good, and "--pattern kernel" gives it back.
# Save this as /etc/ledd/ledd.toml, or in ledd.d/.

scenes_end_patterns = true"""

# The parts of a name that the kernel counts up each time a device is plugged in.
_COUNTED = (
    r"(?<![a-z])(input|phy)\d+",
    r"([0-9A-F]{4}:[0-9A-F]{4}:[0-9A-F]{4}\.)[0-9A-F]{4,}",  # a HID device
)
_ACTPWR_INPUTS = ("mmc0", "default-on")
_FIRMWARE_LED = re.compile(r"tpacpi:(?!.*(kbd_backlight|thinklight))")
_PORT_LED = re.compile(r"igc-\w+-led\d|(en|eth)\w+-\d+::")


class _Light(NamedTuple):
    title: str
    wiring: dict[str, str]  # by config key
    on_off: bool
    trigger: str
    backlight: bool
    risk: str  # why ledd could never give it back; empty if it can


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
    """A pattern for the name that matches after a replug too, and needs no escapes in TOML."""
    glob = re.sub(r'[^ -~]|["\\*\[]|^ | $', "?", name)
    for counted in _COUNTED:
        glob = re.sub(counted, r"\1*", glob)
    return glob


def _why_left_out(files: sysfs.Sysfs, name: str) -> str:
    device = files.link(f"{sysfs.LEDS}/{name}/device")
    if device == "uleds":
        return "a program, such as ledd, has made it"
    if name in _ACTPWR_INPUTS and not device:
        return "it is no lamp, but part of the Raspberry Pi's actpwr trigger"
    return ""


def _risk(files: sysfs.Sysfs, name: str) -> str:
    """For an LED with no trigger: why it may be at work all the same, where ledd cannot see it."""
    if _FIRMWARE_LED.match(name):
        return "one write takes it from the firmware until a reboot"
    device = f"{sysfs.LEDS}/{name}/device"
    below_a_port = (
        files.link(f"{device}/subsystem") in ("net", "mdio_bus")
        or files.link(device) in files.names("/sys/class/net")
        or not {"ifindex", "phy_id"}.isdisjoint(files.names(device))
    )
    if below_a_port or _PORT_LED.match(name):
        return "one write may take it from its network port"
    return ""


def _lights_of(files: sysfs.Sysfs, name: str) -> Iterator[_Light]:
    folder, glob = f"{sysfs.LEDS}/{name}", _glob(name)
    trigger = sysfs.active_trigger(files, folder)
    whole = _Light(
        title=glob.removeprefix("input*:"),
        wiring={"channels": glob},
        on_off=int(files.read(f"{folder}/max_brightness")) <= 1,
        trigger=trigger,
        backlight="backlight" in name.lower() or "brightness_hw_changed" in files.names(folder),
        risk=_risk(files, name) if trigger == sysfs.NO_TRIGGER else "",
    )
    colours = list(dict.fromkeys(sysfs.colours_of(files, folder)))
    if not colours:
        yield whole
    for keys in ((*_RGB, "white"), _RGB, _RGB[:2]):
        if set(keys) <= set(colours):
            yield whole._replace(wiring={key: f"{glob}/{key}" for key in keys})
            colours = [colour for colour in colours if colour not in keys]
    for colour in colours:
        yield whole._replace(
            title=f"{whole.title} {colour}", wiring={"channels": f"{glob}/{colour}"}
        )


def _recoloured(name: str, colour: str) -> str:
    """The name with another colour in place of "red", where that stands between colons."""
    return re.sub(r"(?<![^:])red(?![^:])", colour, name, count=1)


def _join_colours(lights: list[_Light]) -> Iterator[_Light]:
    """Three LEDs whose names differ only in red, green and blue make one light."""
    singles = {
        light.wiring["channels"]: light
        for light in lights
        if "channels" in light.wiring and not light.risk
    }
    joined: set[str] = set()
    for glob, light in singles.items():
        names = [_recoloured(glob, colour) for colour in _RGB]
        if len(set(names) - joined) == len(_RGB) and all(name in singles for name in names):
            joined.update(names)
            yield light._replace(
                title=_recoloured(light.title, "rgb"),
                wiring=dict(zip(_RGB, names, strict=True)),
                on_off=all(singles[name].on_off for name in names),
            )
    yield from (light for light in lights if light.wiring.get("channels") not in joined)


def _leds(files: sysfs.Sysfs, chip: str, names: _Names) -> Iterator[str]:
    found: list[_Light] = []
    for name in files.names(sysfs.LEDS):
        reason = _why_left_out(files, name)
        try:
            lights = [] if reason else list(_lights_of(files, name))
        except (OSError, ValueError):
            lights, reason = [], "it cannot be read"
        if reason:
            yield f"# {printable(name)} is left out: {reason}."
        found += lights
    if found:
        yield f'[chip.{chip}]\ndriver = "sysfs"'
    in_use, count = InUse(), 0
    for light in _join_colours(found):
        try:
            for key, glob in light.wiring.items():
                in_use.take_led(chip, Channel(as_led_name(key, glob)))
        except InvalidArgs:
            continue  # an earlier glob has it, as with a second keyboard
        if (count := count + 1) > limits.LIGHTS:
            yield f"# More are left out: the limit is {limits.LIGHTS} lights."
            return
        yield _table(names.new(light.title), chip, light)


def _table(name: str, chip: str, light: _Light) -> str:
    lines = [f"[light.{name}]", f'chip = "{chip}"']
    if light.trigger != sysfs.NO_TRIGGER:
        lines[0] += f"  # its trigger: {printable(light.trigger)}"
    lines += [f'{key} = "{glob}"' for key, glob in light.wiring.items()]
    lines.append('start = "kernel"')
    if light.backlight:
        lines.append("follow = true")
    if light.on_off:
        lines.append("dimmable = false")
    if light.risk:
        reason = f"# ledd could never give this one back: {light.risk}."
        lines = [reason, *(f"#{line}" for line in lines)]
    return "\n".join(lines)


def _pwm_chips(files: sysfs.Sysfs, chips: _Names, lights: _Names) -> Iterator[str]:
    # The kernel's LEDs are the first chip.
    for number, folder in enumerate(sysfs.pwm_chip_names(files), 2):
        path = f"{sysfs.PWM_CHIPS}/{folder}"
        device = files.link(f"{path}/device")
        try:
            count = int(files.read(f"{path}/npwm"))
        except (OSError, ValueError):
            yield f"# {printable(folder)} is left out: it cannot be read."
            continue
        if number > limits.CHIPS:
            yield f"# More PWM chips are left out: the limit is {limits.CHIPS} chips."
            return
        plain = re.fullmatch(r"[\w.:@+,-]+", device, re.ASCII) and not device.isdecimal()
        key = device if plain and sysfs.find_pwm_chips(files, device) == [path] else folder
        chip = chips.new(key if "pwm" in key else f"pwm {key}")
        yield (
            f"# {printable(folder)}, with channels 0 to {count - 1}. One may run a fan or a "
            "regulator:\n# take the # only from those that have an LED.\n"
            f'[chip.{chip}]\ndriver = "pwm"\npwmchip = "{key}"'
        )
        for channel in range(min(count, _MOST_PWM_LIGHTS)):
            name = lights.new(f"{folder} {channel}")
            yield f'#[light.{name}]\n#chip = "{chip}"\n#channels = {channel}'


def run() -> int:
    files, chips, lights = sysfs.LinuxSysfs(), _Names(), _Names(ALL)
    found = [*_leds(files, chips.new("kernel"), lights), *_pwm_chips(files, chips, lights)]
    print(_HEAD, *(found or ["# There are none."]), sep="\n\n")
    return 0
