"""ledctl watch."""

import os
import signal
import sys
import time
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from shutil import get_terminal_size

from ledctl import output
from ledctl.client import Client
from ledctl.commands import arguments
from ledctl.models import Catalogue, Light, Sample
from ledd_common.text import printable

_FRAME_S = 1 / 30
_EIGHTHS = " ▏▎▍▌▋▊▉"
_ENTER, _LEAVE = "\x1b[?1049h\x1b[?25l\x1b[?7l", "\x1b[?7h\x1b[?25h\x1b[?1049l"


def define(parser: ArgumentParser, verb: str) -> None:
    parser.epilog = "Where the output is no terminal, it prints a line for each change."
    parser.add_argument(
        "--for", dest="limit", type=arguments.duration, metavar="D", help="then stop"
    )
    parser.set_defaults(run=run)


def _state(light: Light) -> str:
    holder = output.holder(light)
    held = f" [{holder}]" if holder else ""
    return printable(output.summary(light, light.kind) + held)


def _row(light: Light, sample: Sample, name_width: int, bar_width: int) -> str:
    rgb = bytes.fromhex(sample.hex[1:])
    # sRGB values are close to perceptual, so scaling them by L* looks about right.
    dimmed = ";".join(str(round(byte * sample.brightness / 100)) for byte in rgb)
    whole, part = divmod(round(sample.brightness / 100 * bar_width * 8), 8)
    bar = ("█" * whole + _EIGHTHS[part].strip()).ljust(bar_width)
    return (
        f"{output.pad(printable(light.name), name_width)}  "
        f"{output.styled('    ', f'48;2;{dimmed}')} "
        f"▕{output.styled(bar, '38;2;' + ';'.join(map(str, rgb)))}▏"
        f"{sample.brightness:4.0f}%  {_state(light)}"
    )


def _draw(known: Catalogue, samples: list[Sample]) -> None:
    columns, lines = get_terminal_size()
    name_width = max((output.width(light.name) for light in known.lights), default=0)
    bar_width = max(8, min(40, columns - name_width - 48))
    lights = {light.name: light for light in known.lights}
    rows = [_row(lights[s.name], s, name_width, bar_width) for s in samples if s.name in lights]
    if len(rows) > lines - 2:
        shown = max(0, lines - 3)
        rows[shown:] = [f"… and {len(rows) - shown} more"]
    title = output.styled(printable(f"scene: {known.active_scene or '-'}"), "1")
    frame = "\x1b[K\n".join([f"{title}   (Ctrl-C to leave)", "", *rows])
    print(f"\x1b[H{frame}\x1b[J", end="", flush=True)


def _pause(*_: object) -> None:
    os.write(1, _LEAVE.encode())
    os.kill(os.getpid(), signal.SIGSTOP)
    os.write(1, _ENTER.encode())


def _show_live(client: Client, end_s: float) -> None:
    signal.signal(signal.SIGTSTP, _pause)
    print(_ENTER, end="")
    try:
        known = client.catalogue()
        while time.monotonic() < end_s:
            samples = client.sample()
            _draw(known, samples)
            if moving := any(sample.moving for sample in samples):
                time.sleep(_FRAME_S)
            # At rest it still draws now and then, to follow the window's size.
            if client.wait_for_change(0 if moving else max(0, min(1, end_s - time.monotonic()))):
                known = client.catalogue()
    finally:
        print(_LEAVE, end="", flush=True)


def _print_changes(client: Client, end_s: float, as_json: bool) -> None:
    printed: dict[str, str] = {}
    scene = ""
    while (left_s := end_s - time.monotonic()) > 0:
        known = client.catalogue()
        if known.active_scene not in ("", scene) and not as_json:
            print(printable(f"scene {known.active_scene}"), flush=True)
        scene = known.active_scene
        for light in known.lights:
            if (state := _state(light)) != printed.get(light.name):
                printed[light.name] = state
                if as_json:
                    output.print_json(light)
                else:
                    print(f"{printable(light.name)}: {state}", flush=True)
        client.wait_for_change(min(left_s, 3600))


def run(args: Namespace) -> None:
    end_s = time.monotonic() + (float("inf") if args.limit is None else args.limit / 1000)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # to give the terminal back
    with Client(args.session) as client, suppress(KeyboardInterrupt):
        client.wait_for_change(0)
        if sys.stdout.isatty() and os.environ.get("TERM") != "dumb" and not args.json:
            _show_live(client, end_s)
        else:
            _print_changes(client, end_s, args.json)
