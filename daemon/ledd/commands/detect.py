"""ledd --detect: a config for the kernel's LEDs and PWM chips. It reads nothing but sysfs."""

import os
import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from itertools import count
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

from ledd import config
from ledd.basics import limits
from ledd.basics.spec import Channel
from ledd.chips import PARTS
from ledd.config.in_use import InUse
from ledd.lights.catalogue import ALL
from ledd.transports import led_class, pwm_class
from ledd.transports.faults import ChipFault
from ledd.transports.led_class import NO_TRIGGER, RGB, LedFolder
from ledd_common.errors import InvalidArgs
from ledd_common.text import printable
from ledd_service import atomic
from ledd_service.sysfs_files import Folder

_MOST_PWM_LIGHTS = 16

_HEAD = """\
# The kernel's LEDs and PWM chips, as found by "ledd --detect". It probes no I2C bus.
# Each LED below goes on with its job until you ask ledd for something else. Try
#   ledctl claim all --pattern blink --for 5s
# "ledctl set NAME --brightness 50" takes one for good, and "--pattern kernel" gives it back."""

# The parts of a name that the kernel counts up each time a device is plugged in.
_COUNTED = (
    r"(?<![a-z])(input|phy)\d+",
    r"([0-9A-F]{4}:[0-9A-F]{4}:[0-9A-F]{4}\.)[0-9A-F]{4,}",  # a HID device
)
_LAST_NUMBER = re.compile(r"(.*?)[-_]?(\d+)(\D*)")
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
    device: str
    zones: int  # how many times it has red, green and blue
    pixels: tuple[str, ...] = ()  # of a row, each as TOML, in place of `wiring`


class _Board:
    """What a config has of the machine's LEDs and PWM chips, and what is being added to it."""

    def __init__(self, existing: config.Config | None) -> None:
        chips = existing.chips if existing else ()
        lights = existing.catalogue.lights if existing else {}
        groups = existing.catalogue.groups if existing else {}
        self.chip_names = {chip.name.lower() for chip in chips}
        self.light_names = {name.lower() for name in (ALL, *lights, *groups)}
        self.chips_left = limits.CHIPS - len(chips)
        self.lights_left = limits.LIGHTS - len(lights)
        self.added: list[str] = []  # the lights and PWM chips that are not only in a comment
        self.in_use = InUse()
        self.used_folders: set[str] = set()
        for chip in chips:
            if isinstance(PARTS[chip.part].transport, pwm_class.PwmClass):
                self.used_folders.update(each.path for each in pwm_class.pwm_chips(chip.bus))
            for channel in chip.channels if PARTS[chip.part].transport.kernel_leds else ():
                self.in_use.take_led(chip.name, channel)
                self.used_folders.update(led.path for led in led_class.find_leds(channel.led_glob))

    def take(self, chip: str, light: _Light) -> bool:
        """Return False if the config has one of its LEDs, or an earlier glob has."""
        try:
            for key, glob in light.wiring.items():
                channel = Channel(led_class.as_led_name(key, glob))
                if self.used_folders & {led.path for led in led_class.find_leds(channel.led_glob)}:
                    return False
                self.in_use.take_led(chip, channel)
        except InvalidArgs:
            return False
        return True


def _new_name(title: str, taken: set[str]) -> str:
    """Make a bare TOML key that is not yet taken, and take it."""
    stem = "-".join(re.findall(r"[a-z0-9_]+", title.lower()))[:56] or "led"
    names = (f"{stem}-{number}" if number > 1 else stem for number in count(1))
    taken.add(name := next(name for name in names if name not in taken))
    return name


def _glob(name: str) -> str:
    """A pattern for the name that matches after a replug too, and needs no escapes in TOML."""
    glob = re.sub(r'[^ -~]|["\\*\[]|^ | $', "?", name)
    for counted in _COUNTED:
        glob = re.sub(counted, r"\1*", glob)
    return glob


def _risk(led: LedFolder) -> str:
    """For an LED with no trigger: why it may be at work all the same, where ledd cannot see it."""
    if _FIRMWARE_LED.match(led.name):
        return "one write takes it from the firmware until a reboot"
    below_a_port = (
        led.link("device/subsystem") in ("net", "mdio_bus")
        or led.link("device") in Folder("/sys/class/net").names()
        or not {"ifindex", "phy_id"}.isdisjoint(led.names("device"))
    )
    if below_a_port or _PORT_LED.match(led.name):
        return "one write may take it from its network port"
    return ""


