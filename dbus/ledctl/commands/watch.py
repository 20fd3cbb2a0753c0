"""The command watch."""

import signal
import time
from contextlib import suppress
from dataclasses import replace

from ledctl.client import Client
from ledctl.commands.arguments import Command, Invocation, duration
from ledctl.errors import LeddError
from ledctl.mirror import Mirror
from ledctl.models import Light
from ledctl.ui import liveview, terminal, wording


def _with_claims(client: Client, lights: list[Light]) -> list[Light]:
    """No signal carries a light's claims, so they are fetched for those that have any."""
    claims = {}
    with suppress(LeddError):
        claimed = client.lights([light.name for light in lights if light.claim])
        claims = {light.name: light.claims for light in claimed}
    return [replace(light, claims=claims.get(light.name, [])) for light in lights]


def _print_changes(client: Client, mirror: Mirror, end_s: float, as_json: bool) -> None:
    printed: dict[str, str] = {}
    scene, changed = "", set(mirror.lights)
    while True:
        active = mirror.manager.active_scene if mirror.manager else ""
        if active not in ("", scene) and not as_json:
            print(terminal.plain(f"scene {active}"), flush=True)
        scene = active
        lights = [light for name, light in mirror.lights.items() if name in changed]
        lights = [light for light in lights if wording.state(light) != printed.get(light.name)]
        for light in _with_claims(client, lights) if as_json else lights:
            printed[light.name] = state = wording.state(light)
            if as_json:
                terminal.print_json(light)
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


@Command(
    duration("then stop"),
    epilog="q leaves. Where the output is no terminal, it prints a line for each change.",
)
def run_watch(args: Invocation) -> None:
    end_s = time.monotonic() + (float("inf") if args.for_ms is None else args.for_ms / 1000)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # to give the terminal back
    with suppress(KeyboardInterrupt):
        client = args.client
        client.notes()  # This starts the service, or says why it cannot be reached.
        client.core.service.start = False  # a service that somebody stops must stay stopped
        with client.mirror() as mirror:
            if terminal.is_screen() and not args.json:
                liveview.show(client, mirror, end_s)
            else:
                _print_changes(client, mirror, end_s, args.json)
