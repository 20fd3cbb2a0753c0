"""ledd-mqtt on brokers that have limits, refuse things, or are linked to other brokers."""

import signal
import socket
import time
from contextlib import closing

import pytest

from support.broker import HOST, OPEN, Bridge, Broker, Relay, certificate
from support.live import eventually

BOARD = """
chip.pins = { driver = "gpio", gpiochip = "gpiochip0" }
light.lamp = { chip = "pins", channels = [4] }
"""
MANY_EFFECTS = BOARD + "".join(
    f"pattern.long-effect-name-{n}.steps = [{{ brightness = 100, hold = '1s' }}]\n"
    for n in range(80)
)
DISCOVERY = "homeassistant/device/ledd-pi/config"
STATUS, LAMP = "ledd/pi/status", "ledd/pi/light/lamp"
# The first bytes of packets.
CONNACK, PUBLISH_QOS_1, PUBACK, SUBSCRIBE, DISCONNECT = 0x20, 0x32, 0x40, 0x82, 0xE0


@pytest.fixture
def broker(live):
    with closing(Broker(live)) as broker:
        yield broker
    assert "Traceback" not in (live.folder / "mqtt.log").read_text()


def start(live, broker, settings="", board=BOARD):
    live.start(board, "--simulate")
    return broker.start(f"{OPEN}\n{settings}").listen()


def assert_obeys(net, level=40):
    net.expect(STATUS, "online")
    net.send(f"{LAMP}/set", str(level))
    net.expect(LAMP, brightness=level)


def expect_log(bridge, *parts):
    def logged():
        lines = bridge.log().splitlines()
        assert any(all(part in line for part in parts) for line in lines), lines

    eventually(logged)


def hang_up_on_mqtt_5(packet, _client):
    return None if b"MQTT\x05" in packet else packet


def answer_mqtt_5_with(code):
    def to_broker(packet, client):
        if b"MQTT\x05" not in packet:
            return packet
        client.sendall(bytes([CONNACK, 2, 0, code]))
        return None

    return to_broker


def announce(*properties):
    connack = bytes([CONNACK, 3 + len(properties), 0, 0, len(properties), *properties])
    return lambda packet, _: connack if packet[0] == CONNACK else packet


@pytest.mark.parametrize(
    "old_broker",
    [hang_up_on_mqtt_5, answer_mqtt_5_with(1), answer_mqtt_5_with(2)],
    ids=["hangs up", "wrong version", "bad identifier"],
)
def test_a_broker_without_mqtt_5(live, broker, old_broker):
    net = start(live, broker, board=BOARD + "scene.evening.lights.all = { brightness = 45 }")
    bridge = Bridge(live, Relay(broker, old_broker).url)
    assert_obeys(net)
    net.send("ledd/all/scene/set", "evening")
    net.expect(LAMP, on=True, brightness=45)
    assert bridge.log().endswith("by MQTT 3.1.1\n")


def test_mqtt_5_is_tried_again_after_a_proxy_hung_up_for_a_broker_that_was_down(live, broker):
    live.start(BOARD, "--simulate")
    relay = Relay(broker, lambda *_: None)
    net, bridge = broker.start().listen(), Bridge(live, relay.url)
    expect_log(bridge, "did not answer")
    bridge.process.send_signal(signal.SIGSTOP)
    relay.to_broker = lambda packet, _: packet
    bridge.process.send_signal(signal.SIGCONT)
    assert_obeys(net)
    assert "3.1.1" not in bridge.log()


def test_a_linked_broker_does_not_replay_a_retained_command(live, broker):
    with closing(Broker(live).start()) as far:
        far_net = far.listen()
        link = f"connection far\naddress {HOST}:{far.port}\nrestart_timeout 1\ntopic ledd/# both"
        net = start(live, broker, link)
        Bridge(live, broker.url)
        net.expect(STATUS, "online")
        far_net.send(f"{LAMP}/set", "80", retain=True)
        net.expect(LAMP, brightness=80)
        live.set("lamp", brightness=10)

        far_net.expect(f"{LAMP}/set", "")

        # A client with the link's id pushes it off the far broker, and the link then returns.
        link_state = f"$SYS/broker/connection/{socket.gethostname()}.far/state"
        watcher = broker.listen(link_state)
        far.take_over(f"{socket.gethostname()}.far")
        assert watcher.until(lambda: watcher.texts(link_state)[-2:] == ["0", "1"])
        eventually(
            lambda: far_net.send("ledd/pi/dimmer/set", "50") or net.json(LAMP)["dimmer"] == 50
        )
        assert net.texts(f"{LAMP}/set").count("80") == 1
        assert live.json("get", "lamp")["brightness"] == 10
        far_net.send(f"{LAMP}/set", "80", retain=True)
        net.expect(LAMP, brightness=80)


