"""The live view of `ledctl watch`, with a swatch for each light, and a bar or its pixels."""

from contextlib import suppress
from itertools import islice
from shutil import get_terminal_size
from time import monotonic

from ledctl.client import Client
from ledctl.errors import LeddError
from ledctl.mirror import Mirror
from ledctl.models import Light
from ledctl.ui import terminal, wording
from ledctl.ui.screen import Screen
from ledd_common.colour.srgb import on_screen

ABSENT = "ledd is not running; waiting for it"

_FRAME_S = 1 / 30
_EIGHTHS = " ▏▎▍▌▋▊▉"
_STATE_WIDTH = 34
_MOST_PIXELS = 256
_FRAMES_PER_CALL = 8  # Waking the service costs it more than drawing a frame does.

Swatches = dict[str, list[bytes]]  # of one frame, by light


def _read(swatch: bytes) -> tuple[str, float]:
    """Return its colour and its brightness."""
    return f"#{swatch[:3].hex()}", swatch[3] / 2.55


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


def _pixels(swatches: list[bytes], width: int) -> str:
    """One character for each pixel. Its shape tells lit from dark where there is no colour."""
    left, lit, dark, right = "▕█·▏" if terminal.has_unicode() else "[#.]"
    picked = min(width, len(swatches))
    shades = (_read(swatches[n * len(swatches) // picked]) for n in range(picked))
    cells = [
        terminal.styled(lit, f"38;2;{_dimmed(colour, brightness)}") if brightness else dark
        for colour, brightness in shades
    ]
    return left + "".join(cells) + " " * (width - len(cells)) + right


def _line(light: Light, swatches: list[bytes], name_width: int, columns: int) -> str:
    """Without swatches, the light is taken to be at rest."""
    colour, brightness = _read(swatches[0]) if swatches else (light.hex, light.resting_brightness())
    colour = "#ffffff" if light.kind == "single" else colour
    dimmed = _dimmed(colour, brightness)
    swatch = "    " if columns >= 60 else "  "
    room = columns - name_width - len(swatch) - 12
    bar_width = max(4, min(40, room - _STATE_WIDTH))
    bar = _bar(brightness, bar_width, f"38;2;{_dimmed(colour, 100)}")
    if light.pixels:
        bar_width = max(bar_width, min(light.pixels, room - _STATE_WIDTH, _MOST_PIXELS))
        bar = _pixels(swatches[1:], bar_width)
    state = wording.state(light) + (" (falls short)" if light.shortfall else "")
    return (
        f"{terminal.pad(_cut(terminal.plain(light.name), name_width), name_width)} "
        f"{terminal.styled(swatch, f'48;2;{dimmed}')} "
        f"{bar}{brightness:4.0f}%  {_cut(terminal.plain(state), room - bar_width)}"
    )


def _next_frames(client: Client, lights: list[Light], columns: int) -> list[Swatches]:
    asked = [light.name for light in lights if light.pixels or light.may_move()]
    with suppress(LeddError):  # after a reload or a stop, the mirror will soon catch up
        if asked:
            most = min(columns, _MOST_PIXELS)
            # What another program will send cannot be fetched ahead.
            count = 1 if any(light.frames for light in lights) else _FRAMES_PER_CALL
            found = iter(client.sample_swatches(asked, most, count))
            return [dict(zip(asked, found, strict=False)) for _ in range(count)]
    return [{}]


def _frame(client: Client, mirror: Mirror, ahead: dict[int, Swatches]) -> tuple[list[str], bool]:
    """Return the lines to show, and whether any light in them is changing.

    `ahead` keeps the frames that were fetched, by their numbers since the clock began.
    """
    if not mirror.manager:
        return [f"{ABSENT}   (q to leave)"], False
    columns, lines = get_terminal_size()
    count = len(mirror.lights)
    # The title takes two lines, and "… and N more" takes a third if the lights do not all fit.
    fitting = count if count <= lines - 2 else max(0, lines - 3)
    lights = list(islice(mirror.lights.values(), fitting))
    number, moving = int(monotonic() / _FRAME_S), any(light.may_move() for light in lights)
    if number not in ahead or not moving:
        ahead.clear()
        ahead.update(enumerate(_next_frames(client, lights, columns), number))
    swatches = ahead[number]
    longest = max((terminal.width(terminal.plain(light.name)) for light in lights), default=0)
    name_width = min(longest, columns // 4)
    rows = [_line(light, swatches.get(light.name, []), name_width, columns) for light in lights]
    if len(lights) < count:
        rows.append(terminal.plain(f"… and {count - len(lights)} more"))
    title = terminal.plain(f"scene: {mirror.manager.active_scene or '-'}")
    return [f"{terminal.styled(title, terminal.BOLD)}   (q to leave)", "", *rows], moving


def show(client: Client, mirror: Mirror, end_s: float) -> None:
    with Screen() as screen:
        ahead: dict[int, Swatches] = {}
        while (start_s := monotonic()) < end_s:
            if mirror.update() or screen.needs_redraw:
                ahead.clear()
            lines, moving = _frame(client, mirror, ahead)
            screen.draw(lines)
            if not screen.wait(start_s + _FRAME_S - monotonic()):
                return
            at_rest = not (moving or screen.needs_redraw)
            if at_rest and not screen.wait(min(end_s - monotonic(), 3600), mirror.fileno()):
                return
