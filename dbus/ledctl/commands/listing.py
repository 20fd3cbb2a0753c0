"""ledctl list."""

from argparse import ArgumentParser, Namespace

from ledctl import output, wording
from ledctl.client import Client
from ledctl.models import Light
from ledctl.terminal import wrap


def define(parser: ArgumentParser, verb: str) -> None:
    parser.set_defaults(run=run)


def _brightness(light: Light) -> str:
    text = wording.fade(light.fade) if light.fade else wording.percent(light.brightness)
    if light.dimmer < 100:
        text += f" (dimmer {wording.percent(light.dimmer)})"
    if light.real_brightness is not None:
        text += f" (really {wording.percent(light.real_brightness)})"
    return text


def _row(light: Light) -> list[str]:
    return [
        light.name,
        light.kind,
        light.chip,
        "on" if light.on else "off",
        _brightness(light),
        "-" if light.kind == "single" else light.color,
        "-" if light.pattern == "none" else wording.pattern(light),
        light.holder or "-",
    ]


def run(args: Namespace) -> None:
    with Client(args.session) as client:
        known = client.catalogue()
    if args.json:
        output.print_json(known)
        return
    if not known.lights:
        print(
            wrap('No lights yet. Add them to the config ("man ledd.toml"), then "ledctl reload".')
        )
        return
    header = ("LIGHT", "KIND", "CHIP", "STATE", "BRIGHTNESS", "COLOR", "PATTERN", "CLAIM")
    output.print_table([_row(light) for light in known.lights], header)
    print()
    output.print_table(
        [(n, ", ".join(lights)) for n, lights in known.groups.items()], ("GROUP", "LIGHTS")
    )
    print()
    scenes = [f"{name} (active)" if name == known.active_scene else name for name in known.scenes]
    output.print_table(
        [("Scenes:", ", ".join(scenes) or "-"), ("Patterns:", ", ".join(known.patterns))]
    )
