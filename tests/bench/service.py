"""The service's start, and what listing and watching cost as a board grows."""

import fcntl
import os
import pty
import struct
import subprocess
import sys
import termios
import threading
import time
from collections import defaultdict
from contextlib import suppress
from functools import partial
from statistics import median

from bench.harness import ONE_LIGHT, Row, all_pids, cpu_ns, cpu_percent, ratio_row
from support import wire
from support.live import BIN, Peer, eventually, variants

LIT = f'default_scene = "s"\n{ONE_LIGHT}\nscene.s.lights.l = {{ on = true }}'
CONNECT = "import time, pydbus; pydbus.SessionBus(); print(time.monotonic_ns())"


def board(count):
    """Its chips have their own PWM, so that nothing but the calls takes the processors."""
    chips = (
        f'chip.c{n} = {{ driver = "pca9685", bus = {n // 8}, address = {0x40 + n % 8}, '
        'output = "sink" }'
        for n in range(-(-count // 16))
    )
    lights = (f'light.l{n} = {{ chip = "c{n // 16}", channels = {n % 16} }}' for n in range(count))
    return "\n".join([*chips, *lights])


def _ms_to_first_light(bench):
    with bench.rig() as live:
        live.config.write_text(LIT)
        start_ns = time.monotonic_ns()
        live.spawn(live.command(), live.tapped(), stderr=subprocess.DEVNULL)
        time.sleep(0.3)  # Polling would take a processor from it.
        eventually(lambda: bool(live.events()) and any(live.flowing()))
        lit_ns = next(time_ns for time_ns, levels in wire.cat3626(live.events()) if any(levels))
    return (lit_ns - start_ns) / 1e6


def _ms_to_connect(bench):
    with bench.rig() as live:
        start_ns = time.monotonic_ns()
        return (int(live.run(sys.executable, "-c", CONNECT).stdout) - start_ns) / 1e6


def first_light(bench):
    ms = bench.interleave(
        ledd=partial(_ms_to_first_light, bench), pydbus=partial(_ms_to_connect, bench)
    )
    peer = "a Python that only connects with pydbus"
    yield ratio_row("from the start to the first light", ms["ledd"], ms["pydbus"], "ms", peer, 1.3)


def _ms_for_command(live, command):
    start_ns = time.monotonic_ns()
    live.ctl(command)
    return (time.monotonic_ns() - start_ns) / 1e6


def listing(bench):
    with bench.rig() as few, bench.rig() as many:
        few.start(board(50), "--simulate").set("all", on=True)
        many.start(board(500), "--simulate").set("all", on=True)
        for command in ("list", "status"):
            ms = bench.interleave(
                few=partial(_ms_for_command, few, command),
                many=partial(_ms_for_command, many, command),
            )
            yield ratio_row(f"ledctl {command}, 500 lights", ms["many"], ms["few"], "ms", "50", 3)


def strip(rows, pixels=1000):
    length = pixels // rows
    ranges = (f"{n * length}-{(n + 1) * length - 1}" for n in range(rows))
    lights = (f'light.l{n} = {{ chip = "s", pixels = "{each}" }}' for n, each in enumerate(ranges))
    return "\n".join([f'chip.s = {{ driver = "apa102", spi = "0.0", pixels = {pixels} }}', *lights])


def _drain(terminal):
    with suppress(OSError):
        while os.read(terminal, 1 << 16):
            pass
    os.close(terminal)


def _percent_while_watched(live, pids):
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 50, 200, 0, 0))
    command = [BIN / "ledctl", "--session", "watch"]
    watcher = live.spawn(command, {"TERM": "xterm"}, stdin=theirs, stdout=theirs)
    os.close(theirs)
    os.read(ours, 1)
    threading.Thread(target=_drain, args=[ours]).start()
    time.sleep(0.5)
    percent = cpu_percent(pids, 2)
    assert watcher.poll() is None
    watcher.terminate()
    watcher.wait()
    return percent


