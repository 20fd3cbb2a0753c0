"""The [light.NAME] tables, and the channels that they take from their chips."""

import re
from collections.abc import Mapping

from ledd import limits
from ledd.config.chips import ROUNDING_MA, ChannelAllocator
from ledd.config.transports import InUse
from ledd.lights.catalogue import ALL
from ledd.lights.light import Kind, LightConfig
from ledd.parts.part import MILLIAMPS
from ledd.spec import COLD, COMPONENTS, SINGLE, WARM, Channel, ChipSpec
from ledd_common import values
from ledd_common.colours import KELVIN
from ledd_common.config.table import Table, as_flag, as_list, as_name, as_number
from ledd_common.errors import InvalidArgs, LeddError
from ledd_common.text import quote

DEFAULT_MAX_MA = 20.0
DEFAULT_KELVIN = {WARM: 2700, COLD: 6500}

_COMPONENTS = {"channels" if n == SINGLE else key: n for n, key in enumerate(COMPONENTS)}
# The keys of each kind that has colours, in the order of its balance.
_COLOUR_KEYS: dict[Kind, tuple[str, ...]] = {
    "red-green": ("red", "green"),
    "rgb": ("red", "green", "blue"),
    "rgbw": ("red", "green", "blue", "white"),
    "tunable-white": ("warm", "cold"),
}
_KINDS_ADVICE = "red, green and blue; red and green; warm and cold; or channels for one colour"


def read_lights(
    top: Table, specs: Mapping[str, ChipSpec | None], in_use: InUse
) -> tuple[tuple[ChipSpec, ...], dict[str, LightConfig | None]]:
    """Return the chips with their channels assigned, and the lights.

    A light with a mistake is None, so that scenes and groups that name it raise no further errors.
    """
    chips = {name: ChannelAllocator(spec, in_use) for name, spec in specs.items() if spec}

    def chip_name(key: str, value: object) -> str:
        return values.find("chip", as_name(key, value), specs)

    lights: dict[str, LightConfig | None] = {}
    exports: dict[str, Table] = {}
    for name, table in top.section("light").tables("light", limits.LIGHTS):
        if name == ALL:
            table.problem(None, '"all" is the group of every light; choose another name')
        chip = chips.get(table.get("chip", chip_name, "the name of a [chip.NAME] table") or "")
        light = lights[name] = _light(name, table, chip) if chip else None
        if light and light.export and exports.setdefault(light.export, table) is not table:
            table.problem("export", f"another light is {quote(light.export)} too; rename one")
    for export, table in exports.items():
        if channel := in_use.channel_matching(export):
            table.problem(
                "export",
                f"light {quote(channel.light)} would drive it as {quote(channel.name)}, and ledd "
                "would feed itself; rename it, or use a group",
            )
    section = top.within("chip")
    return tuple(chip.finished(section.within(name)) for name, chip in chips.items()), lights


def _light(name: str, table: Table, chip: ChannelAllocator) -> LightConfig:
    wiring = {key: table.get(key, lambda _, value: as_list(value)) for key in _COMPONENTS}
    given = {key: channels for key, channels in wiring.items() if channels is not None}
    kind = _kind(table, set(given), chip)
    given = chip.transport.complete_channels(given)
    kernel_led = chip.transport.kernel_leds
    follow, start = False, "off"
    if kernel_led:
        follow = bool(table.get("follow", as_flag))
        start = table.choice("start", ("off", "kernel")) or ("kernel" if follow else "off")

    max_ma, full_ma = _current_limit(table, chip)
    balance = table.get("balance", lambda key, value: _balance(key, value, kind)) or {}
    defaults = _channel_defaults(name, table, chip)._replace(full_ma=full_ma or 1.0, follow=follow)
    kelvin = _kelvin(table) if kind == "tunable-white" else {}
    export = table.get("export", _export) or ""
    taken = []
    for key, wanted in (given or {"channels": list(chip.part.channels)}).items():
        component = SINGLE if kind == "single" else _COMPONENTS[key]
        channel = defaults._replace(
            component=component,
            balance=balance.get(component, 1.0),
            kelvin=kelvin.get(component, 0),
        )
        if not wanted:
            table.problem(key, "names no channel; give at least one")
        for each in wanted:
            try:
                taken.append(chip.take(key, each, channel))
            except (LeddError, ValueError) as error:
                table.problem(key, str(error).removeprefix(f"{key} "))
    table.finish()
    return LightConfig(
        name,
        chip.spec.name,
        kind,
        tuple(taken),
        max_ma,
        full_ma,
        export,
        kernel_led,
        start == "kernel",
    )


