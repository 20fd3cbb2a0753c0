"""ledctl get."""

from argparse import ArgumentParser, Namespace

from ledctl import output
from ledctl.client import Client
from ledctl.commands import arguments
from ledctl.models import Holder, Light


def define(parser: ArgumentParser, verb: str) -> None:
    light = parser.add_argument("light", metavar="LIGHT", type=str.strip, help="a light's name")
    arguments.named(light, "light")
    parser.set_defaults(run=run)


def _holder(claim: Holder) -> str:
    who = f"pid {claim.pid}" if claim.pid else claim.owner
    left = f", {output.duration(claim.remaining_ms)} left" if claim.remaining_ms else ""
    return f"{f'{claim.label} ({who})' if claim.label else who}, priority {claim.priority}{left}"


def _rows(light: Light) -> list[tuple[str, str]]:
    full = f", {light.full_ma:.4g} mA at full" if light.full_ma else ""
    rows = [
        ("Light:", f"{light.name} ({light.kind})"),
        ("Chip:", f"{light.chip}, {' '.join(light.channels)}{full}"),
        ("State:", "on" if light.on else "off"),
        ("Brightness:", output.percent(light.brightness)),
    ]
    if light.kind != "single":
        rows.append(
            ("Color:", light.hex if light.color == light.hex else f"{light.color} ({light.hex})")
        )
    rows.append(("Pattern:", output.pattern(light)))
    for number, claim in enumerate(light.claims):
        rows.append(("Waiting:" if number else "Held by:", _holder(claim)))
    if light.claims:
        rows.append(("Beneath:", output.summary(light.base, light.kind)))
    return rows


def run(args: Namespace) -> None:
    with Client(args.session) as client:
        light = client.get(args.light)
    if args.json:
        output.print_json(light)
    else:
        output.print_table(_rows(light))