def watched_pixels(bench):
    for rows in (1, 10, 40):
        with bench.rig() as live:
            live.start(strip(rows)).set("all", brightness=20, pattern="rainbow", spread=1)
            pids = all_pids(live)
            percent = bench.interleave(
                watched=partial(_percent_while_watched, live, pids),
                alone=partial(cpu_percent, pids, 2),
            )
        measure = f"the service under ledctl watch, 1,000 moving pixels, rows: {rows}"
        yield ratio_row(measure, percent["watched"], percent["alone"], "% CPU", "unwatched", 3)


def _board_in_use(live, count):
    """A board with a scene, a saved scene, and a claim on one light for every second light."""
    live.start(board(count) + "\nscene.s.lights.all = { brightness = 40 }", "--simulate")
    for number in range(0, count, 2):
        live.peer.call("Claim", "sa{sv}a{sv}", f"l{number}", variants({"on": False}), {})
    live.peer.call("SaveScene", "s", "mine")
    return live


def _calls(count, claim_id, level):
    """One call of each kind, for as many lights as it can take. `level` makes each a change."""
    look, everything = variants({"brightness": level}), ("as", ["all"])
    looks = {f"l{n}": variants({"brightness": (level + n) % 100}) for n in range(count)}
    name = variants({"name": "big", "detach": True})
    calls = {
        "Set": ("sa{sv}", "all", look),
        "SetLights": ("asa{sv}", list(looks), variants({"brightness": level + 1})),
        "ToggleLights": ("asa{sv}", ["all"], {}),
        "SaveScene": ("s", "mine"),
        "ApplyScene": ("sa{sv}", "s", {}),
        "UpdateScene": ("sas", "mine", ["all"]),
        "GetScene": ("s", "mine"),
        "NextScene": ("a{sv}", {}),
        "DeleteScene": ("s", "mine"),
        "UpdateClaim": ("ua{sv}", claim_id, look),
        "Claim": ("sa{sv}a{sv}", "all", look, name),
        "Claim, a look for each": ("sa{sv}a{sv}", "", {}, name | {"looks": ("a{sa{sv}}", looks)}),
        "ListClaims": (),
        "ReleaseNamed": ("s", "big"),
        "Describe": everything,
        "SampleLights": everything,
        "SampleSwatches": ("asuu", ["all"], 256, 8),
        "Resolve": ("s", "all"),
        "Reload": (),
        "SyncLights": everything,
        "Trace": ("u", 1),
    }
    for title, arguments in calls.items():
        yield title, Peer.message(title.partition(",")[0], *arguments)
    manager = "org.freedesktop.DBus.ObjectManager"
    yield "GetManagedObjects", Peer.message("GetManagedObjects", interface=manager)


def _ms_of_each_call(live, count, level):
    """The daemon's CPU time, which is as long as a call can keep another client waiting."""
    claim_id = live.peer.call("Claim", "sa{sv}a{sv}", "all", {}, {})
    for title, message in _calls(count, claim_id, level):
        live.sync()
        before_ns = cpu_ns([live.daemon.pid])
        live.peer.send(message)
        live.sync()
        yield title, (cpu_ns([live.daemon.pid]) - before_ns) / 1e6
    live.peer.call("Release", "u", claim_id)


def every_method(bench):
    ms = defaultdict(list)
    for count in (50, 500):
        with bench.rig() as live:
            _board_in_use(live, count)
            for level in range(bench.rounds):
                for title, spent in _ms_of_each_call(live, count, 50 + level):
                    ms[title, count].append(spent)
    for title in dict.fromkeys(title for title, _ in ms):
        few, many = median(ms[title, 50]), median(ms[title, 500])
        # Calls of under a millisecond are mostly their fixed cost, and the noise in that.
        met = many <= 250 and many <= 12 * max(few, 1)
        target = f"{many / few:.1f} × (≤ 12, and ≤ 250 ms)"
        yield Row(f"{title}, 500 lights", f"{many:.0f} ms", f"{few:.1f} ms, 50", target, met)
