"""ledd --detect: a config for the kernel's LEDs and PWM chips. It reads nothing but sysfs."""

import os
import re
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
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
from ledd.transports.led_class import LEDS, NO_TRIGGER
from ledd_common.errors import InvalidArgs
from ledd_common.text import printable
from ledd_service import atomic
from ledd_service.sysfs_files import LinuxSysfs, Sysfs

_RGB = ("red", "green", "blue")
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
    zones: int = 0  # of a packed LED
    pixels: tuple[str, ...] = ()  # of a row, each as TOML, in place of `wiring`


class _Block(NamedTuple):
    """A paragraph of the config."""

    text: str
    adds: str = ""  # the name of its light or PWM chip, unless that is only in a comment


class _Names:
    """Bare TOML keys, each given out once."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = {name.lower() for name in taken}

    def new(self, title: str) -> str:
        stem = "-".join(re.findall(r"[a-z0-9_]+", title.lower()))[:56] or "led"
        name, number = stem, 1
        while name in self._taken:
            number += 1
            name = f"{stem}-{number}"
        self._taken.add(name)
        return name


class _Board:
    """The machine's files, and what a config has of them already."""

    def __init__(self, existing: config.Config | None) -> None:
        self.files = files = LinuxSysfs()
        chips = existing.chips if existing else ()
        lights = existing.catalogue.lights if existing else {}
        self.chip_names = _Names(chip.name for chip in chips)
        self.light_names = _Names([ALL, *lights, *(existing.catalogue.groups if existing else ())])
        self.chips_left = limits.CHIPS - len(chips)
        self.lights_left = limits.LIGHTS - len(lights)
        self.in_use = InUse()
        self.used_folders: set[str] = set()
        for chip in chips:
            if isinstance(PARTS[chip.part].transport, pwm_class.PwmClass):
                self.used_folders.update(pwm_class.find_pwm_chips(files, chip.bus))
            for channel in chip.channels if PARTS[chip.part].transport.kernel_leds else ():
                self.in_use.take_led(chip.name, channel)
                self.used_folders.update(led_class.find_leds(files, channel.led_glob))

    def take(self, chip: str, light: _Light) -> bool:
        """Return False if the config has one of its LEDs, or an earlier glob has."""
        try:
            for key, glob in light.wiring.items():
                channel = Channel(led_class.as_led_name(key, glob))
                if self.used_folders.intersection(
                    led_class.find_leds(self.files, channel.led_glob)
                ):
                    return False
                self.in_use.take_led(chip, channel)
        except InvalidArgs:
            return False
        return True


def _glob(name: str) -> str:
    """A pattern for the name that matches after a replug too, and needs no escapes in TOML."""
    glob = re.sub(r'[^ -~]|["\\*\[]|^ | $', "?", name)
    for counted in _COUNTED:
        glob = re.sub(counted, r"\1*", glob)
    return glob


def _why_left_out(files: Sysfs, name: str) -> str:
    device = files.link(f"{LEDS}/{name}/device")
    if device == "uleds":
        return "a program, such as ledd, has made it"
    if name in _ACTPWR_INPUTS and not device:
        return "it is no lamp, but part of the Raspberry Pi's actpwr trigger"
    return ""


def _risk(files: Sysfs, name: str) -> str:
    """For an LED with no trigger: why it may be at work all the same, where ledd cannot see it."""
    if _FIRMWARE_LED.match(name):
        return "one write takes it from the firmware until a reboot"
    device = f"{LEDS}/{name}/device"
    below_a_port = (
        files.link(f"{device}/subsystem") in ("net", "mdio_bus")
        or files.link(device) in files.names("/sys/class/net")
        or not {"ifindex", "phy_id"}.isdisjoint(files.names(device))
    )
    if below_a_port or _PORT_LED.match(name):
        return "one write may take it from its network port"
    return ""


def _lights_of(files: Sysfs, name: str) -> Iterator[_Light]:
    folder, glob = f"{LEDS}/{name}", _glob(name)
    trigger = led_class.active_trigger(files, folder)
    whole = _Light(
        title=glob.removeprefix("input*:"),
        wiring={"channels": glob},
        on_off=int(files.read(f"{folder}/max_brightness")) <= 1,
        trigger=trigger,
        backlight="backlight" in name.lower() or "brightness_hw_changed" in files.names(folder),
        risk=_risk(files, name) if trigger == NO_TRIGGER else "",
        device=files.link(f"{folder}/device"),
        zones=led_class.zones_of(files, folder),
    )
    colours = list(dict.fromkeys(led_class.colours_of(files, folder)))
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


def _siblings(name: str) -> Iterator[list[str]]:
    """For each place where a name says red: the names of red, green and blue, and a title."""
    for red in re.finditer(r"red|Red|RED|(?<![A-Za-z])[rR](?![A-Za-z])", name):
        before, after = name[: red.start()], name[red.end() :]
        spelt = str.upper if red[0].isupper() else str.title if red[0].istitle() else str.lower
        words = [spelt(colour[0] if len(red[0]) == 1 else colour) for colour in _RGB]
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
                    wiring=dict(zip(_RGB, names, strict=True)),
                    on_off=all(singles[name].on_off for name in names),
                )
    yield from (light for light in lights if light.wiring.get("channels") not in joined)


