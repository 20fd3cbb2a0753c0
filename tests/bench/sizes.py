"""What the bridge and the window spend on each job, on a usual board and on ten times that."""

import itertools
import time
from contextlib import closing
from statistics import median

from bench.harness import cpu_ns, ratio_row
from support.broker import Bridge, Broker
from support.desktop import Desktop

USUAL, LARGE = (50, 25), (500, 256)  # lights and scenes
# How much more a job may cost on the large board, by what it is about.
ONE, EVERY = 3, 15
DISCOVERY = "homeassistant/device/ledd-pi/config"


def _board(lights, scenes):
    pca = 'driver = "pca9685", bus = 1, output = "source"'
    lines = [f"chip.c{n} = {{ {pca}, address = {0x40 + n} }}" for n in range(-(-lights // 16))]
    lines += [
        f'light.l{n} = {{ chip = "c{n // 16}", channels = [{n % 16}] }}' for n in range(lights)
    ]
    lines += [f"scene.s{n}.lights.all = {{ brightness = {n % 99 + 1} }}" for n in range(scenes)]
    return "\n".join(lines)


def _quiet_cpu_ms(live, pid):
    """Return all the processor time of a process, once it and ledd have stopped working."""
    before_ns = 0
    while (both_ns := cpu_ns([pid, live.daemon.pid])) - before_ns > 200_000:
        before_ns = both_ns
        time.sleep(0.25)
    return cpu_ns([pid]) / 1e6


def _costs_ms(bench, live, pid, jobs):
    costs = {("start", EVERY): (spent_ms := _quiet_cpu_ms(live, pid))}
    samples = {key: [] for key in jobs}
    for level in range(1, min(bench.rounds, 3) + 1):
        for key, job in jobs.items():
            job(level)
            before_ms, spent_ms = spent_ms, _quiet_cpu_ms(live, pid)
            samples[key].append(spent_ms - before_ms)
    return costs | {key: median(each) for key, each in samples.items()}


def _rows(program, measure):
    usual, large = measure(*USUAL), measure(*LARGE)
    for (job, most), ms in large.items():
        title = f"CPU of {program} with 500 lights and 256 scenes: {job}"
        yield ratio_row(title, ms, usual[job, most], "ms", "with 50 and 25", most)


def _reload(live, lights, scenes):
    """Return a job that removes the last light, or puts it back."""

    def reload(level):
        live.config.write_text(_board(lights - level % 2, scenes))
        live.peer.call("Reload")

    return reload


def mqtt_sizes(bench):
    def measure(lights, scenes):
        with bench.rig() as live, closing(Broker(live).start()) as broker:
            live.start(_board(lights, scenes), "--simulate")
            net, pid = broker.listen(), Bridge(live, broker.url).process.pid
            net.expect("ledd/pi/status", "online")

            def command(topic, payload):
                def send(level):
                    count = len(net.heard)
                    net.send(f"ledd/pi/{topic}", payload.replace("N", str(level)))
                    assert net.until(lambda: len(net.heard) > count + 1)  # its echo, and a report

                return send

            def birth(_level):
                count = len(net.texts(DISCOVERY))
                net.send("homeassistant/status", "online")
                assert net.until(lambda: len(net.texts(DISCOVERY)) > count)

            jobs = {
                (topic, most): command(topic, payload)
                for topic, payload, most in (
                    ("light/l0/set", "2N", ONE),
                    ("light/l0/toggle", "now", ONE),
                    ("ha/l0/set", '{"state": "O\\u004e", "brightness": 9N}', ONE),
                    ("claim/one/set", '{"target": "l0", "brightness": 3N}', ONE),
                    ("claim/one/release", "now", ONE),
                    ("light/missing/set", "on", ONE),
                    ("light/all/set", "4N", EVERY),
                    ("scene/set", "sN", EVERY),
                    ("dimmer/set", "5N", EVERY),
                    ("claim/every/set", '{"target": "all", "brightness": 6N}', EVERY),
                    ("light/all/toggle", "now", EVERY),
                    ("claim/every/release", "now", EVERY),
                )
            }
            jobs["Home Assistant's birth", EVERY] = birth
            jobs["a reload", EVERY] = _reload(live, lights, scenes)
            return _costs_ms(bench, live, pid, jobs)

    return _rows("the bridge", measure)


def window_sizes(bench):
    def measure(lights, scenes):
        with bench.rig() as live:
            live.start(_board(lights, scenes), "--simulate")
            desktop = Desktop(live)
            # Without AT-SPI, as a user who has no screen reader runs it.
            window = live.spawn(["ledd-desktop", "--session"], desktop.env | {"GTK_A11Y": "none"})
            names = (f"mine{n}" for n in itertools.count())
            jobs = {
                ("one light changes", ONE): lambda n: live.set("l0", brightness=20 + n),
                ("one light is claimed", ONE): lambda n: live.ctl(
                    "claim", "l0", "--name", "a", "--brightness", f"3{n}"
                ),
                ("every light changes", EVERY): lambda n: live.set("all", brightness=40 + n),
                ("a scene is shown", EVERY): lambda n: live.ctl("scene", f"s{n}"),
                ("a scene is saved", EVERY): lambda _: live.ctl("save", next(names)),
                ("a reload", EVERY): _reload(live, lights, scenes),
            }
            costs = _costs_ms(bench, live, window.pid, jobs)
            assert window.poll() is None
            return costs

    return _rows("the window", measure)
