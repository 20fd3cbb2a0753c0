"""ledd-mqtt between a real ledd and a real mosquitto."""

import json
import shutil
import signal
import subprocess
import time

import pytest

from support.boards import ROOT
from support.broker import HOST, Bridge, Broker, certificate
from support.live import eventually, proc_field

BOARD = """
chip.front = { driver = "cat3626", bus = 1 }
light.status = { chip = "front", red = "A1", green = "B1", blue = "C1" }
light.keys = { chip = "front", channels = "A2" }
scene.evening.lights.all = { color = "2200K", brightness = 45 }
"""
EXTRA = """
chip.pins = { driver = "gpio", gpiochip = "gpiochip0" }
light.power = { chip = "pins", channels = [4] }
scene.night.lights.all = { on = false }
"""
DISCOVERY = "homeassistant/device/ledd-pi/config"
STATUS, ERROR = "ledd/pi/status", "ledd/pi/error"
LIGHT, KEYS, HA = "ledd/pi/light/status", "ledd/pi/light/keys", "ledd/pi/ha/status"


@pytest.fixture
def broker(live):
    broker = Broker(live)
    yield broker
    broker.close()
    for log in live.folder.glob("mqtt.log"):
        assert "Traceback" not in log.read_text()


def join(live, broker, board=BOARD):
    live.start(board, "--simulate")
    net, bridge = broker.start().listen(), Bridge(live, broker.url)
    net.expect(STATUS, "online")
    return net, bridge


def settle(net):
    """Return when the bridge has run all that was sent, and told of it."""
    mark = f"mark{len(net.heard)}"
    net.send(f"ledd/pi/light/{mark}/set", "on")
    net.expect(ERROR, topic=f"ledd/pi/light/{mark}/set")


def test_what_home_assistant_sends_comes_back_unchanged(live, broker):
    # Reports come ten times a second, so the 255 levels are spread over 17 lights.
    lamps = "".join(f'light.l{n} = {{ chip = "many", channels = [{n}] }}\n' for n in range(17))
    net, _ = join(
        live, broker, BOARD + 'chip.many = { driver = "gpio", gpiochip = "gpiochip0" }\n' + lamps
    )
    for first in range(1, 256, 17):
        for n in range(17):
            net.send(f"ledd/pi/ha/l{n}/set", {"state": "ON", "brightness": first + n})
        for n in range(17):
            net.expect(f"ledd/pi/ha/l{n}", state="ON", brightness=first + n)
        net.send("ledd/pi/light/all/set", "off")
    sent = [{"brightness": level} for level in (1, 128, 255)]
    sent += [{"color": {"r": r, "g": 128, "b": 255 - r}} for r in (0, 1, 127, 254)]
    sent += [{"color_temp": 2700}, {"color_temp": 9000}, {"effect": "breathe"}, {"effect": "off"}]
    for fields in sent:
        net.send(f"{HA}/set", {"state": "ON", **fields})
        net.expect(HA, state="ON", **fields)
    net.send(f"{HA}/set", {"state": "OFF"})
    net.expect(HA, state="OFF")
    net.send(f"{HA}/set", {"state": "ON"})
    net.expect(HA, state="ON", brightness=255, color_mode="color_temp", color_temp=9000)
    advertised = net.json(DISCOVERY)["components"]["light.status"]
    assert advertised["min_kelvin"] <= 9000 <= advertised["max_kelvin"]


def test_a_fade_is_one_message_and_a_flash_is_none(live, broker):
    net, _ = join(live, broker)
    before = len(net.texts(HA))
    net.send(f"{HA}/set", {"state": "ON", "flash": 60})
    net.expect(LIGHT, on=True, pattern="blink")
    net.send(f"{HA}/set", {"state": "ON", "flash": 0.1})
    net.expect(LIGHT, on=False, holder="")
    assert len(net.texts(HA)) == before

    net.send(f"{HA}/set", {"state": "ON", "brightness": 102, "transition": 0.3})
    net.expect(HA, brightness=102)
    eventually(lambda: not live.peer.call("Sample", "s", "status")[0]["moving"][1])
    settle(net)
    assert len(net.texts(HA)) == before + 1
    net.send(f"{HA}/set", {"state": "OFF", "transition": 600})
    net.expect(HA, state="OFF")
    assert 500_000 < live.peer.call("Sample", "s", "status")[0]["remaining_ms"][1] <= 600_000


def test_a_scene_is_claimed(live, broker):
    net, _ = join(live, broker)
    net.send("ledd/pi/claim/mood/set", {"scene": "evening", "priority": 200})
    net.expect(LIGHT, color="2200K", holder="mood")
    net.expect(KEYS, brightness=45, holder="mood")
    net.send("ledd/pi/claim/mood/release", "now")
    net.expect(KEYS, on=False, holder="")


