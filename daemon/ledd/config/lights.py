"""The [light.NAME] tables, and the channels that they take from their chips."""

import re
from collections.abc import Sequence

from ledd.basics import limits
from ledd.basics.spec import COLD, COMPONENTS, SINGLE, WARM, WHITE, Channel
from ledd.chips.part import MILLIAMPS
from ledd.config.chips import ROUNDING_MA, ChannelAllocator, Chips
from ledd.config.in_use import InUse
from ledd.config.rows import read_channel_row, read_strip_row
from ledd.config.wiring import CHANNEL_KEYS, Wire, Wiring, read_chip, read_wiring
from ledd.lights.catalogue import ALL
from ledd.lights.light import Kind, LightConfig
from ledd_common import values
from ledd_common.colour.notation import KELVIN
from ledd_common.errors import InvalidArgs
from ledd_common.text import quote
from ledd_service.config.table import Table, as_list, as_number

DEFAULT_MAX_MA = 20.0
DEFAULT_KELVIN = {WARM: 2700, COLD: 6500}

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


def read_lights(top: Table, chips: Chips, in_use: InUse) -> dict[str, LightConfig | None]:
    """A light whose wiring is not known is None, so that what names it raises no further errors."""
    lights: dict[str, LightConfig | None] = {}
    exports: dict[str, Table] = {}
    for name, table in top.section("light").tables("light", limits.LIGHTS):
        table.expect("on_sleep", "on_stop")  # They are read once the patterns are known.
        light = lights[name] = _light(name, table, chips)
        if name == ALL:
            table.problem(None, '"all" is the group of every light; choose another name')
        if light and light.export and exports.setdefault(light.export, table) is not table:
            table.problem("export", f"another light is {quote(light.export)} too; rename one")
    for export, table in exports.items():
        if channel := in_use.channel_matching(export):
            table.problem(
                "export",
                f"light {quote(channel.light)} would drive it as {quote(channel.name)}, and ledd "
                "would feed itself; rename it, or use a group",
            )
    return lights


def _wiring(table: Table, chips: Chips) -> Wiring | None:
    chip = read_chip(table, chips)
    if chip and chip.transport.has_pixels:
        return read_strip_row(table, chip)
    read = read_channel_row if "pixels" in table.data else read_wiring
    return read(table, chip, chips)


def _light(name: str, table: Table, all_chips: Chips) -> LightConfig | None:
    if not (wiring := _wiring(table, all_chips)):
        return None
    chips, kind = wiring.chips, _kind(table, wiring)
    wiring.wires.extend(_stand_ins(wiring, kind))
    kernel_led = any(chip.transport.kernel_leds for chip in chips)
    follow = kernel_led and table.flag("follow")
    start = table.choice("start", ("off", "kernel")) if kernel_led else None
    if follow and len(chips) > 1:
        table.problem(
            "follow", "needs the whole light on one sysfs chip, to read its colour; remove it"
        )
    max_ma, full_mas = _current_limits(table, wiring)
    balance = table.get("balance", lambda key, value: _balance(key, value, kind)) or {}
    active_low = any(chip.transport.invertible for chip in chips) and table.flag("active_low")
    floor, dimmable = _floor(table), table.flag("dimmable", default=True)
    if floor >= 1 and not dimmable:
        table.problem("min_brightness", "means nothing on a light that is not dimmable; remove it")
    kelvin = _kelvin(table, kind)
    export = table.get("export", _export) or ""
    taken = []
    for wire, full_ma in zip(wiring.wires, full_mas, strict=True):
        component = SINGLE if kind == "single" else CHANNEL_KEYS[wire.key]
        usually_low = active_low and wire.chip.transport.invertible
        channel = Channel(
            name="",
            light=name,
            component=component,
            balance=balance.get(component, 1.0),
            full_level=full_ma or 1.0,
            active_low=usually_low if wire.active_low is None else wire.active_low,
            min_brightness=floor,
            dimmable=dimmable,
            kelvin=kelvin.get(component, 0),
            follow=follow,
            pixels=wire.pixels,
            chip=wire.chip.spec.name if len(chips) > 1 else "",
        )
        if wire.written is not None:
            with table.checking(key := "pixels" if wire.pixels else wire.key):
                channel = wire.chip.take(key, wire.written, channel)
        taken.append(channel)
    ring = any(channel.pixels for channel in taken) and table.flag("ring")
    table.finish()
    return LightConfig(
        name=name,
        chip=chips[0].spec.name,
        kind=kind,
        wiring=tuple(taken),
        max_ma=max_ma,
        full_ma=max(full_mas),
        export=export,
        kernel_led=kernel_led,
        starts_with_kernel=start == "kernel" if start else follow,
        ring=ring,
    )


