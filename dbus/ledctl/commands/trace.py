"""The command trace."""

from pathlib import Path

from ledctl.commands.arguments import Argument, Command, Invocation, duration
from ledctl.models import ChannelTrace
from ledctl.traces.plot import summarise, to_svg
from ledctl.traces.vcd import to_vcd
from ledctl.ui import terminal
from ledd_common.errors import Failed
from ledd_common.text import quote


def _frequency(hz: float | None) -> str:
    if hz is None:
        return "?"
    if hz == 0:
        return "-"
    return f"{hz:.0f} Hz" if hz >= 100 else f"{hz:.3g} Hz"


def _row(channel: ChannelTrace, length_ns: int) -> list[str]:
    [(peak, mean)], flicker = summarise(channel, length_ns, bins=1), channel.flicker
    where = [channel.light, channel.chip, channel.channel]
    levels = [f"{value:.3f} mA" if channel.unit else f"{value:.1%}" for value in (mean, peak)]
    changes = str(max(0, len(channel.values) - 1))
    risk = {True: "low risk", False: "over the line", None: "unknown"}[flicker.low_risk]
    depth, rate = f"{flicker.modulation:g}%", _frequency(flicker.frequency_hz)
    return [*where, *levels, changes, depth, rate, risk]


@Command(
    Argument("[TARGET]", "default: all", default="all"),
    duration("default: 3s", 3000),
    Argument("--svg FILE", "write a plot of each channel's current", Path),
    Argument("--vcd FILE", "write a dump for PulseView or GTKWave", Path),
    epilog="Without a file it prints each channel's mean, peak and flicker.",
)
def run_trace(args: Invocation) -> None:
    files = [(path, write) for path, write in ((args.svg, to_svg), (args.vcd, to_vcd)) if path]
    for path, _ in files:
        if not path.parent.is_dir():
            raise Failed(f"cannot write {quote(str(path))}: its folder does not exist")
    lights = {sample.name for sample in args.client.sample(args.target)}
    channels = [channel for channel in args.client.trace(args.for_ms) if channel.light in lights]
    length_ns = round(args.for_ms) * 1_000_000
    for path, write in files:
        try:
            path.write_text(write(channels, length_ns), "utf-8")
        except OSError as error:
            raise Failed(f"cannot write {quote(str(path))}: {error.strerror}") from error
    if args.json:
        terminal.print_json(channels)
    elif not files:
        header: tuple[str, ...] = ("LIGHT", "CHIP", "CHANNEL", "MEAN", "PEAK", "CHANGES")
        header += ("MODULATION", "FREQUENCY", "IEEE 1789")
        terminal.print_table([_row(channel, length_ns) for channel in channels], header)