@pytest.mark.parametrize("name", ["pi", "all"])
def test_a_retained_command_runs_each_time_and_is_cleared(live, broker, name):
    net, topic = start(live, broker), f"ledd/{name}/light/lamp/set"
    Bridge(live, broker.url)
    net.expect(STATUS, "online")
    for _ in range(2):
        net.send(topic, "+10", retain=True)
    net.expect(LAMP, brightness=20)
    net.expect(topic, "")
    assert topic not in broker.retained()


def test_every_board_obeys_a_shared_retained_command_that_one_of_them_clears(live, broker):
    net = start(live, broker)
    for name in ("a", "b", "c"):
        Bridge(live, broker.url, name)
        net.expect(f"ledd/{name}/status", "online")
    net.send("ledd/all/light/lamp/set", "+10", retain=True)
    net.expect("ledd/a/light/lamp", brightness=30)  # The three share one ledd.
    net.expect("ledd/all/light/lamp/set", "")


@pytest.mark.parametrize("old_broker", [None, hang_up_on_mqtt_5])
def test_a_command_from_the_store_is_cleared_and_does_not_run(live, broker, old_broker):
    net = start(live, broker)
    net.send(f"{LAMP}/set", "80", retain=True)
    net.sync()
    expect_log(Bridge(live, Relay(broker, old_broker).url), "passed over the retained command")
    net.expect(f"{LAMP}/set", "")
    assert not live.json("get", "lamp")["on"]


def test_a_retained_command_that_may_not_be_cleared_still_runs_only_when_published(live, broker):
    acl, topic = live.folder / "acl", "ledd/all/light/lamp/set"
    acl.write_text(
        "topic #\nuser board\ntopic ledd/pi/#\ntopic homeassistant/#\ntopic read ledd/all/#"
    )
    net = start(live, broker, f"acl_file {acl}")
    bridge = Bridge(live, broker.url, more='username = "board"')
    net.expect(STATUS, "online")
    for _ in range(2):
        net.send(topic, "+10", retain=True)
    net.expect(LAMP, brightness=20)
    expect_log(bridge, f"refused the clearing of {topic}", "ACL")
    bridge.kill()
    bridge.start()
    expect_log(bridge, "passed over the retained command")
    assert live.json("get", "lamp")["brightness"] == 20


def test_a_broker_that_hangs_up_on_a_clearing_is_not_asked_again(live, broker):
    net = start(live, broker)
    for light in ("lamp", "other"):
        net.send(f"ledd/all/light/{light}/set", "80", retain=True)
    net.sync()

    def strict(packet, client):
        return None if b"ledd/all/light" in packet else hang_up_on_mqtt_5(packet, client)

    expect_log(Bridge(live, Relay(broker, strict).url), "cannot clear ledd/all/light")
    assert_obeys(net)


def test_a_huge_packet_from_a_broker_without_mqtt_5_is_not_read_to_its_end(live, broker):
    def inflate(packet, client):
        if packet.endswith(b"huge"):
            client.sendall(bytes([0x30, 0xFF, 0xFF, 0xFF, 0x7F]))  # a message of 256 MiB
            for _ in range(256):
                client.sendall(bytes(1 << 20))
                time.sleep(0.008)  # as over Gigabit Ethernet
        return packet

    net = start(live, broker)
    bridge = Bridge(live, Relay(broker, hang_up_on_mqtt_5, inflate).url)
    net.expect(STATUS, "online")
    net.send(f"{LAMP}/set", "huge")
    expect_log(bridge, "sent a packet of over 16 MiB")
    assert net.until(lambda: net.texts(STATUS)[-2:] == ["offline", "online"])
    assert_obeys(net)