def test_a_row_takes_and_reports_a_picture(live, broker):
    net, _ = join(live, broker, (ROOT / "config/demo.toml").read_text())
    picture = {"colors": ["#ff0000", "#0000ff"] * 500, "position": 10, "background": "navy"}
    net.send("ledd/pi/light/bar/set", picture)
    net.expect("ledd/pi/light/bar", on=True, **picture)


def test_the_examples_of_the_manual(live, broker):
    net, _ = join(live, broker, (ROOT / "config/demo.toml").read_text())
    page = (ROOT / "docs/mqtt.md").read_text().splitlines()
    examples = [line.partition(" #")[0] for line in page if line.startswith("mosquitto_pub")]
    outcomes = [
        (LIGHT, {"color": "orange", "brightness": 40}),
        ("ledd/pi/light/desk", {"on": True, "brightness": 10}),
        ("ledd/pi/scene", {"active": "evening"}),
        (LIGHT, {"holder": "doorbell", "pattern": "blink"}),
        (LIGHT, {"holder": "", "color": "2200K"}),
        ("ledd/pi/scene", {"active": "night"}),
    ]
    for example, (topic, fields) in zip(examples, outcomes, strict=True):
        live.run("sh", "-c", f"{example} -h {HOST} -p {broker.port}", check=True)
        net.expect(topic, **fields)
    assert ERROR not in net.last


def test_local_changes_the_dimmer_and_a_fault_are_told(live, broker):
    net, _ = join(live, broker, BOARD + EXTRA)
    live.set("status", color="teal", brightness=0.1)
    net.expect(HA, state="ON", brightness=1, color={"r": 0, "g": 128, "b": 128})
    net.send("ledd/pi/dimmer/set", "35")
    net.expect("ledd/pi/dimmer", "35")
    net.expect(KEYS, dimmer=35, on=False)

    live.ctl("inject", "front", "nak")
    live.set("status", brightness=80)
    net.expect("ledd/pi/chip/front/status", "offline")
    net.expect("ledd/pi/chip/front", problem=True, state="fault")
    assert net.last["ledd/pi/chip/pins/status"] == net.last[STATUS] == "online"
    live.ctl("inject", "front", "none")
    net.expect("ledd/pi/chip/front/status", "online")


@pytest.mark.parametrize("lost", ["nothing", "the bridge's file", "the broker's store"])
def test_a_reload_leaves_no_orphans(live, broker, lost):
    net, bridge = join(live, broker)
    without = broker.retained()
    live.config.write_text(BOARD + EXTRA)
    live.ctl("reload")
    assert net.until(lambda: "light.power" in net.json(DISCOVERY)["components"])
    net.expect("ledd/pi/chip/pins/status", "online")
    if lost != "nothing":
        bridge.kill()
    if lost == "the bridge's file":
        shutil.rmtree(live.folder / "xdg/ledd-mqtt")
    if lost == "the broker's store":
        broker.kill()
        net = broker.start().listen()
    live.config.write_text(BOARD)
    live.ctl("reload")
    if lost != "nothing":
        bridge.start()

    eventually(lambda: broker.retained() == without)
    net.sync()
    told = [json.loads(text)["components"] for text in net.texts(DISCOVERY)]
    for key in ("light.power", "scene.night", "binary_sensor.pins"):
        assert {"platform": key.partition(".")[0]} in [each.get(key) for each in told]


def test_each_part_may_come_late_or_be_killed(live, broker):
    bridge = Bridge(live, broker.url)
    eventually(lambda: "cannot reach" in bridge.log())
    net = broker.start().listen()
    net.expect(STATUS, "offline")
    live.start(BOARD, "--simulate")
    net.expect(STATUS, "online")
    net.send(f"{KEYS}/set", "+10", retain=True)
    net.expect(KEYS, on=True, brightness=10)

    bridge.kill()
    net.expect(STATUS, "offline")
    live.set("status", color="red")
    bridge.start()
    net.expect(STATUS, "online")
    settle(net)
    assert (net.json(LIGHT)["color"], net.json(KEYS)["brightness"]) == ("red", 10)

    live.daemon.kill()
    net.expect(STATUS, "offline")
    net.send(f"{KEYS}/set", "77")
    net.expect(ERROR, topic=f"{KEYS}/set")
    live.start(None, "--simulate").set("keys", brightness=20)
    net.expect(STATUS, "online")

    broker.kill()
    live.set("status", color="blue")
    net = broker.start().listen()
    net.expect(STATUS, "online")
    assert (net.json(LIGHT)["color"], net.json(KEYS)["brightness"]) == ("blue", 20)

    told = len(net.texts(DISCOVERY))
    net.send("homeassistant/status", "online")
    assert net.until(lambda: len(net.texts(DISCOVERY)) > told)

    bridge.process.terminate()
    assert bridge.process.wait(20) == 0
    net.expect(STATUS, "offline")


