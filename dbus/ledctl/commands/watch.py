"""The command watch."""

import os
import signal
import sys
import time
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from dataclasses import replace

from ledctl.client import Client
from ledctl.commands import arguments
from ledctl.errors import LeddError
from ledctl.mirror import Mirror
from ledctl.models import Light
from ledctl.ui import liveview, terminal, wording


def define_watch(parser: ArgumentParser) -> None:
    parser.epilog = "q leaves. Where the output is no terminal, it prints a line for each change."
    parser.add_argument(
        "--for", dest="limit", type=arguments.duration, metavar="D", help="then stop"
    )
    parser.set_defaults(run=run)


def _with_claims(client: Client, light: Light) -> Light:
    """No signal carries the list of claims, so it is fetched for a light that has any."""
    with suppress(LeddError):
        if light.claim:
            return replace(light, claims=client.get(light.name).claims)
    return light


def _print_changes(client: Client, mirror: Mirror, end_s: float, as_json: bool) -> None:
    printed: dict[str, str] = {}
    scene, changed = "", set(mirror.lights)
    while True:
        active = mirror.manager.active_scene if mirror.manager else ""
        if active not in ("", scene) and not as_json:
            print(terminal.plain(f"scene {active}"), flush=True)
        scene = active
        for light in [light for name, light in mirror.lights.items() if name in changed]:
            if (state := wording.state(light)) != printed.get(light.name):
                printed[light.name] = state
                if as_json:
                    terminal.print_json(_with_claims(client, light))
                else:
                    print(terminal.plain(f"{light.name}: {state}"), flush=True)
        if (left_s := end_s - time.monotonic()) <= 0:
            return
        changes = mirror.update(min(left_s, 3600))
        changed = changes.lights
        if changes.service:
            printed.clear()
            if not mirror.running:
                terminal.warn(liveview.ABSENT)


def run(args: Namespace) -> None:
    end_s = time.monotonic() + (float("inf") if args.limit is None else args.limit / 1000)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # to give the terminal back
    with Client(args.session) as client, suppress(KeyboardInterrupt):
        client.notes()  # This starts the service, or says why it cannot be reached.
        client.core.service.start = False  # a service that somebody stops must stay stopped
        with client.mirror() as mirror:
            if sys.stdout.isatty() and os.environ.get("TERM") != "dumb" and not args.json:
                liveview.show(client, mirror, end_s)
            else:
                _print_changes(client, mirror, end_s, args.json)
