"""The command trace."""

from argparse import ArgumentParser, Namespace

from ledctl.client import Client
from ledctl.commands import arguments
from ledctl.models import ChannelTrace
from ledctl.traces.flicker import Flicker
from ledctl.traces.plot import summarise, to_svg
from ledctl.traces.vcd import to_vcd
from ledctl.ui import terminal
from ledd_common.errors import Failed
from ledd_common.text import quote


def define_trace(parser: ArgumentParser) -> None:
    parser.epilog = "Without a file it prints each channel's mean, peak and flicker."
    add = parser.add_argument
    target = add("target", metavar="TARGET", nargs="?", default="all", help="default: all")
    arguments.completes(target, "target")
    arguments.add_duration(parser, "default: 3s", 3000)
    arguments.add_file(parser, "--svg", "write a plot of each channel's current")
    arguments.add_file(parser, "--vcd", "write a dump for PulseView or GTKWave")


def _frequency(hz: float | None) -> str:
    if hz is None:
        return "?"
    if hz == 0:
        return "-"
    return f"{hz:.0f} Hz" if hz >= 100 else f"{hz:.3g} Hz"


def _flicker(flicker: Flicker) -> list[str]:
    verdict = {True: "low risk", False: "over the line", None: "unknown"}[flicker.low_risk]
    return [f"{flicker.modulation:g}%", _frequency(flicker.frequency_hz), verdict]


def _row(channel: ChannelTrace, length_ns: int) -> list[str]:
    [(peak, mean)] = summarise(channel, length_ns, bins=1)
    levels = [f"{value:.3f} mA" if channel.unit else f"{value:.1%}" for value in (mean, peak)]
    changes = str(max(0, len(channel.values) - 1))
    where = [channel.light, channel.chip, channel.channel]
    return [*where, *levels, changes, *_flicker(channel.flicker)]


def _record(args: Namespace) -> list[ChannelTrace]:
    with Client(args.session) as client:
        lights = {sample.name for sample in client.sample(args.target)}
        return [channel for channel in client.trace(args.for_ms) if channel.light in lights]


def run_trace(args: Namespace) -> None:
    for path in filter(None, (args.svg, args.vcd)):
        if not path.parent.is_dir():
            raise Failed(f"cannot write {quote(str(path))}: its folder does not exist")
    channels = _record(args)
    length_ns = round(args.for_ms) * 1_000_000
    try:
        if args.svg:
            args.svg.write_text(to_svg(channels, length_ns), "utf-8")
        if args.vcd:
            args.vcd.write_text(to_vcd(channels, length_ns), "ascii")
    except OSError as error:
        raise Failed(
            f"cannot write {quote(str(error.filename or ''))}: {error.strerror}"
        ) from error
    if args.json:
        terminal.print_json(channels)
    elif not (args.svg or args.vcd):
        header: tuple[str, ...] = ("LIGHT", "CHIP", "CHANNEL", "MEAN", "PEAK", "CHANGES")
        header += ("MODULATION", "FREQUENCY", "IEEE 1789")
        terminal.print_table([_row(channel, length_ns) for channel in channels], header)
