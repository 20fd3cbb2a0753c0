"""The parts of the bridge that need no broker."""

import json
import re
import socket
from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from ledctl import LeddError
from ledctl.core.variants import pack
from ledctl.models import Light, Manager, State
from ledd_common.merging import overlay
from ledd_mqtt import commands, config, homeassistant, topics
from ledd_mqtt.backlog import Backlog
from ledd_mqtt.storage import KnownEntities
from ledd_service.config.table import ConfigError

BASE = State(True, "white", 100, "none", 0, 0)
LIGHT = Light(
    **vars(BASE),
    name="l",
    hex="#ffffff",
    chip="c",
    kind="rgb",
    channels=[],
    claims=[],
    max_ma=20,
    full_ma=20,
    base=BASE,
)
names = st.text("a/+#%2Fé_ .-$", min_size=1, max_size=6)


@given(names, names)
def test_a_name_fills_one_level_and_has_its_own_id(one, other):
    topic = topics.Topics(other, (), "homeassistant", "").of("light", one, "set")
    assert topics.path(topic) == ["light", one, "set"]
    assert not set(topic) & set("+#")
    assert re.fullmatch(r"[A-Za-z0-9_-]+", topics.identifier(one))
    assert (topics.identifier(one) == topics.identifier(other)) == (one == other)


KEYS = ["state", "on", "color", "color_temp", "brightness", "effect", "flash", "pattern", "scene"]
KEYS += ["target", "dimmer", "transition", "repeat", "r", "g", "b"]
values = st.recursive(
    st.sampled_from(["ON", "red", "", True, None]) | st.integers() | st.floats(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner),
    max_leaves=4,
)


@given(st.dictionaries(st.sampled_from(KEYS), values, max_size=2))
def test_any_json_is_a_command_or_a_refusal(table):
    for path in ("light/l/set", "light/l/toggle", "ha/l/set", "scene/set", "claim/c/set"):
        for more in ({}, {"state": "ON"}, {"target": "l"}):
            with suppress(LeddError):
                payload = json.dumps(more | table).encode()
                command = commands.parse(f"ledd/pi/{path}", payload)
                assert isinstance(command.name, str)
                assert pack(command.options).keys() == command.options.keys()


@pytest.mark.parametrize(
    ("sent", "colour"), [(2700, "2700K"), (370, "2703K"), (40000, "15000K"), (0, "1000K")]
)
def test_a_temperature_out_of_range_still_gives_light(sent, colour):
    assert homeassistant.look({"state": "ON", "color_temp": sent})["color"] == colour


WHITE = {"kind": "tunable-white", "min_kelvin": 2700, "max_kelvin": 6000}


@pytest.mark.parametrize(
    ("light", "told"),
    [
        ({"kind": "single"}, {"color_mode": "brightness"}),
        ({"kind": "single", "dimmable": False}, {"color_mode": "onoff"}),
        ({"kind": "rgbw", "color": "3000K"}, {"color_temp": 3000}),
        ({**WHITE, "kind": "rgbww", "color": "2000K"}, {"color_temp": 2000}),
        ({**WHITE, "kind": "rgbww", "color": "red"}, {"color_mode": "rgb"}),
        ({"kind": "red-green", "color": "3000K", "hex": "#ffb46b"}, {"color_mode": "rgb"}),
        ({**WHITE, "color": "4000K"}, {"color_temp": 4000}),
        ({**WHITE, "color": "white"}, {"color_temp": 6000}),
        ({**WHITE, "color": "red"}, {"color_temp": 2700}),
        ({**WHITE, "color": "blue"}, {"color_temp": 6000}),
        ({**WHITE, "color": "#ffd3a5"}, {"color_temp": pytest.approx(4000, abs=100)}),
        ({**WHITE, "color": "1500K"}, {"color_temp": 2700}),
        ({**WHITE, "color": "9000K"}, {"color_temp": 6000}),
        ({"pattern": "not advertised"}, {"effect": None}),
        ({"brightness": 0}, {"state": "OFF"}),
        ({"pattern": "off"}, {"effect": "off (pattern)"}),
    ],
)
def test_a_report_has_a_mode_that_the_light_announced(light, told):
    light = replace(LIGHT, **light)
    state = homeassistant.state(light, ["off", "off (pattern)"])
    assert {key: state[key] for key in told} == told
    assert state["color_mode"] in homeassistant.colour_modes(light)


