"""Draws a trace as an SVG plot, with a lane for each channel."""

from bisect import bisect
from collections.abc import Sequence
from html import escape
from itertools import pairwise
from math import floor, log10

from ledctl.models import ChannelTrace
from ledd_common.text import printable

_LEFT, _WIDTH, _RIGHT = 150, 680, 70
_TOP, _LANE, _GAP = 34, 44, 14
_COLOURS = {
    "red": "#d62728",
    "green": "#1a9641",
    "blue": "#1f5fd6",
    "white": "#666",
    "warm": "#e08214",
    "cold": "#4a90b8",
    "single": "#b8860b",
}
_MEAN_OVER_NS = 20_000_000  # a whole number of PWM periods at the usual rates


def summarise(channel: ChannelTrace, length_ns: int, bins: int) -> list[tuple[float, float]]:
    """Cut the trace into `bins` equal spans, and return the peak and the mean of each."""
    spans, times = [], [*channel.times_ns, length_ns]
    for start, end in pairwise(number * length_ns / bins for number in range(bins + 1)):
        within = range(max(0, bisect(channel.times_ns, start) - 1), bisect(channel.times_ns, end))
        overlaps = [(min(end, times[n + 1]) - max(start, times[n]), n) for n in within]
        shown = [(overlap, channel.values[n]) for overlap, n in overlaps if overlap > 0]
        mean = sum(overlap * value for overlap, value in shown) / (end - start)
        spans.append((max((value for _, value in shown), default=0.0), mean))
    return spans


def _text(x: float, y: float, text: str, attributes: str = "") -> str:
    return f'<text x="{x:g}" y="{y:g}" {attributes}>{escape(printable(text))}</text>'


def _staircase(values: Sequence[float], base: float, scale: float) -> str:
    step = _WIDTH / len(values)
    ys = [round(base - value * scale, 1) for value in values]
    points = [(float(_LEFT), ys[0])]
    for number, (before, y) in enumerate(pairwise(ys), 1):
        if y != before:
            x = _LEFT + number * step
            points += [(x, before), (x, y)]
    points.append((_LEFT + _WIDTH, ys[-1]))
    return " ".join(f"{x:.5g},{y:g}" for x, y in points)


def _lane(channel: ChannelTrace, length_ns: int, top: float, highest: float) -> list[str]:
    base = top + _LANE
    scale = _LANE / (highest or 1)
    colour = _COLOURS.get(channel.component, "#666")
    peaks = [high for high, _ in summarise(channel, length_ns, _WIDTH)]
    bins = max(1, min(_WIDTH, length_ns // _MEAN_OVER_NS))
    means = [mean for _, mean in summarise(channel, length_ns, bins)]
    outline = f"{_LEFT},{base} {_staircase(peaks, base, scale)} {_LEFT + _WIDTH},{base}"
    line = _staircase(means, base, scale)
    left, right = _LEFT - 10, _LEFT + _WIDTH + 6
    source = f"{channel.chip} {channel.channel}"
    full_scale = f"{highest:.3g} mA" if channel.unit else f"{100 * highest:.3g} %"
    return [
        _text(left, top + 20, channel.light[:20], 'text-anchor="end" font-weight="bold"'),
        _text(left, top + 35, source[:24], 'text-anchor="end" fill="#555"'),
        _text(right, top + 9, full_scale, 'fill="#555"'),
        _text(right, base, "0", 'fill="#555"'),
        f'<path d="M{_LEFT} {base}h{_WIDTH}" stroke="#999"/>',
        f'<polygon points="{outline}" fill="{colour}" fill-opacity="0.2"/>',
        f'<polyline points="{line}" fill="none" stroke="{colour}" stroke-width="1.5"/>',
    ]


def _time_axis(length_ns: int, bottom: float) -> list[str]:
    decade = 10 ** floor(log10(length_ns / 4))
    tick_ns = next(
        decade * factor for factor in (1, 2, 5, 10) if length_ns / (decade * factor) <= 8
    )
    parts = []
    for time_ns in range(0, length_ns + 1, tick_ns):
        x = round(_LEFT + time_ns * _WIDTH / length_ns, 1)
        label = f"{time_ns / 1e9:g} s" if length_ns >= 1e9 else f"{time_ns / 1e6:g} ms"
        parts.append(f'<path d="M{x} {_TOP}V{bottom}" stroke="#e4e4e4"/>')
        parts.append(_text(x, bottom + 14, label, 'text-anchor="middle" fill="#555"'))
    return parts


def to_svg(channels: Sequence[ChannelTrace], length_ns: int) -> str:
    bottom = _TOP + len(channels) * (_LANE + _GAP) - _GAP + 4
    width, height = _LEFT + _WIDTH + _RIGHT, bottom + 26
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" '
        f'height="{height}" font-family="sans-serif" font-size="12">',
        f'<rect width="{width}" height="{height}" fill="#fff"/>',
        _text(_LEFT, 20, "Current of each channel. Shaded: the peak. Line: the average."),
        *_time_axis(length_ns, bottom),
    ]
    for number, channel in enumerate(channels):
        # A light's channels share one scale, so that the plot shows the mix of its colour.
        highest = max(max(c.values, default=0) for c in channels if c.light == channel.light)
        parts += _lane(channel, length_ns, _TOP + number * (_LANE + _GAP), highest)
    return "\n".join([*parts, "</svg>\n"])
