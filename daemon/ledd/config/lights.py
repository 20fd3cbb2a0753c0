"""The [light.NAME] tables, and the channels that they take from their chips."""

import re
from collections.abc import Mapping

from ledd import limits, values
from ledd.config.chips import ANY_GPIO_CHIP, Lines, parse_line
from ledd.config.table import Table, as_flag, as_list, as_name, as_number
from ledd.errors import InvalidArgs, LeddError
from ledd.lights.catalogue import ALL
from ledd.lights.light import Kind, LightConfig
from ledd.parts import PARTS
from ledd.parts.part import MILLIAMPS
from ledd.protocol.spec import COMPONENTS, SINGLE, Channel, ChipSpec
from ledd_common.text import quote

DEFAULT_MAX_MA = 20.0
_ROUNDING_MA = 1e-6

_COMPONENTS = {key: index for index, key in enumerate([*COMPONENTS[:SINGLE], "channels"])}


class _ChannelAllocator:
    """A chip while its channels are handed out."""

    def __init__(self, spec: ChipSpec, lines: Lines) -> None:
        self.spec = spec
        self.part = PARTS[spec.part]
        self.channels = {name: Channel(name) for name in self.part.channels}
        self._lines = lines
        complete = all(spec.options[k] for k, o in self.part.options.items() if o.required)
        self.levels_ma = self.part.levels_ma(spec.options) if complete else ()

    def take(self, key: str, wanted: object, channel: Channel) -> Channel:
        if self.part.transport == "gpio":
            line = parse_line(
                key, wanted, None if self.spec.bus == ANY_GPIO_CHIP else self.spec.bus
            )
            self._lines.take(line, f"light {quote(channel.light)}")
            name, channel = str(line.line), channel._replace(line=line)
        else:
            name = self._channel_name(as_name(key, wanted))
            if user := self.channels[name].light:
                raise InvalidArgs(
                    f"{name} is already used by light {quote(user)}; give each its own"
                )
        self.channels[name] = channel._replace(name=name)
        return self.channels[name]

    def _channel_name(self, written: str) -> str:
        bare = re.sub(r"[\s_-]", "", written).upper().removeprefix("LED")
        for name in self.part.channels:
            if name.removeprefix("LED") == bare:
                return name
        raise InvalidArgs(
            f"the {self.spec.part} has no channel {quote(written)}; "
            f"it has {', '.join(self.part.channels)}"
        )

    def finished(self, table: Table) -> ChipSpec:
        used = sum(bool(channel.light) for channel in self.channels.values())
        budget_ma = self.spec.options.get("budget_ma")
        if budget_ma and self.levels_ma and used * self.levels_ma[0] > budget_ma + _ROUNDING_MA:
            table.problem(
                "budget_ma",
                f"is too low for {used} channels; give at least {used * self.levels_ma[0]:.4g}",
            )
        return self.spec._replace(channels=tuple(self.channels.values()))


def read_lights(
    top: Table, specs: Mapping[str, ChipSpec | None], lines: Lines
) -> tuple[tuple[ChipSpec, ...], dict[str, LightConfig | None]]:
    """None stands for a light with a mistake, whose name scenes and groups may still use."""
    chips = {name: _ChannelAllocator(spec, lines) for name, spec in specs.items() if spec}

    def chip_name(key: str, value: object) -> str:
        return values.find("chip", as_name(key, value), specs)

    lights: dict[str, LightConfig | None] = {}
    for name, table in top.section("light").tables("light", limits.LIGHTS):
        if name == ALL:
            table.problem(None, '"all" is the group of every light; choose another name')
        chip = chips.get(table.get("chip", chip_name, "the name of a [chip.NAME] table") or "")
        light = _light(name, table, chip) if chip else None
        if light and light.export and any(o and o.export == light.export for o in lights.values()):
            table.problem("export", f"another light is {quote(light.export)} too; rename one")
        lights[name] = light
    section = top.within("chip")
    return tuple(chip.finished(section.within(name)) for name, chip in chips.items()), lights