@pytest.mark.parametrize(
    ("setting", "old_broker", "complaint"),
    [
        ("max_packet_size 2000", None, "maximum packet size is 2000 bytes"),
        ("message_size_limit 2000", None, "refuses a message of"),
        ("max_packet_size 2000", hang_up_on_mqtt_5, "hangs up on a message of"),
    ],
)
def test_discovery_gives_up_its_effects_to_fit(live, broker, setting, old_broker, complaint):
    net = start(live, broker, setting, MANY_EFFECTS)
    bridge = Bridge(live, Relay(broker, old_broker).url)
    assert net.until(lambda: DISCOVERY in net.last)
    assert_obeys(net)
    assert "effect_list" not in net.json(DISCOVERY)["components"]["light.lamp"]
    net.expect("ledd/pi/ha/lamp", state="ON", effect=None)
    expect_log(bridge, DISCOVERY, complaint)
    assert "another board" not in bridge.log()


def test_commands_work_where_discovery_cannot_fit(live, broker):
    net = start(live, broker, "max_packet_size 400")
    bridge = Bridge(live, broker.url)
    assert_obeys(net)
    expect_log(bridge, f"cannot publish {DISCOVERY}", "400 bytes")
    assert net.texts(STATUS) == ["online"]


@pytest.mark.parametrize("setting", ["max_qos 0", "max_inflight_messages 1"])
def test_limits_on_acknowledged_messages_are_kept(live, broker, setting):
    net = start(live, broker, setting)
    unacknowledged = [0]

    def count(packet, _):
        change = {PUBLISH_QOS_1: 1, PUBACK: -1}.get(packet[0] & 0xFE, 0)
        unacknowledged.append(unacknowledged[-1] + change)
        return packet

    bridge = Bridge(live, Relay(broker, count, count).url)
    assert_obeys(net)
    assert max(unacknowledged) == int(setting[-1])
    assert len(bridge.log().splitlines()) == 1


@pytest.mark.parametrize("old_broker", [None, hang_up_on_mqtt_5])
def test_a_broker_that_retains_nothing(live, broker, old_broker):
    net = start(live, broker, "retain_available false")
    bridge = Bridge(live, Relay(broker, old_broker).url)
    assert_obeys(net)
    expect_log(bridge, "retains no messages")
    # States come again, once Home Assistant has had time to subscribe to them.
    assert net.until(lambda: net.texts(STATUS).count("online") == 2)
    bridge.kill()
    net.expect(STATUS, "offline")


def test_the_keep_alive_of_the_broker_is_kept(live, broker):
    net = start(live, broker)
    relay = Relay(broker, to_client=announce(0x13, 0, 2))
    Bridge(live, relay.url)
    assert_obeys(net)
    for _ in range(3):
        count, start_s = len(relay.sent), time.monotonic()
        eventually(lambda count=count: len(relay.sent) > count)
        assert time.monotonic() - start_s < 10  # The bridge's own period is 30 s.


def test_a_broker_without_wildcards_or_subscription_identifiers(live, broker):
    net = start(live, broker)

    def strict(packet, _):
        return None if packet[0] == SUBSCRIBE and b"/#" in packet else packet

    bridge = Bridge(live, Relay(broker, strict, announce(0x28, 0, 0x29, 0)).url)
    assert_obeys(net)
    net.send("ledd/all/light/all/set", "off")
    net.expect(LAMP, on=False)
    expect_log(bridge, "no wildcard subscriptions")
    assert "lost" not in bridge.log()


@pytest.mark.parametrize(
    ("rules", "old_broker", "topic"),
    [
        ("topic ledd/#\ntopic read homeassistant/#", None, DISCOVERY),
        ("topic ledd/#\ntopic read homeassistant/#", hang_up_on_mqtt_5, DISCOVERY),
        ("topic write ledd/#\ntopic homeassistant/#", None, STATUS),
    ],
    ids=["read-only", "read-only by 3.1.1", "write-only"],
)
def test_the_log_names_a_topic_that_the_acl_denies(live, broker, rules, old_broker, topic):
    (acl := live.folder / "acl").write_text(f"{rules}\n")
    start(live, broker, f"acl_file {acl}")
    expect_log(Bridge(live, Relay(broker, old_broker).url), topic, "ACL")


