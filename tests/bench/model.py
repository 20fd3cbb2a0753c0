"""What requests, claims and scenes cost the daemon, at a usual size and at ten times that.

A figure is the processor time of the daemon's main thread, for which other clients have to wait.
"""

import itertools
import os
import time
from pathlib import Path
from statistics import median

from bench.harness import Row, ratio_row
from support.live import eventually, variants

LONGEST_STALL_MS = 250
SCENE_LOOKS = ('color = "red"', "brightness = 50", "on = true", 'fade = "100ms"')


def board(lights, scenes=2):
    """Single LEDs on PCA9685s. Each scene names four groups, each of all but a few lights."""
    text = "[chip]\n"
    for chip in range(-(-lights // 16)):
        keys = f'driver = "pca9685", bus = 1, address = {0x40 + chip}, output = "source"'
        text += f"c{chip} = {{ {keys} }}\n"
    text += "[light]\n"
    text += "".join(
        f'l{n} = {{ chip = "c{n // 16}", channels = {n % 16} }}\n' for n in range(lights)
    )
    if scenes:
        text += "[group]\n"
        text += "".join(f"g{g} = {[f'l{n}' for n in range(g, lights)]}\n" for g in range(4))
    for scene in range(scenes):
        text += f"[scene.s{scene}.lights]\nl0 = {{ brightness = {1 + scene % 100} }}\n"
        text += "".join(f"g{g} = {{ {look} }}\n" for g, look in enumerate(SCENE_LOOKS))
        text = text.replace("brightness = 50", f"brightness = {10 + scene % 40}")
    return text


class Daemon:
    def __init__(self, live, config):
        self.live = live.start(config, "--simulate")
        self.call = live.peer.call
        self._schedstat = Path(f"/proc/{live.daemon.pid}/task/{live.daemon.pid}/schedstat")

    def _cpu_ms(self):
        self.call("Resolve", "s", "l0")  # It is answered only when all earlier work is done.
        return int(self._schedstat.read_text().split()[0]) / 1e6

    def ms(self, action):
        before_ms = self._cpu_ms()
        action()
        return self._cpu_ms() - before_ms

    def median_ms(self, action):
        return median(self.ms(action) for _ in range(3))

    def claim(self, look, options=None, peer=None, target="all"):
        body = target, variants(look), variants(options or {})
        return (peer or self.live.peer).call("Claim", "sa{sv}a{sv}", *body)

    def holder_of(self, count, look):
        holder = self.live.new_peer()
        for _ in range(count):
            self.claim(look, peer=holder)
        return holder

    def wait_until_free(self):
        path, interface = "/org/ledd1/light/l0", "org.freedesktop.DBus.Properties"
        claims = ("Get", "ss", "org.ledd1.Light", "Claims")
        eventually(lambda: not self.call(*claims, path=path, interface=interface)[1])

    def departure_ms(self, holder):
        return self.ms(lambda: (holder.close(), time.sleep(0.05), self.wait_until_free()))


def departure(bench):
    with bench.rig() as live:
        daemon = Daemon(live, board(50))
        daemon.live.set("all", brightness=80)

        def leaving(look):
            return lambda: daemon.departure_ms(daemon.holder_of(64, look))

        ms = bench.interleave(dimming=leaving({"dimmer": 99}), covering=leaving({"brightness": 9}))
    measure = "the holder of 64 dimming claims on 50 lights leaves"
    yield ratio_row(measure, ms["dimming"], ms["covering"], "ms", "covering claims", 3)


def many_scenes(bench):
    with bench.rig() as live:
        daemon = Daemon(live, board(500, scenes=0))

        def check_and_reload(scenes):
            live.config.write_text(board(500, scenes))
            before = os.times()
            live.run("ledd", "--check", "--config", live.config, check=True)
            after = os.times()
            check_s = sum(after[2:4]) - sum(before[2:4])
            return 1000 * check_s, daemon.ms(lambda: daemon.call("Reload"))

        ms = bench.interleave(
            scenes=lambda: check_and_reload(256), bare=lambda: check_and_reload(0)
        )
    for what, ours, bare in zip(("--check", "a reload"), ms["scenes"], ms["bare"], strict=True):
        measure = f"{what} with 256 scenes of 4 groups of 500 lights"
        yield ratio_row(measure, ours, bare, "ms", "the lights alone", 3)


def _operations(daemon, lights, claims):
    call, turn = daemon.call, itertools.count(1)

    def set_all(**look):
        return lambda: call("Set", "sa{sv}", "all", variants({"brightness": next(turn)} | look))

    yield "set", daemon.median_ms(set_all())
    yield "set with a fade", daemon.median_ms(set_all(fade_ms=200))
    step = variants({"brightness_step": "up"})
    yield "a step", daemon.median_ms(lambda: call("Set", "sa{sv}", "all", step))
    yield "toggle", daemon.median_ms(lambda: call("Toggle", "sa{sv}", "all", {}))
    yield (
        "a scene",
        daemon.median_ms(lambda: call("ActivateScene", "sa{sv}", f"s{next(turn) % 2}", {})),
    )
    yield "save a scene", daemon.median_ms(lambda: call("SaveScene", "s", "mine"))
    yield "reload", daemon.median_ms(lambda: call("Reload"))

    looks = {f"l{n}": variants({"brightness": 1 + n % 100}) for n in range(lights)}
    held = []
    options = {"looks": ("a{sa{sv}}", looks)}
    yield "claim, a look for each light", daemon.ms(lambda: held.append(daemon.claim({}, options)))
    call("Release", "u", held.pop())
    kinds = {
        "covering": {"brightness": 30, "fade_ms": 100},
        "dimming": {"dimmer": 99, "fade_ms": 100},
    }
    for kind, look in kinds.items():
        holder, beside = daemon.holder_of(claims, look), f"beside {kind} claims"
        update = variants({key: value - 1 for key, value in look.items()})
        yield f"claim {beside}", daemon.ms(lambda look=look: held.append(daemon.claim(look)))
        yield (
            f"update {beside}",
            daemon.ms(lambda u=update: call("UpdateClaim", "ua{sv}", held[0], u)),
        )
        yield f"release {beside}", daemon.ms(lambda: call("Release", "u", held.pop()))
        yield f"set {beside}", daemon.median_ms(set_all())
        yield f"reload {beside}", daemon.ms(lambda: call("Reload"))
        daemon.live.config.write_text(board(lights - 1))
        yield f"reload {beside}, without one light", daemon.ms(lambda: call("Reload"))
        daemon.live.config.write_text(board(lights))
        yield f"reload {beside}, with one more light", daemon.ms(lambda: call("Reload"))
        yield f"the holder of the {kind} claims leaves", daemon.departure_ms(holder)

    daemon.claim({"brightness": 5}, {"timeout_ms": 1500})
    yield "a claim expires", daemon.ms(lambda: (time.sleep(1.6), daemon.wait_until_free()))


def model_sizes(bench):
    """The larger board has ten times the lights, and its holder ten times the claims."""
    results = []
    for lights, claims in ((50, 6), (500, 64)):
        with bench.rig() as live:
            results.append(dict(_operations(Daemon(live, board(lights)), lights, claims)))
    usual, large = results
    for name, ms in large.items():
        against = f"{usual[name]:.1f} ms on 50"
        target = f"≤ {LONGEST_STALL_MS} ms"
        yield Row(f"500 lights: {name}", f"{ms:.0f} ms", against, target, ms <= LONGEST_STALL_MS)


def model_limits(bench):
    """One client's most claims, each on the most lights. Making them takes minutes."""
    with bench.rig() as live:
        for name, ms in _operations(Daemon(live, board(512)), 512, 1024):
            target = f"≤ {LONGEST_STALL_MS} ms"
            yield Row(f"at the limits: {name}", f"{ms:.0f} ms", "", target, ms <= LONGEST_STALL_MS)