def test_only_a_kernel_led_is_offered_the_kernel():
    manager = Manager("", "", False, [], [], ["blink", "kernel"], {}, "")
    led = replace(LIGHT, kernel_led=True, base=replace(BASE, pattern="kernel"))
    assert homeassistant.effects(LIGHT, manager) == ["off", "blink"]
    assert homeassistant.effects(led, manager) == ["off", "blink", "kernel"]


def levels_after(sent):
    """Two lamps and their group, each with a level and a switch, as docs/requests.md has them."""
    level, on = {"a": 50, "b": 50}, {"a": True, "b": False}
    for verb, name, options, _ in sent:
        members = "ab" if name == "all" else name
        lit = any(on[each] for each in members)
        for each in members:
            if verb == "toggle" or options.keys() == {"on"}:
                on[each] = options.get("on", not lit)
                continue
            showing = level[each] if on[each] else 0
            new = options.get("brightness", min(100, showing + options.get("brightness_step", 0)))
            if new > 0:
                level[each], on[each] = new, True
            elif on[each]:
                level[each], on[each] = 100, False  # A lamp dimmed to 0 comes back at full.
    return level, on


def drained(sent):
    backlog = Backlog(lambda: {"all": ["a", "b"]})
    for command in sent:
        backlog.add(command)
    return [backlog.take() for _ in range(len(backlog))]


def command(target, word):
    return commands.parse(f"ledd/pi/light/{target}/set", word.encode())


words = st.sampled_from(["on", "off", "toggle", "+30", "-30", "+1", "10", "90"])


@given(st.lists(st.tuples(st.sampled_from(["a", "b", "all"]), words, st.integers(1, 7))))
def test_coalescing_keeps_the_outcome(runs):
    sent = [command(target, word) for target, word, times in runs for _ in range(times)]
    assert levels_after(drained(sent)) == levels_after(sent)


def looks_after(sent):
    """The same two lamps, following ledd's own rule for one look after another."""
    dark = {"on": False, "brightness": 50, "color": "white"}
    lamps = {"a": dark, "b": dark | {"brightness": 0}}
    for _, name, options, _ in sent:
        for each in "ab" if name == "all" else name:
            lamps[each] = {"on": True} | overlay(lamps[each], options)
    return lamps


colour_words = st.sampled_from(["on", "off", "red", "black", "0", "40", "+30", "-30"])


@given(st.lists(st.tuples(st.sampled_from(["a", "b", "all"]), colour_words, st.integers(1, 6))))
@example([("a", "red", 1), ("a", "+30", 1), ("a", "red", 6)])
@example([("b", "red", 1), ("b", "black", 1), ("b", "off", 1), ("b", "black", 6)])
def test_coalescing_keeps_colours_and_steps_in_order(runs):
    sent = [command(target, word) for target, word, times in runs for _ in range(times)]
    assert looks_after(drained(sent)) == looks_after(sent)


@pytest.mark.parametrize("words", [["+1"], ["on", "off"], ["toggle"], ['{"pattern": "blink"}']])
def test_floods_for_two_lights_shrink_although_they_alternate(words):
    sent = [command(light, word) for word in words for light in "ab"] * 500
    assert len(drained(sent)) <= 4 * len(words) * 2  # the last four of each kind, for each light


@pytest.mark.parametrize("word", ["40", "+1", "toggle", "red"])
def test_a_flood_of_one_kind_shrinks_to_a_few(word):
    assert len(drained([command("a", word)] * 1000)) <= 4


def load(folder, text):
    (folder / "mqtt.toml").write_text(text)
    return config.load(folder / "mqtt.toml")


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("mqtt://localhost", "mqtt://localhost:1883"),
        ("MQTTS://localhost/", "mqtts://localhost:8883"),
        ("localhost:8883", "mqtts://localhost:8883"),
        (" 127.0.0.1 ", "mqtt://127.0.0.1:1883"),
        ("mqtt://[::1]:99", "mqtt://[::1]:99"),
    ],
)
def test_one_line_of_config_is_enough(tmp_path, given, meant):
    settings = load(tmp_path, f'broker = "{given}"')
    assert str(settings.broker) == meant
    assert socket.gethostname().startswith(settings.topics.board)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
def test_a_password_is_read_as_editors_save_it(tmp_path, encoding):
    (tmp_path / "pw").write_text(" s3crét\r\n", encoding)
    settings = load(tmp_path, 'broker = "localhost"\nusername = "u"\npassword_file = "pw"')
    assert settings.password == " s3crét"
    assert "s3cr" not in repr(settings)


