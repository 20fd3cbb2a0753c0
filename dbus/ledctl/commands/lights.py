"""The commands that describe lights: list and get."""

import re
from collections.abc import Iterator

from ledctl.commands.arguments import TARGETS, Command, Invocation
from ledctl.models import Holder, Light
from ledctl.ui import terminal, wording
from ledd_common.looks import KEYS, ROW_DEFAULTS, in_words
from ledd_common.text import plural
from ledd_common.units import duration_text, percent_text


def _brightness_cell(light: Light) -> str:
    text = wording.fade(light.fade) if light.fade else percent_text(light.brightness)
    text += wording.dimming(light)
    if light.real_brightness is not None:
        text += f" (really {percent_text(light.real_brightness)})"
    return text


def _light_row(light: Light) -> list[str]:
    return [
        light.name,
        light.kind,
        ",".join(light.chips()),
        "on" if light.on else "off",
        _brightness_cell(light),
        in_words({"colors": light.colors}) or ("-" if light.kind == "single" else light.color),
        "-" if light.pattern == "none" else wording.pattern(light),
        light.holder or "-",
    ]


@Command()
def run_list(args: Invocation) -> None:
    known = args.client.catalogue()
    if args.json:
        terminal.print_json(known)
        return
    if not known.lights:
        print(
            terminal.wrap(
                'No lights yet. Add them to the config ("man ledd.toml"), then "ledctl reload".'
            )
        )
        return
    header = ("LIGHT", "KIND", "CHIP", "STATE", "BRIGHTNESS", "COLOR", "PATTERN", "CLAIM")
    terminal.print_table([_light_row(light) for light in known.lights], header)
    print()
    terminal.print_table(
        [(n, ", ".join(lights)) for n, lights in known.groups.items()], ("GROUP", "LIGHTS")
    )
    print()
    scenes = [f"{name} (active)" if name == known.active_scene else name for name in known.scenes]
    terminal.print_table(
        [("Scenes:", ", ".join(scenes) or "-"), ("Patterns:", ", ".join(known.patterns))]
    )


def _holder(claim: Holder) -> str:
    who = [claim.name, claim.label or claim.program, f"pid {claim.pid}" if claim.pid else ""]
    first, *rest = list(filter(None, who)) or [claim.owner]
    details = f" ({', '.join(rest)})" if rest else ""
    left = f", {duration_text(claim.remaining_ms)} left" if claim.remaining_ms else ""
    return f"{first}{details}, priority {claim.priority}{left}"


def _wiring(light: Light) -> Iterator[tuple[str, str]]:
    traits = [light.kind]
    if light.min_kelvin:
        traits.append(f"{light.min_kelvin}K to {light.max_kelvin}K")
    if light.pixels:
        traits.append(f"a row of {plural(light.pixels, 'pixel')}")
    if not light.dimmable:
        traits.append("on and off only")
    if light.follow:
        traits.append("follows other programs")
    yield "Light:", f"{light.name} ({', '.join(traits)})"
    yield from _chips(light)


def _chips(light: Light) -> Iterator[tuple[str, str]]:
    # On a strip, a row's channels are named for its pixels and a colour, such as "0-29/red".
    if light.pixels and re.fullmatch(r"[\d-]+\+?/\w+", light.channels[0]):
        ranges, _, _ = light.channels[0].rpartition("/")
        yield "Chip:", f"{light.chip}, {'pixels' if light.pixels > 1 else 'pixel'} {ranges}"
        return
    on_chip: dict[str, list[str]] = {}
    for channel, component in zip(light.channels, light.components, strict=True):
        colour = "" if component == "single" else f" ({component})"
        on_chip.setdefault(light.chip_of(channel), []).append(light.name_on_chip(channel) + colour)
    places = [f"{chip}, {' '.join(channels)}" for chip, channels in on_chip.items()]
    full = f"{light.full_ma:.4g} mA at full" if light.full_ma else ""
    if len(places) == 1:
        yield "Chip:", ", ".join(filter(None, [*places, full]))
        return
    yield from (("Chip:", place) for place in places)
    if full:
        yield "Current:", f"{full}, on the chips that set it"


def _state(light: Light) -> Iterator[tuple[str, str]]:
    if light.fault:
        yield "Fault:", light.fault
    yield "State:", "frames" if light.frames else "on" if light.on else "off"
    yield "Brightness:", percent_text(light.brightness)
    if light.dimmer < 100:
        yield "Dimmer:", percent_text(light.dimmer)
    if light.fade:
        yield "Fading:", wording.fade(light.fade)
    if light.real_brightness is not None:
        yield "Really:", f"{percent_text(light.real_brightness)}; {light.shortfall}"
    if light.colors:
        yield "Colors:", " ".join(light.colors)
    elif light.kind != "single":
        yield "Color:", light.hex if light.color == light.hex else f"{light.color} ({light.hex})"
    yield "Pattern:", wording.pattern(light)
    if light.pixels:
        for key in (key for key in ROW_DEFAULTS if key != "colors"):
            value = getattr(light, key)
            text = f"{value:g}" if isinstance(value, float) else str(value)
            yield f"{key.capitalize()}:", percent_text(value) if KEYS[key].unit == "%" else text
    covered = False
    for claim in light.claims:
        heading = "Held by:" if claim.covers else "Dimmed by:"
        dims = f", dimmer {percent_text(claim.dimmer)}" if claim.dimmer < 100 else ""
        yield "Waiting:" if covered else heading, _holder(claim) + dims
        covered = covered or claim.covers
    if covered:
        yield "Beneath:", wording.summary(light.base, light.kind)


@Command(
    TARGETS, epilog="The JSON is an object for one target that is one light, and else an array."
)
def run_get(args: Invocation) -> None:
    lights = args.client.lights(args.targets)
    if args.json:
        terminal.print_json(lights[0] if len(lights) == len(args.targets) == 1 else lights)
        return
    for number, light in enumerate(lights):
        if number:
            print()
        terminal.print_table([*_wiring(light), *_state(light)])