def _multicolour_led(light: _Light) -> str:
    """The light's one multicolour LED, if that may be made a pixel or a row."""
    leds = {name.partition("/")[0] for name in light.wiring.values()}
    # A row follows no hotkey, and to use it would take every LED from a job of its own.
    is_free = not (light.backlight or light.risk) and (light.zones or light.trigger == NO_TRIGGER)
    return leds.pop() if is_free and len(leds) == 1 and "blue" in light.wiring else ""


def _as_pixel(light: _Light) -> str:
    led = _multicolour_led(light)
    if tuple(light.wiring) == _RGB and led_class.is_named_multicolour(led):
        return f'"{led}"'
    return "{ " + ", ".join(f'{colour} = "{led}"' for colour in light.wiring) + " }"


def _join_rows(lights: list[_Light]) -> Iterator[_Light]:
    """The zones of a packed LED make a row, as do multicolour LEDs that differ only in a number."""
    rows: defaultdict[tuple[object, ...], list[tuple[int, _Light]]] = defaultdict(list)
    leds = [_multicolour_led(light) for light in lights]
    for led, light in zip(leds, lights, strict=True):
        if not led:
            yield light
        elif light.zones:
            zones = tuple(f'"{led}/{zone}"' for zone in range(light.zones))
            is_plain = tuple(light.wiring) == _RGB and light.zones <= limits.CHANNEL_PIXELS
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


def _leds(board: _Board) -> Iterator[_Block]:
    found: list[_Light] = []
    for name in board.files.names(LEDS):
        reason = _why_left_out(board.files, name)
        try:
            found += [] if reason else list(_lights_of(board.files, name))
        except (OSError, ValueError):
            reason = "it cannot be read"
        except ChipFault as fault:
            reason = printable(fault.cause)
        if reason:
            yield _Block(f"# {printable(name)} is left out: {reason}.")
    chip = board.chip_names.new("kernel")
    lacking = [light for light in _join_colours(found) if board.take(chip, light)]
    lacking = list(_join_rows(lacking))
    if lacking:
        board.chips_left -= 1
        yield _Block(f'[chip.{chip}]\ndriver = "sysfs"')
    for light in lacking[: board.lights_left]:
        name = board.light_names.new(light.title)
        yield _Block(_table(name, chip, light), "" if light.risk else name)
    if len(lacking) > board.lights_left:
        yield _Block(f"# More are left out: the limit is {limits.LIGHTS} lights.")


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


def _pwm_chips(board: _Board) -> Iterator[_Block]:
    files = board.files
    for folder in pwm_class.pwm_chip_names(files):
        path = f"{pwm_class.PWM_CHIPS}/{folder}"
        if path in board.used_folders:
            continue
        try:
            channels = int(files.read(f"{path}/npwm"))
        except (OSError, ValueError):
            yield _Block(f"# {printable(folder)} is left out: it cannot be read.")
            continue
        if board.chips_left <= 0:
            yield _Block(f"# More PWM chips are left out: the limit is {limits.CHIPS} chips.")
            return
        board.chips_left -= 1
        device = files.link(f"{path}/device")
        plain = re.fullmatch(r"[\w.:@+,-]+", device, re.ASCII) and not device.isdecimal()
        key = device if plain and pwm_class.find_pwm_chips(files, device) == [path] else folder
        chip = board.chip_names.new(key if "pwm" in key else f"pwm {key}")
        yield _Block(
            f"# {printable(folder)}, with channels 0 to {channels - 1}. One may run a fan or a "
            "regulator:\n# take the # only from those that have an LED.\n"
            f'[chip.{chip}]\ndriver = "pwm"\npwmchip = "{key}"',
            f"chip {chip}",
        )
        for channel in range(min(channels, _MOST_PWM_LIGHTS)):
            name = board.light_names.new(f"{folder} {channel}")
            yield _Block(f'#[light.{name}]\n#chip = "{chip}"\n#channels = {channel}')


def _lacking(existing: config.Config | None) -> list[_Block]:
    board = _Board(existing)
    return [*_leds(board), *_pwm_chips(board)]


def _as_config(blocks: list[_Block]) -> str:
    return "\n\n".join([_HEAD, *([block.text for block in blocks] or ["# There are none."])]) + "\n"


def show() -> int:
    print(_as_config(_lacking(None)), end="")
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
    blocks = _lacking(existing)
    added = ", ".join(block.adds for block in blocks if block.adds)
    if existing and not added:
        return ['nothing to add to the config; "ledd --detect" says what is left out, and why']
    names = (f"detected{f'-{number}' if number > 1 else ''}.toml" for number in count(1))
    folder = config.drop_in_folder(path)
    file = next(folder / name for name in names if not os.path.lexists(folder / name))
    os.umask(0o022)  # the service's user must be able to read it
    atomic.write(file, _as_config(blocks).encode())
    try:
        config.load(path)
    except config.ConfigError:  # as when the config is at one of its limits
        atomic.remove(file)
        raise
    if not added:
        return [f"found no LED or PWM chip to add; {file} says so"]
    advice = ['apply it with "ledctl reload"'] if advise_reload else []
    return [f"added to {file}: {added}", *advice]