def _lights_of(led: LedFolder) -> Iterator[_Light]:
    """Raises ChipFault for an LED that is to be left out."""
    glob, trigger, device = _glob(led.name), led.trigger(), led.link("device")
    if device == "uleds":
        raise ChipFault("a program, such as ledd, has made it", "")
    if led.name in _ACTPWR_INPUTS and not device:
        raise ChipFault("it is no lamp, but part of the Raspberry Pi's actpwr trigger", "")
    whole = _Light(
        title=glob.removeprefix("input*:"),
        wiring={"channels": glob},
        on_off=int(led.read("max_brightness")) <= 1,
        trigger=trigger,
        backlight="backlight" in led.name.lower() or "brightness_hw_changed" in led.names(),
        risk=_risk(led) if trigger == NO_TRIGGER else "",
        device=device,
        zones=min(map(led.colours().count, RGB)),
    )
    colours = list(dict.fromkeys(led.colours()))
    if not colours:
        yield whole
    for keys in ((*RGB, "white"), RGB, RGB[:2]):
        if set(keys) <= set(colours):
            yield whole._replace(wiring={key: f"{glob}/{key}" for key in keys})
            colours = [colour for colour in colours if colour not in keys]
    for colour in colours:
        yield whole._replace(
            title=f"{whole.title} {colour}", wiring={"channels": f"{glob}/{colour}"}
        )


def _siblings(name: str) -> Iterator[list[str]]:
    """For each place where a name says red: the names of red, green and blue, and a title."""
    for red in re.finditer(r"red|Red|RED|(?<![A-Za-z])[rR](?![A-Za-z])", name):
        before, after = name[: red.start()], name[red.end() :]
        spelt = str.upper if red[0].isupper() else str.title if red[0].istitle() else str.lower
        words = [spelt(colour[0] if len(red[0]) == 1 else colour) for colour in RGB]
        yield [before + word + after for word in (*words, "" if "rgb" in name.lower() else "rgb")]


def _join_colours(lights: list[_Light]) -> Iterator[_Light]:
    """Three LEDs whose names differ only in red, green and blue make one light."""
    singles = {
        light.wiring["channels"]: light
        for light in lights
        if "channels" in light.wiring and not light.risk
    }
    joined: set[str] = set()
    for glob, light in singles.items():
        for *names, title in _siblings(glob):
            if joined.isdisjoint(names) and all(name in singles for name in names):
                joined.update(names)
                yield light._replace(
                    title=title.removeprefix("input*:").replace("_:", ":").rstrip("_"),
                    wiring=dict(zip(RGB, names, strict=True)),
                    on_off=all(singles[name].on_off for name in names),
                )
    yield from (light for light in lights if light.wiring.get("channels") not in joined)


def _multicolour_led(light: _Light) -> str:
    """The light's one multicolour LED, if that may be made a pixel or a row."""
    leds = {name.partition("/")[0] for name in light.wiring.values()}
    # A row follows no hotkey, and to use it would take every LED from a job of its own.
    may_be_taken = light.zones > 1 or light.trigger == NO_TRIGGER
    is_free = may_be_taken and not (light.backlight or light.risk)
    return leds.pop() if is_free and len(leds) == 1 and "blue" in light.wiring else ""


def _as_pixel(light: _Light) -> str:
    led = _multicolour_led(light)
    if tuple(light.wiring) == RGB and led_class.is_named_multicolour(led):
        return f'"{led}"'
    return "{ " + ", ".join(f'{colour} = "{led}"' for colour in light.wiring) + " }"


def _join_rows(lights: list[_Light]) -> Iterator[_Light]:
    """The zones of a packed LED make a row, as do multicolour LEDs that differ only in a number."""
    rows: defaultdict[tuple[object, ...], list[tuple[int, _Light]]] = defaultdict(list)
    leds = [_multicolour_led(light) for light in lights]
    for led, light in zip(leds, lights, strict=True):
        if not led:
            yield light
        elif light.zones > 1:
            zones = tuple(f'"{led}/{zone}"' for zone in range(light.zones))
            is_plain = tuple(light.wiring) == RGB and light.zones <= limits.CHANNEL_PIXELS
            yield light._replace(pixels=zones if is_plain else ())
        else:
            # The kernel adds "_1" to a name that is taken, so the first may have no number.
            numbered = None if f"{led}_1" in leds else _LAST_NUMBER.fullmatch(led)
            before, number, after = numbered.groups() if numbered else (led, "0", "")
            alike = (before + after, light.device, light.on_off, *light.wiring)
            rows[alike].append((int(number), light))
    for (title, *_), members in rows.items():
        in_order = [light for _, light in sorted(members, key=itemgetter(0))]
        if 1 < len(in_order) <= limits.CHANNEL_PIXELS:
            yield in_order[0]._replace(title=str(title), pixels=tuple(map(_as_pixel, in_order)))
        else:
            yield from in_order


