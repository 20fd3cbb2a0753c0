"""The live view of `ledctl watch`, with a swatch for each light, and a bar or its pixels."""

from contextlib import suppress
from itertools import islice
from shutil import get_terminal_size
from time import monotonic

from ledctl.client import Client
from ledctl.errors import LeddError
from ledctl.mirror import Mirror
from ledctl.models import Light, Pixels, Sample
from ledctl.ui import terminal, wording
from ledctl.ui.screen import Screen
from ledd_common.colour.srgb import on_screen

ABSENT = "ledd is not running; waiting for it"

_FRAME_S = 1 / 30
_EIGHTHS = " ▏▎▍▌▋▊▉"
_STATE_WIDTH = 34
_MOST_PIXELS = 256


def _steady_sample(light: Light) -> Sample:
    brightness = light.resting_brightness()
    return Sample(light.name, brightness, light.hex, moving=False, remaining_ms=0)


def _bar(brightness: float, width: int, code: str) -> str:
    whole, eighths = divmod(round(brightness / 100 * width * 8), 8)
    if terminal.has_unicode():
        blocks = "█" * whole + _EIGHTHS[eighths].strip()
        return f"▕{terminal.styled(blocks.ljust(width), code)}▏"
    hashes = "#" * (whole + 1 if eighths >= 4 else whole)
    return f"[{terminal.styled(hashes.ljust(width), code)}]"


def _cut(text: str, width: int) -> str:
    if terminal.width(text) <= width:
        return text
    text, mark = text[:width], "…" if terminal.has_unicode() else "~"
    while text and terminal.width(text) >= width:
        text = text[:-1]
    return text + mark if width > 0 else ""


def _dimmed(colour: str, brightness: float) -> str:
    return ";".join(map(str, on_screen(colour, brightness)))


def _pixels(pixels: Pixels, width: int) -> str:
    """One character for each pixel. Its shape tells lit from dark where there is no colour."""
    left, lit, dark, right = "▕█·▏" if terminal.has_unicode() else "[#.]"
    cells = [
        terminal.styled(lit, f"38;2;{_dimmed(colour, brightness)}") if brightness else dark
        for colour, brightness in zip(pixels.hex, pixels.brightness, strict=True)
    ]
    return left + "".join(cells) + " " * (width - len(cells)) + right


def _line(client: Client, light: Light, sample: Sample, name_width: int, columns: int) -> str:
    colour = "#ffffff" if light.kind == "single" else sample.hex
    dimmed = _dimmed(colour, sample.brightness)
    swatch = "    " if columns >= 60 else "  "
    room = columns - name_width - len(swatch) - 12
    bar_width = max(4, min(40, room - _STATE_WIDTH))
    bar = _bar(sample.brightness, bar_width, f"38;2;{_dimmed(colour, 100)}")
    if light.pixels:
        bar_width = max(bar_width, min(light.pixels, room - _STATE_WIDTH, _MOST_PIXELS))
        with suppress(LeddError):  # after a reload or a stop, the mirror will soon catch up
            bar = _pixels(client.sample_pixels(light.name, bar_width), bar_width)
    state = wording.state(light) + (" (falls short)" if light.shortfall else "")
    return (
        f"{terminal.pad(_cut(terminal.plain(light.name), name_width), name_width)} "
        f"{terminal.styled(swatch, f'48;2;{dimmed}')} "
        f"{bar}{sample.brightness:4.0f}%  {_cut(terminal.plain(state), room - bar_width)}"
    )


def _frame(client: Client, mirror: Mirror) -> tuple[list[str], bool]:
    """Return the lines to show, and whether any light in them is changing."""
    if not mirror.manager:
        return [f"{ABSENT}   (q to leave)"], False
    columns, lines = get_terminal_size()
    count = len(mirror.lights)
    # The title takes two lines, and "… and N more" takes a third if the lights do not all fit.
    fitting = count if count <= lines - 2 else max(0, lines - 3)
    lights = list(islice(mirror.lights.values(), fitting))
    samples = {light.name: _steady_sample(light) for light in lights}
    moving = [light.name for light in lights if light.may_move()]
    with suppress(LeddError):  # after a reload or a stop, the mirror will soon catch up
        samples |= {sample.name: sample for sample in client.sample(moving)}
    longest = max((terminal.width(terminal.plain(light.name)) for light in lights), default=0)
    name_width = min(longest, columns // 4)
    rows = [_line(client, light, samples[light.name], name_width, columns) for light in lights]
    if len(lights) < count:
        rows.append(terminal.plain(f"… and {count - len(lights)} more"))
    title = terminal.styled(
        terminal.plain(f"scene: {mirror.manager.active_scene or '-'}"), terminal.BOLD
    )
    return [f"{title}   (q to leave)", "", *rows], bool(moving)


def show(client: Client, mirror: Mirror, end_s: float) -> None:
    with Screen() as screen:
        drawn: list[str] = []
        while (start_s := monotonic()) < end_s:
            mirror.update()
            lines, moving = _frame(client, mirror)
            if lines != drawn or screen.needs_redraw:
                screen.draw(drawn := lines)
            if not screen.wait(start_s + _FRAME_S - monotonic()):
                return
            at_rest = not (moving or screen.needs_redraw)
            if at_rest and not screen.wait(min(end_s - monotonic(), 3600), mirror.fileno()):
                return