def _channel_defaults(name: str, table: Table, chip: ChannelAllocator) -> Channel:
    """Return a channel with the settings that all the channels of this light share."""
    active_low = chip.transport.invertible and bool(table.get("active_low", as_flag))
    floor = table.number("min_brightness", 0, 99, "%") or 0.0
    dimmable = table.get("dimmable", as_flag) is not False
    if 0 < floor < 1:
        table.problem(
            "min_brightness", f"is a brightness from 1 to 99; did you mean {floor * 100:g}?"
        )
    elif floor and not dimmable:
        table.problem("min_brightness", "means nothing on a light that is not dimmable; remove it")
    return Channel("", name, active_low=active_low, min_brightness=floor, dimmable=dimmable)


def _kind(table: Table, keys: set[str], chip: ChannelAllocator) -> Kind:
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
    for kind, own in _COLOUR_KEYS.items():
        if colours <= set(own):
            if missing := [key for key in own if key not in colours]:
                table.problem(missing[0], f"is missing; give {_KINDS_ADVICE}")
            return kind
    table.problem(None, f"has no kind with {', '.join(sorted(colours))}; give {_KINDS_ADVICE}")
    return "tunable-white"


def _kelvin(table: Table) -> dict[int, int]:
    def temperature(key: str, value: object) -> int:
        # Here "2700k" is kelvin, not thousands.
        bare = value.strip().rstrip("Kk") if isinstance(value, str) else value
        return values.whole(key, as_number(bare), *KELVIN)

    before = table.problems
    kelvin = {
        component: table.get(f"{COMPONENTS[component]}_kelvin", temperature) or usual
        for component, usual in DEFAULT_KELVIN.items()
    }
    if kelvin[WARM] >= kelvin[COLD] and table.problems == before:
        table.problem(
            "warm_kelvin", f"must be under cold_kelvin, {kelvin[COLD]}; the warm LED is the lower"
        )
    return kelvin


def _current_limit(table: Table, chip: ChannelAllocator) -> tuple[float, float]:
    """Return the light's max_ma, and the highest current that the chip can set within it."""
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
    if max_ma + ROUNDING_MA < levels_ma[0]:
        table.problem("max_ma", f"is under the least that this {part} gives, {levels_ma[0]:.4g} mA")
    if given_ma and given_ma > levels_ma[-1] * 1.001:
        table.problem(
            "max_ma",
            f"is over the most that this {part} gives a channel; give {levels_ma[-1]:.4g} or less",
        )

    def highest(limit_ma: float) -> float:
        return max((ma for ma in levels_ma if ma <= limit_ma + ROUNDING_MA), default=levels_ma[0])

    full_ma = highest(min(max_ma, chip.part.rated_ma))
    if full_ma < highest(max_ma):
        table.note(
            "max_ma",
            f"is held to {full_ma:.4g} mA, the highest step of this {part} within its rating "
            f"of {chip.part.rated_ma:g} mA",
        )
    return max_ma, full_ma


def _balance(key: str, value: object, kind: Kind) -> dict[int, float]:
    """Return a factor from 0 to 1 for each colour component."""

    def share(item: object) -> float:
        percent = isinstance(item, str) and "%" in item
        scale = 100 if percent else 1
        return values.number(key, as_number(item, "%"), 0, scale) / scale

    shares = [share(item) for item in as_list(value)]
    if len(shares) == 1:
        return dict.fromkeys(_COMPONENTS.values(), shares[0])
    keys = _COLOUR_KEYS.get(kind, ("channels",))
    if len(shares) != len(keys) and (kind, len(shares)) != ("rgbw", 3):
        count = {2: "two", 3: "three"}.get(len(keys), "three or four")
        wanted = "one" if kind == "single" else f"{count}: {', '.join(keys)}"
        raise InvalidArgs(f"has {len(shares)} values; give {wanted}")
    return {_COMPONENTS[key]: share for key, share in zip(keys, shares, strict=False)}


def _export(key: str, value: object) -> str:
    name = values.text(key, value).strip()
    if not re.fullmatch(r"[\w:+-][\w:.+-]{0,62}", name, re.ASCII):
        raise InvalidArgs(
            f"{quote(name)} cannot be a name in /sys/class/leds; "
            'use up to 63 letters, digits and ":_.+-", as in "ledd::kbd_backlight"'
        )
    return name
