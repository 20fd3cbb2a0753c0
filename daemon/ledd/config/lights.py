"""The [light.NAME] tables, and the channels that they take from their chips."""

import re
from collections.abc import Mapping, Sequence

from ledd.basics import limits
from ledd.basics.spec import COLD, COMPONENTS, SINGLE, WARM, WHITE, Channel, ChipSpec
from ledd.chips.part import MILLIAMPS
from ledd.config.channel_rows import read_channel_row
from ledd.config.chips import ROUNDING_MA, ChannelAllocator
from ledd.config.in_use import InUse
from ledd.config.rows import read_row, strip_of
from ledd.config.wiring import Wiring, read_wiring, with_partners
from ledd.lights.catalogue import ALL
from ledd.lights.light import Kind, LightConfig
from ledd_common import values
from ledd_common.colour.notation import KELVIN
from ledd_common.errors import InvalidArgs, LeddError
from ledd_common.text import quote
from ledd_service.config.table import Table, as_flag, as_list, as_number

DEFAULT_MAX_MA = 20.0
DEFAULT_KELVIN = {WARM: 2700, COLD: 6500}

_COMPONENTS = {"channels" if n == SINGLE else key: n for n, key in enumerate(COMPONENTS)}
# The keys of each kind that has colours, in the order of its balance.
_COLOUR_KEYS: dict[Kind, tuple[str, ...]] = {
    "red-green": ("red", "green"),
    "rgb": ("red", "green", "blue"),
    "rgbw": ("red", "green", "blue", "white"),
    "tunable-white": ("warm", "cold"),
    "rgbww": ("red", "green", "blue", "warm", "cold"),
}
_KINDS_ADVICE = (
    "red, green and blue; red and green; warm and cold; or channels for one colour. "
    "Red, green and blue may have white, or warm and cold, beside them"
)


def read_lights(
    top: Table, specs: Mapping[str, ChipSpec | None], in_use: InUse
) -> tuple[tuple[ChipSpec, ...], dict[str, LightConfig | None]]:
    """Return the chips with their channels assigned, and the lights.

    A light with a mistake is None, so that scenes and groups that name it raise no further errors.
    """
    chips = {name: ChannelAllocator(spec, in_use) for name, spec in specs.items() if spec}
    all_chips = {name: chips.get(name) for name in specs}
    lights: dict[str, LightConfig | None] = {}
    exports: dict[str, Table] = {}
    for name, table in top.section("light").tables("light", limits.LIGHTS):
        table.expect("on_sleep", "on_stop")  # They are read once the patterns are known.
        if name == ALL:
            table.problem(None, '"all" is the group of every light; choose another name')
        if strip := strip_of(table, all_chips):
            wiring = read_row(table, _COMPONENTS, strip)
        elif "pixels" in table.data:
            wiring = read_channel_row(table, _COMPONENTS, all_chips)
        else:
            wiring = read_wiring(table, _COMPONENTS, all_chips)
        light = lights[name] = _light(name, table, wiring) if wiring else None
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
    finished = [chip.finished(section.within(name)) for name, chip in chips.items()]
    return tuple(with_partners(chip, finished) for chip in finished), lights


def _light(name: str, table: Table, wiring: Wiring) -> LightConfig:
    chips = wiring.chips
    kind = _kind(table, wiring)
    kernel_led = any(chip.transport.kernel_leds for chip in chips)
    follow, start = False, "off"
    if kernel_led:
        follow = bool(table.get("follow", as_flag))
        start = table.choice("start", ("off", "kernel")) or ("kernel" if follow else "off")
    if follow and len(chips) > 1:
        table.problem(
            "follow", "needs the whole light on one sysfs chip, to read its colour; remove it"
        )

    max_ma, full_mas = _limits_of_wires(table, wiring)
    balance = table.get("balance", lambda key, value: _balance(key, value, kind)) or {}
    defaults = _channel_defaults(name, table, chips)._replace(follow=follow)
    kelvin = _kelvin(table, kind)
    export = table.get("export", _export) or ""
    taken = []
    for wire, full_ma in zip(wiring.wires, full_mas, strict=True):
        key, chip, written, active_low, pixels, _limit = wire
        component = SINGLE if kind == "single" else _COMPONENTS[key]
        if active_low is None:
            active_low = defaults.active_low and chip.transport.invertible
        channel = defaults._replace(
            component=component,
            balance=balance.get(component, 1.0),
            full_level=full_ma or 1.0,
            active_low=active_low,
            kelvin=kelvin.get(component, 0),
            pixels=pixels,
            chip=chip.spec.name if len(chips) > 1 else "",
        )
        key = "pixels" if pixels else key  # under which a mistake is reported
        try:
            taken.append(chip.take(key, written, channel))
        except LeddError as error:
            table.problem(key, error.reason if error.keys == (key,) else str(error))
        except ValueError as error:
            table.problem(key, str(error))
    ring = any(channel.pixels for channel in taken) and bool(table.get("ring", as_flag))
    table.finish()
    return LightConfig(
        name,
        chips[0].spec.name,
        kind,
        tuple(taken),
        max_ma,
        max(full_mas, default=0.0),
        export,
        kernel_led,
        start == "kernel",
        ring,
    )