def test_a_subscription_that_the_broker_hangs_up_on_is_named_and_left_out(live, broker):
    net = start(live, broker)
    relay = Relay(broker, lambda packet, _: None if b"ledd/all/#" in packet else packet)
    expect_log(Bridge(live, relay.url), "hangs up on a subscription to ledd/all/#")
    assert_obeys(net)


@pytest.mark.parametrize(
    ("last_words", "complaint"),
    [
        ([DISCONNECT, 1, 0x8B], "ended the connection: Server shutting down"),
        ([DISCONNECT, 2, 0x97, 0], "ended the connection: Quota exceeded"),
        ([DISCONNECT, 7, 0x9D, 5, 0x1C, 0, 2, *b"b2"], "Server moved (b2)"),
        ([DISCONNECT, 1, 0xF0], "sent a malformed packet"),
        ([DISCONNECT, 1, 0x8E], 'is another board named "pi" too?'),
        ([0x30, 1, 0], "sent a malformed packet"),
        ([0x30, 4, 0, 1, *b"#", 0], "sent a malformed packet"),
    ],
)
def test_the_log_says_why_the_broker_ended_the_connection(live, broker, last_words, complaint):
    broker.start()

    def end(packet, _):
        return packet + bytes(last_words) if packet[0] == CONNACK else packet

    expect_log(Bridge(live, Relay(broker, to_client=end).url), complaint)


@pytest.mark.parametrize(
    ("config", "birth"),
    [
        ("", "homeassistant/status"),
        ("", "custom/status"),
        ('birth_topic = "hass/up"', "hass/up"),
    ],
)
def test_a_birth_message_is_answered_whatever_the_prefix(live, broker, config, birth):
    net = start(live, broker)
    Bridge(live, broker.url, more=f'discovery_prefix = "custom"\n{config}')
    net.expect(STATUS, "online")
    net.send(birth, "online", retain=True)
    assert net.until(lambda: len(net.texts("custom/device/ledd-pi/config")) == 2)


def test_a_late_will_is_corrected(live, broker):
    net = start(live, broker)
    Bridge(live, broker.url)
    net.expect(STATUS, "online")
    net.send(STATUS, "offline", retain=True)
    assert net.until(lambda: net.texts(STATUS) == ["online", "offline", "online"])


def test_an_intermediate_authority_is_enough(live, broker):
    folder = live.folder
    certificate(folder, "root")
    certificate(folder, "intermediate", issuer="root")
    certificate(folder, "sibling", issuer="root")
    settings = certificate(folder, "broker", issuer="intermediate")
    broker.start(f"{OPEN}\n{settings}")
    url = broker.url.replace("mqtt:", "mqtts:")
    for authority, outcome in (("sibling", "is not trusted"), ("intermediate", "connected to")):
        bridge = Bridge(live, url, more=f'ca_file = "{authority}.crt"')
        expect_log(bridge, outcome)
        bridge.kill()


SLOW_AFTER_CONNECTING = """
import time
from paho.mqtt.client import Client

def connect(*args, connect=Client.connect, **options):
    connect(*args, **options)
    time.sleep(0.2)

Client.connect = connect
"""


@pytest.mark.parametrize("startup", ["", SLOW_AFTER_CONNECTING], ids=["quick", "slow"])
def test_a_broker_that_wants_a_client_certificate_is_explained(live, broker, startup):
    """On a slow board, the broker has hung up before the bridge sends its first packet."""
    folder = live.folder
    (folder / "sitecustomize.py").write_text(startup)
    certificate(folder, "root")
    settings = certificate(folder, "broker", issuer="root")
    broker.start(f"{OPEN}\n{settings}cafile {folder}/root.crt\nrequire_certificate true")
    url = broker.url.replace("mqtt:", "mqtts:")
    bridge = Bridge(live, url, more='ca_file = "root.crt"', env={"PYTHONPATH": str(folder)})
    expect_log(bridge, "wants a client certificate")
    assert "did not answer" not in bridge.log()