LOGIN = 'username = "u"\npassword_file = "pw"\n'


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("secret", ["s3crét", "s3cret€"])
def test_a_password_in_another_encoding_is_refused_with_the_cause(tmp_path, encoding, secret):
    (tmp_path / "pw").write_text(secret, encoding)
    with pytest.raises(ConfigError, match=r"password_file .*save the file as UTF-8"):
        load(tmp_path, f'{LOGIN}broker = "localhost"')


@pytest.mark.parametrize(
    "broker",
    [
        "localhost",
        "LocalHost:99",
        "127.0.0.1",
        "127.8.9.1",
        "[::1]",
        "[::ffff:127.0.0.1]",
        "mqtts://broker.example",
        "broker.example:8883",
    ],
)
def test_a_password_may_go_to_loopback_or_by_tls(tmp_path, broker):
    (tmp_path / "pw").write_text("s3cret")
    assert load(tmp_path, f'{LOGIN}broker = "{broker}"').password == "s3cret"


@pytest.mark.parametrize(
    "broker",
    [
        "broker.example",
        "mqtt://broker.example:8883",
        "192.0.2.1",
        "[2001:db8::1]",
        "0.0.0.0",
        "localhost.example",
        "127.0.0.1.example",
        "a.localhost",
        "localhost.",
        "[::ffff:192.0.2.1]",
    ],
)
def test_a_password_goes_in_clear_to_another_host_only_if_that_is_asked_for(tmp_path, broker):
    (tmp_path / "pw").write_text("s3cret")
    text = f'{LOGIN}broker = "{broker}"\n'
    with pytest.raises(ConfigError, match=r"mqtts://.*plain_password = true"):
        load(tmp_path, text)
    assert load(tmp_path, f"{text}plain_password = true").password == "s3cret"


def test_a_check_by_hand_sees_the_password_that_the_unit_would_get(tmp_path, monkeypatch):
    monkeypatch.delenv("CREDENTIALS_DIRECTORY", raising=False)
    monkeypatch.setattr(config, "DEFAULT_PATH", tmp_path / "mqtt.toml")
    monkeypatch.setattr(config, "_CREDENTIAL_STORE", str(tmp_path))
    (tmp_path / "ledd-mqtt.password").write_text("s3cret")
    with pytest.raises(ConfigError, match="plain_password"):
        load(tmp_path, 'broker = "broker.example"\nusername = "u"')


def test_several_mistakes_are_named_at_once(tmp_path):
    with pytest.raises(ConfigError) as raised:
        load(tmp_path, 'broker = 1\nplain_password = "true"\nuser = "u"')
    assert len(raised.value.problems) == 3


GOOD = 'broker = "mqtt://localhost"\n'


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "names no broker"),
        ('broker = "mqtt://me:s3cret@localhost"', "must hold no login"),
        ('broker = "mqtt://localhost:s3cret"', "no address"),
        ('broker = "http://localhost"', "no address"),
        ('broker = "mqtt://a..b"', "no address"),
        ("broker = 1883", "must be text"),
        ("[mqtt]\n" + GOOD, "no [heading]"),
        (GOOD + 'password = "s3cret"', "must hold no password"),
        (GOOD + "password = s3cret", "see line 2"),
        (GOOD + 'password_file = "s3cret"', "password_file cannot be read"),
        (GOOD + 'user = "s3cret"', 'did you mean "username"'),
        (GOOD + 'name = "all"', "give this board its own"),
        (GOOD + 'ca_file = "mqtt.toml"', "ca_file is for TLS"),
        ('broker = "mqtts://localhost"\nca_file = "mqtt.toml"', "holds no certificate"),
        (GOOD + 'birth_topic = "a/+"', "cannot have + or #"),
        (GOOD + 'discovery_prefix = "#"', "cannot have + or #"),
    ],
)
def test_a_mistake_is_named_and_no_secret_repeated(tmp_path, text, cause):
    with pytest.raises(ConfigError) as raised:
        load(tmp_path, text)
    assert any(cause in mistake for mistake in raised.value.problems)
    assert "s3cret" not in str(raised.value)


@pytest.mark.parametrize("damage", ["", "5", '[1, "no key", ["x"]]', "[" * 9999])
def test_a_damaged_list_of_entities_is_replaced(tmp_path, damage):
    path = tmp_path / "roster"
    path.write_text(damage)
    assert KnownEntities(path).missing_from([]) == []
    KnownEntities(path).replace(["light.a", "scene.b"])
    assert KnownEntities(path).missing_from(["scene.b"]) == ["light.a"]