def _channel_defaults(name: str, table: Table, chips: Sequence[ChannelAllocator]) -> Channel:
    """Return a channel with the settings that all the channels of this light share."""
    invertible = any(chip.transport.invertible for chip in chips)
    active_low = invertible and bool(table.get("active_low", as_flag))
    floor = table.number("min_brightness", 0, 99, "%") or 0.0
    dimmable = table.get("dimmable", as_flag) is not False
    if 0 < floor < 1:
        table.problem(
            "min_brightness", f"is a brightness from 1 to 99; did you mean {floor * 100:g}?"
        )
    elif floor and not dimmable:
        table.problem("min_brightness", "means nothing on a light that is not dimmable; remove it")
    return Channel("", name, active_low=active_low, min_brightness=floor, dimmable=dimmable)


def _kind(table: Table, wiring: Wiring) -> Kind:
    keys = wiring.keys
    colours = keys - {"channels"}
    for chip in wiring.chips:
        own_colours = colours & {wire.key for wire in wiring.wires if wire.chip is chip}
        in_use = any(channel.light for channel in chip.channels.values())
        own_pixels = {wire.pixels for wire in wiring.wires if wire.chip is chip}
        if chip.part.one_level and (len(own_colours) > 1 or len(own_pixels) > 1 or in_use):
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
        # Two or three keys of the five are more likely a slip than the start of such a light.
        if colours <= set(own) and (kind != "rgbww" or len(colours) > 3):
            if missing := [key for key in own if key not in colours]:
                table.problem(missing[0], f"is missing; give {_KINDS_ADVICE}")
            return kind
    table.problem(None, f"has no kind with {', '.join(sorted(colours))}; give {_KINDS_ADVICE}")
    return "tunable-white"


def _kelvin(table: Table, kind: Kind) -> dict[int, int]:
    """Return the temperatures of the light's white LEDs, by component."""

    def temperature(key: str, value: object) -> int:
        # Here "2700k" is kelvin, not thousands.
        bare = value.strip().rstrip("Kk") if isinstance(value, str) else value
        return values.whole(key, as_number(bare), *KELVIN)

    if kind == "rgbw":
        return {WHITE: table.get("white_kelvin", temperature) or 0}
    if "warm" not in _COLOUR_KEYS.get(kind, ()):
        return {}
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


def _limits_of_wires(table: Table, wiring: Wiring) -> tuple[float, list[float]]:
    """Return the highest max_ma, and each wire's full current, or 0 where its chip sets none."""
    of_light = _current_limits(table, wiring.chips)
    found = [_current_limits(w.limit, [w.chip]) if w.limit else of_light for w in wiring.wires]
    wired = [
        (wire.chip, max_ma, full_ma[wire.chip]) if wire.chip in full_ma else (wire.chip, 0.0, 0.0)
        for wire, (max_ma, full_ma) in zip(wiring.wires, found, strict=True)
    ]
    full_mas = [
        min(ma for other, _, ma in wired if other is chip) if chip.part.one_level else full_ma
        for chip, _, full_ma in wired
    ]
    return max((max_ma for _, max_ma, _ in wired), default=0.0), full_mas


def _current_limits(
    table: Table, chips: Sequence[ChannelAllocator]
) -> tuple[float, dict[ChannelAllocator, float]]:
    """Return the table's max_ma, and the highest current within it of each chip that sets one."""
    given_ma = table.number("max_ma", 0.01, 1000, "mA")
    unregulated = [chip.spec for chip in chips if chip.part.unit != MILLIAMPS]
    if given_ma and len(unregulated) == len(chips):
        instead = "give its chip a budget_ma" if chips[0].transport.has_pixels else "use a resistor"
        table.problem(
            "max_ma",
            f"cannot be kept, as the {unregulated[0].part} driver sets no current; "
            f"remove it and {instead}",
        )
    elif given_ma and unregulated:
        names = " and ".join(quote(spec.name) for spec in unregulated)
        table.note("max_ma", f"does not hold on chip {names}, where a resistor sets the current")
    regulators = [chip for chip in chips if chip.levels_ma]
    if not regulators:
        return 0.0, {}

    max_ma = given_ma or DEFAULT_MAX_MA
    coarsest = max(regulators, key=lambda chip: chip.levels_ma[0])
    if max_ma + ROUNDING_MA < (least_ma := coarsest.levels_ma[0]):
        table.problem(
            "max_ma", f"is under the least that this {coarsest.spec.part} gives, {least_ma:.4g} mA"
        )
    weakest = min(regulators, key=lambda chip: chip.levels_ma[-1])
    if given_ma and given_ma > (most_ma := weakest.levels_ma[-1]) * 1.001:
        table.problem(
            "max_ma",
            f"is over the most that this {weakest.spec.part} gives a channel; "
            f"give {most_ma:.4g} or less",
        )
    return max_ma, {chip: _full_ma(table, chip, max_ma) for chip in regulators}


def _full_ma(table: Table, chip: ChannelAllocator, max_ma: float) -> float:
    def highest(limit_ma: float) -> float:
        within = (ma for ma in chip.levels_ma if ma <= limit_ma + ROUNDING_MA)
        return max(within, default=chip.levels_ma[0])

    full_ma = highest(min(max_ma, chip.part.rated_ma))
    if full_ma < highest(max_ma):
        table.note(
            "max_ma",
            f"is held to {full_ma:.4g} mA, the highest step of this {chip.spec.part} within its "
            f"rating of {chip.part.rated_ma:g} mA",
        )
    return full_ma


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
    whites_left_out = "blue" in keys and len(shares) == 3
    if len(shares) != len(keys) and not whites_left_out:
        count = {2: "two", 3: "three", 4: "three or four"}.get(len(keys), "three or five")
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