def _light(name: str, table: Table, chip: _ChannelAllocator) -> LightConfig:
    wiring = {key: table.get(key, lambda _, value: as_list(value)) for key in _COMPONENTS}
    given = {key: channels for key, channels in wiring.items() if channels is not None}
    kind = _kind(table, set(given), chip)
    if not given:
        given = {"channels": list(chip.part.channels)}

    max_ma, full_ma = _limit(table, chip)
    balance = table.get("balance", lambda key, value: _balance(key, value, kind)) or (1.0,) * 5
    active_low = chip.part.transport == "gpio" and bool(table.get("active_low", as_flag))
    export = table.get("export", _export) or ""
    taken = []
    for key, wanted in given.items():
        component = SINGLE if kind == "single" else _COMPONENTS[key]
        channel = Channel("", name, component, balance[component], full_ma or 1.0, None, active_low)
        if not wanted:
            table.problem(key, "names no channel; give at least one")
        for each in wanted:
            try:
                taken.append(chip.take(key, each, channel))
            except (LeddError, ValueError) as error:
                table.problem(key, str(error).removeprefix(f"{key} "))
    table.finish()
    return LightConfig(name, chip.spec.name, kind, tuple(taken), max_ma, full_ma, export)


def _kind(table: Table, keys: set[str], chip: _ChannelAllocator) -> Kind:
    colours = keys - {"channels"}
    if chip.part.one_level and (len(colours) > 1 or any(c.light for c in chip.channels.values())):
        table.problem(
            "chip",
            f"the {chip.spec.part} drives all its channels at one level; "
            "give it one single-colour light",
        )
    if colours and "channels" in keys:
        table.problem("channels", "is for a single-colour light; give it, or red, green and blue")
    if colours <= {"white"}:
        return "single"
    if missing := [key for key in ("red", "green", "blue") if key not in keys]:
        table.problem(
            missing[0], "is missing; give red, green and blue, or channels for one colour"
        )
    return "rgbw" if "white" in keys else "rgb"


def _limit(table: Table, chip: _ChannelAllocator) -> tuple[float, float]:
    """The light's max_ma, and the highest current that the chip can set within it."""
    given_ma = table.number("max_ma", 0.01, 1000, "mA")
    levels_ma, part = chip.levels_ma, chip.spec.part
    if given_ma and chip.part.unit != MILLIAMPS:
        table.problem(
            "max_ma",
            f"cannot be kept, as the {part} driver sets no current; remove it and use a resistor",
        )
    if not levels_ma:
        return 0.0, 0.0
    max_ma = given_ma or DEFAULT_MAX_MA
    if max_ma + _ROUNDING_MA < levels_ma[0]:
        table.problem("max_ma", f"is under the least that this {part} gives, {levels_ma[0]:.4g} mA")
    if given_ma and given_ma > levels_ma[-1] * 1.001:
        table.problem(
            "max_ma",
            f"is over the most that this {part} gives a channel; give {levels_ma[-1]:.4g} or less",
        )

    def highest(limit_ma: float) -> float:
        return max((ma for ma in levels_ma if ma <= limit_ma + _ROUNDING_MA), default=levels_ma[0])

    full_ma = highest(min(max_ma, chip.part.rated_ma))
    if full_ma < highest(max_ma):
        table.note(
            "max_ma",
            f"is held to {full_ma:.4g} mA, the highest step of this {part} within its rating "
            f"of {chip.part.rated_ma:g} mA",
        )
    return max_ma, full_ma


def _balance(key: str, value: object, kind: str) -> tuple[float, ...]:
    def share(item: object) -> float:
        percent = isinstance(item, str) and "%" in item
        scale = 100 if percent else 1
        return values.number(key, as_number(item, "%"), 0, scale) / scale

    shares = [share(item) for item in as_list(value)]
    if len(shares) == 1:
        return (shares[0],) * 5
    if len(shares) not in {"single": (), "rgb": (3,), "rgbw": (3, 4)}[kind]:
        wanted = {"single": "one", "rgb": "three: red, green, blue"}.get(kind, "three or four")
        raise InvalidArgs(f"has {len(shares)} values; give {wanted}")
    return (*shares, 1.0, 1.0)


def _export(key: str, value: object) -> str:
    name = values.text(key, value).strip()
    if not re.fullmatch(r"[\w:+-][\w:.+-]{0,62}", name, re.ASCII):
        raise InvalidArgs(
            f"{quote(name)} cannot be a name in /sys/class/leds; "
            'use up to 63 letters, digits and ":_.+-", as in "ledd::kbd_backlight"'
        )
    return name