def _stand_ins(wiring: Wiring, kind: Kind) -> list[Wire]:
    """Return wires for the channels that were reported missing, so that looks can be tried."""
    needed = _COLOUR_KEYS.get(kind, () if wiring.wires else ("channels",))
    present = {wire.key for wire in wiring.wires}
    return [Wire(key, wiring.chips[0], None) for key in needed if key not in present]


def _floor(table: Table) -> float:
    floor = table.number("min_brightness", 0, 99, "%") or 0.0
    if 0 < floor < 1:
        table.problem(
            "min_brightness", f"is a brightness from 1 to 99; did you mean {floor * 100:g}?"
        )
    return floor


def _kind(table: Table, wiring: Wiring) -> Kind:
    colours = wiring.keys - {"channels"}
    for chip in (chip for chip in wiring.chips if chip.part.one_level):
        levels = {(wire.key, wire.pixels) for wire in wiring.wires if wire.chip is chip}
        if len(levels) > 1 or any(channel.light for channel in chip.channels.values()):
            table.problem(
                "chip",
                f"the {chip.spec.part} drives all its channels at one level; "
                "give it one single-colour light",
            )
    if colours and "channels" in wiring.keys:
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
    kelvin = {
        component: table.get(f"{COMPONENTS[component]}_kelvin", temperature) or usual
        for component, usual in DEFAULT_KELVIN.items()
    }
    if kelvin[WARM] >= kelvin[COLD] and table.is_sound("warm_kelvin", "cold_kelvin"):
        table.problem(
            "warm_kelvin", f"must be under cold_kelvin, {kelvin[COLD]}; the warm LED is the lower"
        )
    return kelvin


def _current_limits(table: Table, wiring: Wiring) -> tuple[float, list[float]]:
    """Return the highest max_ma, and each wire's full current, or 0 where its chip sets none."""
    of_light = _max_ma(table, wiring.chips)
    of_wires = [(w.chip, _max_ma(w.limit, [w.chip]) if w.limit else of_light) for w in wiring.wires]
    full_mas = []
    for chip, limit_ma in of_wires:
        if chip.part.one_level:
            limit_ma = min(ma for other, ma in of_wires if other is chip)
        limit_ma = min(limit_ma, chip.part.rated_ma)
        full_mas.append(chip.step_within(limit_ma) if chip.levels_ma else 0.0)
    return max((ma for chip, ma in of_wires if chip.levels_ma), default=0.0), full_mas


def _max_ma(table: Table, chips: Sequence[ChannelAllocator]) -> float:
    """Read the limit of a light or of one channel, and check that its chips can keep it."""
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
    max_ma = given_ma or DEFAULT_MAX_MA
    for chip in (chip for chip in chips if chip.levels_ma):
        part, rated_ma = chip.spec.part, chip.part.rated_ma
        if max_ma + ROUNDING_MA < (least_ma := chip.levels_ma[0]):
            table.problem("max_ma", f"is under the least that this {part} gives, {least_ma:.4g} mA")
        elif given_ma and given_ma > (most_ma := chip.levels_ma[-1]) * 1.001:
            cure = f"give {most_ma:.4g} or less"
            table.problem("max_ma", f"is over the most that this {part} gives a channel; {cure}")
        elif (held_ma := chip.step_within(rated_ma)) < chip.step_within(max_ma):
            step = f"the highest step of this {part} within its rating of {rated_ma:g} mA"
            table.note("max_ma", f"is held to {held_ma:.4g} mA, {step}")
    return max_ma


def _balance(key: str, value: object, kind: Kind) -> dict[int, float]:
    """Return a factor from 0 to 1 for each colour component."""

    def share(item: object) -> float:
        percent = isinstance(item, str) and "%" in item
        scale = 100 if percent else 1
        return values.number(key, as_number(item, "%"), 0, scale) / scale

    shares = [share(item) for item in as_list(value)]
    if len(shares) == 1:
        return dict.fromkeys(CHANNEL_KEYS.values(), shares[0])
    keys = _COLOUR_KEYS.get(kind, ("channels",))
    whites_left_out = "blue" in keys and len(shares) == 3
    if len(shares) != len(keys) and not whites_left_out:
        count = {2: "two", 3: "three", 4: "three or four"}.get(len(keys), "three or five")
        wanted = "one" if kind == "single" else f"{count}: {', '.join(keys)}"
        raise InvalidArgs(f"has {len(shares)} values; give {wanted}")
    return {CHANNEL_KEYS[key]: share for key, share in zip(keys, shares, strict=False)}


def _export(key: str, value: object) -> str:
    name = values.text(key, value).strip()
    if not re.fullmatch(r"[\w:+-][\w:.+-]{0,62}", name, re.ASCII):
        raise InvalidArgs(
            f"{quote(name)} cannot be a name in /sys/class/leds; "
            'use up to 63 letters, digits and ":_.+-", as in "ledd::kbd_backlight"'
        )
    return name