def test_a_flood_coalesces(live, broker):
    net, bridge = join(live, broker)
    bridge.process.send_signal(signal.SIGSTOP)
    live.peer.listen()
    for n in range(2000):
        net.send(f"{LIGHT}/set", {"brightness": n % 99 + 1})
    net.send(f"{LIGHT}/set", {"brightness": 999})
    for _ in range(400):
        net.send(f"{KEYS}/set", "+0.125")
    net.sync()
    bridge.process.send_signal(signal.SIGCONT)
    settle(net)
    net.expect(LIGHT, brightness=1999 % 99 + 1)
    net.expect(KEYS, brightness=50)
    assert len(live.peer.heard()) < 200


def test_a_full_backlog_loses_no_command(live, broker):
    net, bridge = join(live, broker)
    bridge.process.send_signal(signal.SIGSTOP)
    topics = [f"ledd/pi/light/missing{n}/set" for n in range(800)]
    for topic in topics:
        net.send(topic, "on")
    net.sync()
    bridge.process.send_signal(signal.SIGCONT)
    net.expect(ERROR, topic=topics[-1])
    assert [json.loads(text)["topic"] for text in net.texts(ERROR)] == topics
    assert "faster than ledd takes them" in bridge.log()


BAD = {
    f"{LIGHT}/set": [
        *(b"\xff\xfe", "{", "nonsense", '{"brightness": NaN}', '{"on": "yes"}', {"save": "x"}),
        *({"pattern": "a\0b"}, {"a\0": 1}, '{"color": "\\ud800"}', {"pattern": "none such"}),
        *('{"brightness": 1' + "0" * 400 + "}", '{"color":' + "[" * 2000 + "]" * 2000 + "}"),
        *({"color": [[1], 2, 3]}, {"pattern": ["a"]}, {"color": "red", "on": " " * 500_000}),
    ],
    f"{HA}/set": ["[]", {"state": "on"}, {"state": "ON", "color": {"r": 1}}, {"brightness": 9}],
    "ledd/pi/scene/set": ["none such", {"fade_ms": 1}, {"scene": 5}, {"scene": ["evening"]}],
    "ledd/pi/claim/a/set": [{"color": "red"}, {"target": "status", "detach": False}],
    "ledd/pi/dimmer/set": ["0", "dim"],
    "ledd/pi/light/%00/set": ["on"],
    "ledd/pi/reload/set": ["on"],
}


def test_a_bad_payload_is_refused_and_changes_nothing(live, broker):
    net, bridge = join(live, broker)
    live.peer.listen()
    bad = [(topic, payload) for topic, payloads in BAD.items() for payload in payloads]
    for count, (topic, payload) in enumerate(bad, 1):
        net.send(topic, payload)
        assert net.until(lambda count=count: len(net.texts(ERROR)) == count), payload
        assert net.json(ERROR)["topic"] == topic
    peak_kb = proc_field(bridge.process.pid, "status", "VmHWM")
    net.send(f"{LIGHT}/set", b"x" * 20_000_000)
    net.send(f"{LIGHT}/toggle", "", retain=True)
    settle(net)
    assert proc_field(bridge.process.pid, "status", "VmHWM") < peak_kb + 5000
    assert not live.peer.heard()
    assert len(bridge.log().splitlines()) < len(bad)
    assert net.texts(STATUS) == ["online"]


def test_a_name_reaches_only_its_own_topic(live, broker):
    names = {"a/set": "a%2Fset", "a%2Fset": "a%252Fset", "+": "%2B", "#": "%23", "café": "café"}
    names["set"] = "set"
    board = 'chip.c = { driver = "gpio", gpiochip = "gpiochip0" }\n' + "".join(
        f'light."{name}" = {{ chip = "c", channels = [{n}] }}\n' for n, name in enumerate(names)
    )
    live.start(board, "--simulate")
    net = broker.start().listen()
    Bridge(live, broker.url, "hall/é#", 'shared = "up+"')
    net.expect("ledd/hall%2Fé%23/status", "online")
    for level, spelt in enumerate(names.values(), 1):
        net.send(f"ledd/up%2B/light/{spelt}/set", str(level))
    net.send("ledd/all/light/all/set", "99")
    for level, (name, spelt) in enumerate(names.items(), 1):
        net.expect(f"ledd/hall%2Fé%23/light/{spelt}", brightness=level)
        assert live.peer.call("Sample", "s", name)[0]["brightness"][1] == level
    parts = net.json("homeassistant/device/ledd-hall_2f_c3_a9_23/config")["components"]
    assert len({part["unique_id"] for part in parts.values()}) == len(names) + 2


