"""The MQTT bridge: its delay, its memory, and many boards on one broker."""

import itertools
import socket
import time
from contextlib import ExitStack, closing
from select import select
from statistics import median

from paho.mqtt import client as paho

from bench.harness import ONE_LIGHT, Row, ratio_row
from support import wire
from support.boards import ROOT
from support.broker import HOST, OPEN, Bridge, Broker, certificate
from support.live import eventually, proc_field

BOARDS = 20
SCENES = "\nscene.a.lights.l = { current_ma = 20 }\nscene.b.lights.l = { current_ma = 10 }"


class _Bare:
    """paho with no thread, so that a round trip has nothing in it but the broker."""

    def __init__(self, port):
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        self.client.connect(HOST, port, keepalive=0)
        self.client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._read()
        self.client.subscribe("echo")
        self._read()

    def _read(self):
        assert select([self.client.socket()], [], [], 20)[0]
        self.client.loop_read()

    def round_trip(self, payload):
        self.client.publish("echo", payload)
        self._read()


def _to_the_wire_ns(live, start_ns):
    def first_write():
        writes = wire.writes(live.events(start_ns), 0x66)
        assert writes
        return writes[0].time_ns - start_ns

    return eventually(first_write)


def mqtt_latency(bench):
    with bench.rig() as live, closing(Broker(live).start()) as broker:
        live.start(ONE_LIGHT).set("l", current_ma=10)
        Bridge(live, broker.url)
        broker.listen().expect("ledd/pi/status", "online")
        broker.close()
        bare = _Bare(broker.port)

        def start():
            time.sleep(0.02)
            return time.monotonic_ns()

        def trio():
            published, called, trips = [], [], []
            payload = '{"current_ma": 20}'
            for _ in range(50):
                published.append(start())
                bare.client.publish("ledd/pi/light/l/set", payload)
                message = live.peer.message("Set", "sa{sv}", "l", {"current_ma": ("d", 10.0)})
                began_ns = start()
                bare.round_trip(payload)
                trips.append(time.monotonic_ns() - began_ns)
                called.append(start())
                live.peer.send(message)
            live.sync()
            writes = [frame.time_ns for frame in wire.writes(live.events(published[0]), 0x66)]

            def to_wire(starts):
                return [next(at for at in writes if at > start) - start for start in starts]

            return tuple(median(ns) / 1000 for ns in (to_wire(published), trips, to_wire(called)))

        ours, trip, call = bench.interleave(publish_trip_and_set=trio)["publish_trip_and_set"]
    against = f"a round trip ({trip:.0f}) and a Set"
    yield ratio_row("from a publish to the end of the write", ours, trip + call, "µs", against, 2)


def _traffic(live, net, rounds):
    """Ten messages a round, of every kind, each round awaited so that none coalesces."""
    for n in rounds:
        colour = f"#{n * 7919 % 2**24:06x}"
        for topic, payload in (
            ("ha/status/set", {"state": "ON", "brightness": n % 255 + 1, "transition": 0.02}),
            ("ha/logo/set", {"state": "ON", "flash": 0.01}),
            ("light/keys/toggle", "now"),
            ("scene/set", "work"),
            ("dimmer/set", str(n % 100 + 1)),
            (f"claim/c{n}/set", {"target": "logo", "color": colour}),
            (f"claim/c{n}/release", "now"),
            (f"light/no{n}/set", "on"),
            ("light/keys/set", "{"),
            ("light/desk/set", colour),
        ):
            net.send(f"ledd/pi/{topic}", payload)
        if n % 100 == 0:
            net.send("homeassistant/status", "online")
        # ledd is asked, because the bridge reports only ten times a second.
        deadline_s = time.monotonic() + 30
        while live.peer.call("Sample", "s", "desk")[0]["target_hex"][1] != colour:
            assert time.monotonic() < deadline_s
            time.sleep(0.002)
    net.expect("ledd/pi/light/desk", color=colour)


def mqtt_memory(bench):
    with bench.rig() as live, closing(Broker(live)) as broker:
        live.start((ROOT / "config/demo.toml").read_text(), "--simulate")
        settings = certificate(live.folder, "broker") + OPEN
        url = broker.url.replace("mqtt:", "mqtts:")
        pid = Bridge(live, url, more='ca_file = "broker.crt"').process.pid

        def rss_mb_after(rounds):
            net = broker.start(settings).listen(ca_file=live.folder / "broker.crt")
            net.expect("ledd/pi/status", "online")
            _traffic(live, net, rounds)
            broker.kill()
            return proc_field(pid, "smaps_rollup", "Rss") / 1024

        sizes = [rss_mb_after(range(n, n + 500)) for n in range(1, 3001, 500)]
    most, grown = max(sizes), sizes[-1] - sizes[0]
    yield Row("memory (RSS) of the bridge, with TLS", f"{most:.1f} MB", "", "≤ 34 MB", most <= 34)
    measure = "its growth over 25,000 commands and 5 connections"
    yield Row(measure, f"{grown:+.2f} MB", "", "≤ 1 MB", grown <= 1)


def mqtt_boards(bench):
    with ExitStack() as stack:
        boards = [stack.enter_context(bench.rig()) for _ in range(BOARDS)]
        broker = stack.enter_context(closing(Broker(boards[0]).start()))
        net, scenes = broker.listen("ledd/+/status"), itertools.cycle([("a", 20), ("b", 10)])
        for n, live in enumerate(boards):
            live.start(ONE_LIGHT + SCENES).set("l", current_ma=10)
            Bridge(live, broker.url, f"pi{n}")
            net.expect(f"ledd/pi{n}/status", "online")
        followed = []

        def first_and_last_ms():
            (scene, ma), start_ns = next(scenes), time.monotonic_ns()
            net.send("ledd/all/scene/set", scene)
            time.sleep(1)  # reading the logs would take the processors from the boards
            delays = [_to_the_wire_ns(live, start_ns) / 1e6 for live in boards]
            followed.append(sum(live.flowing()[0] == ma for live in boards))
            return min(delays), max(delays)

        first, last = bench.interleave(first_and_last=first_and_last_ms)["first_and_last"]
    yield Row(
        f"{BOARDS} boards follow one message",
        f"{min(followed)} do, in {first:.0f} to {last:.0f} ms",
        "",
        "all",
        min(followed) == BOARDS,
    )