def _leds(board: _Board) -> Iterator[str]:
    found: list[_Light] = []
    for name in Folder(led_class.LEDS).names():
        try:
            found += _lights_of(LedFolder(name))
        except (OSError, ValueError):
            yield f"# {printable(name)} is left out: it cannot be read."
        except ChipFault as fault:
            yield f"# {printable(name)} is left out: {printable(fault.cause)}."
    chip = _new_name("kernel", board.chip_names)
    lacking = [light for light in _join_colours(found) if board.take(chip, light)]
    if lacking := list(_join_rows(lacking)):
        board.chips_left -= 1
        yield f'[chip.{chip}]\ndriver = "sysfs"'
    for light in lacking[: board.lights_left]:
        name = _new_name(light.title, board.light_names)
        if not light.risk:
            board.added.append(name)
        yield _table(name, chip, light)
    if len(lacking) > board.lights_left:
        yield f"# More are left out: the limit is {limits.LIGHTS} lights."


def _table(name: str, chip: str, light: _Light) -> str:
    lines = [f"[light.{name}]", f'chip = "{chip}"']
    if light.trigger != NO_TRIGGER:
        lines[0] += f"  # its trigger: {printable(light.trigger)}"
    if light.pixels:
        lines += ["pixels = [", *(f"  {pixel}," for pixel in light.pixels), "]"]
    else:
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


def _pwm_chips(board: _Board) -> Iterator[str]:
    for folder in pwm_class.pwm_chips():
        if folder.path in board.used_folders:
            continue
        if not (channels := folder.get("npwm")).isdecimal():
            yield f"# {printable(folder.name)} is left out: it cannot be read."
            continue
        if board.chips_left <= 0:
            yield f"# More PWM chips are left out: the limit is {limits.CHIPS} chips."
            return
        board.chips_left -= 1
        device = folder.link("device")
        plain = re.fullmatch(r"[\w.:@+,-]+", device, re.ASCII) and not device.isdecimal()
        key = device if plain and len(pwm_class.pwm_chips(device)) == 1 else folder.name
        chip = _new_name(key if "pwm" in key else f"pwm {key}", board.chip_names)
        board.added.append(f"chip {chip}")
        yield (
            f"# {printable(folder.name)}, with channels 0 to {int(channels) - 1}. One may run a "
            "fan or a regulator:\n# take the # only from those that have an LED.\n"
            f'[chip.{chip}]\ndriver = "pwm"\npwmchip = "{key}"'
        )
        for channel in range(min(int(channels), _MOST_PWM_LIGHTS)):
            name = _new_name(f"{folder.name} {channel}", board.light_names)
            yield f'#[light.{name}]\n#chip = "{chip}"\n#channels = {channel}'


def _lacking(board: _Board) -> str:
    paragraphs = [*_leds(board), *_pwm_chips(board)] or ["# There are none."]
    return "\n\n".join([_HEAD, *paragraphs]) + "\n"


def show() -> int:
    print(_lacking(_Board(None)), end="")
    return 0


def save(path: Path, advise_reload: bool) -> int:
    """Add what the config at `path` lacks, as a new file among its drop-ins."""
    try:
        print(*map(printable, _save(path, advise_reload)), sep="\n")
        return 0
    except config.ConfigError as error:
        problems = [*error.problems, "nothing is added"]
    except OSError as error:
        cure = "; run it with sudo" if isinstance(error, PermissionError) else ""
        problems = [f"cannot write to {config.drop_in_folder(path)}: {error.strerror}{cure}"]
    print(*map(printable, problems), sep="\n", file=sys.stderr)
    return 1


def _save(path: Path, advise_reload: bool) -> list[str]:
    existing = None if config.is_unwritten(path) else config.load(path)
    text = _lacking(board := _Board(existing))
    added = ", ".join(board.added)
    if existing and not added:
        return ['nothing to add to the config; "ledd --detect" says what is left out, and why']
    names = (f"detected{f'-{number}' if number > 1 else ''}.toml" for number in count(1))
    folder = config.drop_in_folder(path)
    file = next(folder / name for name in names if not os.path.lexists(folder / name))
    os.umask(0o022)  # the service's user must be able to read it
    atomic.write(file, text.encode())
    try:
        config.load(path)
    except config.ConfigError:  # as when the config is at one of its limits
        atomic.remove(file)
        raise
    if not added:
        return [f"found no LED or PWM chip to add; {file} says so"]
    advice = ['apply it with "ledctl reload"'] if advise_reload else []
    return [f"added to {file}: {added}", *advice]