def test_tls_and_a_password(live, broker):
    folder, secret = live.folder, "s3cret wörd"
    live.start(BOARD, "--simulate")
    subprocess.run(["mosquitto_passwd", "-b", "-c", folder / "users", "pi", secret], check=True)
    certificate(folder, "other")
    broker.start(certificate(folder, "broker") + f"password_file {folder}/users")
    (folder / "right").write_text(f"{secret}\r\n")
    (folder / "wrong").write_text(f"{secret}!\n")
    secure = broker.url.replace("mqtt:", "mqtts:")

    def login(ca="broker", password="right"):
        return f'username = "pi"\nca_file = "{ca}.crt"\npassword_file = "{password}"'

    def complains(url, more, complaint):
        bridge = Bridge(live, url, more=more)
        eventually(lambda: complaint in bridge.log())
        bridge.kill()
        assert len(bridge.log().splitlines()) == 1
        assert "s3cret" not in bridge.log()

    complains(secure, login(password="wrong"), 'refused the login of "pi"')
    complains(secure, login(ca="other"), "is not trusted: self-signed certificate")
    complains(secure, "", "is not trusted")
    complains(broker.url, "", 'if it wants TLS, write "mqtts://"')

    net = broker.listen(user="pi", password=secret, ca_file=folder / "broker.crt")
    (folder / "right").rename(folder / "ledd-mqtt.password")
    more = 'username = "pi"\nca_file = "broker.crt"'
    bridge = Bridge(live, secure, more=more, env={"CREDENTIALS_DIRECTORY": str(folder)})
    net.expect(STATUS, "online")
    for level in range(1, 51):
        net.send(f"{KEYS}/set", str(level))
    net.expect(KEYS, brightness=50)

    bridge.kill()
    broker.kill()
    broker.start(certificate(folder, "elsewhere", "127.0.0.2"))
    complains(secure, 'ca_file = "elsewhere.crt"', "IP address mismatch")


def test_a_refusal_is_told_once_however_often_it_is_tried(live, broker):
    live.start(BOARD, "--simulate")
    log = live.folder / "broker.log"
    broker.start(f"allow_anonymous false\nlog_dest file {log}")
    bridge = Bridge(live, broker.url)
    eventually(lambda: log.read_text().count("not authorised") >= 3)
    assert bridge.log() == (
        f"ledd-mqtt: {broker.url} refused a client with no login; give the username and password\n"
    )


def test_two_boards_of_one_name_are_told_so(live, broker):
    _, bridge = join(live, broker)
    Bridge(live, broker.url)
    eventually(lambda: 'is another board named "pi" too?' in bridge.log())


@pytest.mark.parametrize(
    ("topic", "payload"),
    [
        (f"{HA}/set", {"state": "OFF"}),
        ("ledd/all/light/all/set", "off"),
        ("ledd/pi/scene/set", "night"),
    ],
)
def test_a_command_ends_a_flash(live, broker, topic, payload):
    net, _ = join(live, broker, BOARD + EXTRA)
    net.send(f"{HA}/set", {"state": "ON", "flash": 600})
    net.expect(LIGHT, on=True, pattern="blink")
    net.send(topic, payload)
    net.expect(LIGHT, on=False, holder="")


def test_only_a_name_or_a_label_that_was_given_is_published(live, broker):
    net, _ = join(live, broker)
    script = live.folder / "my-script"
    script.write_text("#!/bin/sh\nexec sleep 60\n")
    script.chmod(0o755)
    claim = ["ledctl", "--session", "claim", "status", "--color", "red"]
    for words, holder in (
        (["--", script], "a claim"),
        (["--for", "60s"], "a claim"),
        (["--label", "backup", "--", script], "backup"),
        (["--name", "disk"], "disk"),
    ):
        count = len(live.peer.call("ListClaims"))
        live.spawn([*claim, *words])
        eventually(lambda count=count: len(live.peer.call("ListClaims")) > count)
        settle(net)
        net.expect(LIGHT, holder=holder)
        net.expect(HA, holder=holder)
    assert not [message for message in net.heard if "my-script" in message.text]


def test_every_refusal_of_a_burst_is_reported(live, broker):
    net, _ = join(live, broker)
    for _ in range(1500):
        net.send(f"{LIGHT}/set", "{")
    assert net.until(lambda: len(net.texts(ERROR)) == 1500)


def test_a_stream_of_commands_is_answered_ten_times_a_second_at_most(live, broker):
    net, _ = join(live, broker)
    before, start_s = len(net.texts(KEYS)), time.monotonic()
    for level in range(1, 101):
        net.send(f"{KEYS}/set", str(level))
        time.sleep(0.01)
    net.expect(KEYS, brightness=100)
    assert len(net.texts(KEYS)) - before <= 10 * (time.monotonic() - start_s) + 1
