"""The D-Bus API, from a bare client."""

import itertools
import json
import os
import signal
import threading
import time
from xml.etree import ElementTree

import pytest
from jeepney import MessageFlag, message_bus

from support.boards import ROOT, cat, pins
from support.live import Refused, eventually, proc_field, variants

PROPERTIES = "org.freedesktop.DBus.Properties"
STATUS = "/org/ledd1/light/status"
BOARD = cat() + "[scene.s]\nlights.all = { on = true }"


def look(**keys):
    return ("Set", "sa{sv}", "status", variants(keys))


def claim(**options):
    return ("Claim", "sa{sv}a{sv}", "status", {}, variants(options))


def test_every_property_in_the_xml_is_served_with_its_type(live):
    live.start(BOARD)
    assert set(live.peer.objects()) == {STATUS, "/org/ledd1/light/keys", "/org/ledd1/chip/front"}
    description = ElementTree.parse(ROOT / "dbus/org.ledd1.xml")
    for name, path in (
        ("Manager", "/org/ledd1"),
        ("Light", STATUS),
        ("Chip", "/org/ledd1/chip/front"),
    ):
        interface = f"org.ledd1.{name}"
        described = description.findall(f"interface[@name='{interface}']/property")
        served = live.peer.call("GetAll", "s", interface, path=path, interface=PROPERTIES)
        assert {k: v[0] for k, v in served.items()} == {
            p.get("name"): p.get("type") for p in described
        }
        for key, value in served.items():
            assert (
                live.peer.call("Get", "ss", interface, key, path=path, interface=PROPERTIES)
                == value
            )


def test_one_signal_for_a_change_and_none_for_its_frames(live):
    live.start(BOARD).peer.listen()
    live.set("status", color="red", brightness=40, fade_ms=200)
    live.set("status", color="red")
    time.sleep(0.4)
    ((path, member, (interface, changed, _)),) = live.peer.heard()
    assert (path, member, interface) == (STATUS, "PropertiesChanged", "org.ledd1.Light")
    assert (changed["On"], changed["Brightness"], changed["Hex"]) == (
        ("b", True),
        ("d", 40),
        ("s", "#ff0000"),
    )


def test_a_number_may_have_any_numeric_type(live):
    live.start(BOARD)
    for value, signature in enumerate("ynqiuxtd", 1):
        live.set("status", brightness=(signature, value), fade_ms=(signature, 0))
        assert live.peer.objects()[STATUS]["org.ledd1.Light"]["Brightness"] == ("d", value)


WRONG = [
    ("NotFound", ("Set", "sa{sv}", "statsu", {})),
    ("NotFound", ("Set", "sa{sv}", "x" * 10_000, {})),
    ("NotFound", look(color="red", pattern="nope")),
    ("NotFound", ("ActivateScene", "sa{sv}", "", {})),
    ("NotFound", ("DeleteScene", "s", "nope")),
    ("NotFound", ("Release", "u", 7)),
    ("NotFound", ("Sample", "s", "\x1b[2J")),
    *[
        ("InvalidArgs", look(on=True, brightness=v))
        for v in (float("nan"), float("inf"), -1, 101, True, "50")
    ],
    *[
        ("InvalidArgs", look(color=v))
        for v in ("", "#12", "999K", 5, "x" * 10_000, ("as", ["red"]), ("ai", [1, 2]))
    ],
    *[
        ("InvalidArgs", look(on=True, fade_ms=v))
        for v in (-1, float("nan"), float("inf"), ("a{sv}", {}))
    ],
    ("InvalidArgs", look(on=1)),
    ("InvalidArgs", look(colour="red")),
    ("InvalidArgs", look(brightness=1, current_ma=1)),
    ("InvalidArgs", look(pattern="blink", repeat=1.5)),
    ("InvalidArgs", look(pattern="blink", repeat=("t", 2**64 - 1))),
    ("InvalidArgs", look(**{f"k{n}": 1 for n in range(100)})),
    ("InvalidArgs", ("ActivateScene", "sa{sv}", "s", variants({"color": "red"}))),
    *[("InvalidArgs", ("SaveScene", "s", name)) for name in ("", " x", "a\nb", "\u202e", "s")],
    ("InvalidArgs", ("DeleteScene", "s", "s")),
    ("InvalidArgs", ("RenameScene", "ss", "s", "other")),
    ("NotFound", ("RenameScene", "ss", "nope", "other")),
    *[
        ("InvalidArgs", claim(**o))
        for o in ({"priority": 256}, {"detach": True}, {"label": "\a"}, {"x": 1})
    ],
    ("InvalidArgs", ("Trace", "u", 0)),
    ("LimitExceeded", look(current_ma=21)),
    ("LimitExceeded", look(on=True, fade_ms=1e300)),
    ("LimitExceeded", look(pattern="blink", period_ms=19)),
    ("LimitExceeded", look(color="x" * 2_000_000)),
    ("LimitExceeded", claim(timeout_ms=("t", 2**63))),
    ("LimitExceeded", ("SaveScene", "s", "x" * 65)),
    ("LimitExceeded", ("Trace", "u", 2**32 - 1)),
    ("InvalidArgs", ("Set", "ss", "status", "red")),
    ("UnknownMethod", ("Inject", "ss", "front", "nak")),
]


def test_every_wrong_call_gets_a_named_error_and_changes_nothing(live):
    live.start(BOARD, prefix=["prlimit", f"--data={512 << 20}", "--cpu=30"]).peer.listen()
    before = live.peer.objects(), live.events()
    for name, call in WRONG:
        with pytest.raises(Refused) as refusal:
            live.peer.call(*call)
        assert refusal.value.name.endswith(f".Error.{name}"), str(call)[:200]
        assert len(str(refusal.value)) < 300
    assert (live.peer.objects(), live.events(), live.peer.heard()) == (*before, [])
    assert not live.state.exists()


def test_properties_are_read_only_and_unknown_ones_are_refused(live):
    live.start(BOARD)
    light = "org.ledd1.Light"
    for call in (
        ("Set", "ssv", light, "On", ("b", True)),
        ("Get", "ss", light, "X"),
        ("GetAll", "s", "a.b"),
    ):
        with pytest.raises(Refused, match="InvalidArgs"):
            live.peer.call(*call, path=STATUS, interface=PROPERTIES)


def test_nobody_can_take_the_name(live):
    live.start(BOARD)
    replace_and_do_not_queue, exists = 2 | 4, 3
    assert live.peer.send(message_bus.RequestName("org.ledd1", replace_and_do_not_queue)) == exists


def test_awkward_names_work_and_do_not_collide(live):
    names = ["a-b", "a b", "a_b", "a__2db", "à", "../<b>&"]
    lights = (
        f'[light."{name}"]\nchip = "pins"\nchannels = {n + 5}\n' for n, name in enumerate(names)
    )
    live.start(pins() + "".join(lights))
    assert len(live.peer.objects()) == len(names) + 2
    for number, name in enumerate(names, 1):
        live.ctl("set", name, "--brightness", str(number))
        live.ctl("save", name)
    assert [live.json("get", name)["brightness"] for name in names] == [1, 2, 3, 4, 5, 6]
    assert {path.name for path in live.state.glob("scenes/*")} == {f"{n}.json" for n in range(1, 7)}


def test_calls_do_not_leak(live):
    """A call that GDBus hands to a Python method leaks 2 kB, which would come to 9 MB here."""
    live.start(BOARD)

    def churn(rounds):
        for number in range(rounds):
            live.set("status", brightness=number % 100)
            live.peer.call("Release", "u", live.peer.call(*claim(timeout_ms=5000)))
            with pytest.raises(Refused):
                live.peer.call(*look(color="?"))
        return proc_field(live.daemon.pid, "status", "RssAnon")

    warm_kb = churn(200)
    assert churn(1000) - warm_kb < 1500


def test_a_flood_is_turned_away_and_others_are_served(live):
    live.start(BOARD)
    before_kb = proc_field(live.daemon.pid, "status", "RssAnon")
    flooder = live.new_peer()
    flooder.listen()  # and never reads
    messages = [flooder.message(*look(brightness=level)) for level in (40, 60)]
    messages[0].header.flags |= MessageFlag.no_reply_expected
    pair = b"".join(message.serialise(serial=100 + n) for n, message in enumerate(messages))
    thread = threading.Thread(target=flooder.connection.sock.sendall, args=[pair * 20_000])
    thread.start()
    for level in itertools.islice(itertools.cycle([10, 100]), 6):
        live.set("keys", brightness=level)
    thread.join()
    live.set("status", on=False)
    eventually(lambda: live.mean() == [0, 20, 0, 20, 0, 0])
    # Queued whole, these calls would take over 100 MB.
    assert proc_field(live.daemon.pid, "status", "VmHWM") - before_kb < 40_000


def test_calls_that_wait_for_a_chip_count_against_their_sender_alone(live):
    live.start(BOARD)
    waiter, (pid,) = live.new_peer(), live.timing_pids()
    os.kill(pid, signal.SIGSTOP)
    for _ in range(1024):
        waiter.connection.send(waiter.message("Sync"))
    with pytest.raises(Refused, match="over 1024 of your calls were waiting"):
        waiter.call("Sync")
    assert live.peer.call("Resolve", "s", "status") == [STATUS]
    os.kill(pid, signal.SIGCONT)
    live.sync()
    time.sleep(0.3)
    waiter.call("Sync")


def test_describe_agrees_with_the_properties(live):
    live.start(BOARD).set("status", color="teal", brightness=40)
    described = json.loads(live.peer.call("Describe", "as", []))
    assert [light["Name"] for light in described["lights"]] == ["status", "keys"]
    status = live.peer.objects()[STATUS]["org.ledd1.Light"]
    light = described["lights"][0]
    assert light.pop("Sample")["hex"] == "#008080"
    assert light.pop("Base") == {key: value for key, (_, value) in status.pop("Base")[1].items()}
    assert light == {key: value for key, (_, value) in status.items()}
    assert (described["manager"]["Scenes"], described["chips"][0]["State"]) == (["s"], "ok")


def test_a_sample_gives_the_one_channel_that_is_lit(live):
    live.start(BOARD).set("status", color="teal")
    for channel, lit in (("A1", "#ff0000"), ("C1", "#0000ff")):
        live.peer.call(*claim(channel=channel))
        (sample,) = live.peer.call("Sample", "s", "status")
        assert (sample["hex"], sample["target_hex"]) == (("s", lit), ("s", lit))


def test_a_claim_may_hold_a_whole_look_for_each_of_500_lights_with_long_names(live):
    names = [f"{'日' * 61}{number:03}" for number in range(500)]
    rows = (f'light."{name}" = {{ chip = "s", pixels = "{n}" }}' for n, name in enumerate(names))
    strip = 'chip.s = { driver = "ws2812", spi = "0.0", pixels = 500 }'
    live.start("\n".join([strip, *rows]), "--simulate")
    whole = variants({"color": "red", "brightness": 5, "pattern": "blink", "period_ms": 500})
    options = {"looks": ("a{sa{sv}}", dict.fromkeys(names, whole)), "lights": ("as", names)}
    live.peer.call("Claim", "sa{sv}a{sv}", "all", {}, options)
    assert live.peer.call("ListClaims")[0]["showing"] == ("as", names)


def test_a_renamed_scene_keeps_its_lights_its_place_and_its_tick_through_a_restart(live):
    live.start(BOARD).set("keys", brightness=30)
    for name in ("first", "second", "first"):
        live.peer.call("SaveScene", "s", name)
    scene = live.peer.call("GetScene", "s", "first")
    for taken_or_bad in ("second", "s", "", "a\nb"):
        with pytest.raises(Refused, match="name"):
            live.peer.call("RenameScene", "ss", "first", taken_or_bad)
    live.peer.call("RenameScene", "ss", "first", "tea")
    for _ in range(2):
        listed = live.json("list")
        assert (listed["saved_scenes"], listed["active_scene"]) == (["tea", "second"], "tea")
        assert live.peer.call("GetScene", "s", "tea") == scene
        live.stop()
        live.start(BOARD)


def test_update_scene_keeps_the_other_lights_and_a_hidden_scene_is_reported(live):
    live.start(BOARD).peer.call("SaveScene", "s", "mine")
    live.set("all", brightness=30)
    live.peer.call("UpdateScene", "sas", "mine", ["keys"])
    scene = live.peer.call("GetScene", "s", "mine")
    assert (scene["keys"]["on"], scene["status"]["on"]) == (("b", True), ("b", False))
    live.config.write_text(BOARD.replace("scene.s", "scene.mine"))
    live.peer.call("Reload")
    assert "hides a saved one" in live.ctl("status")


@pytest.mark.parametrize("pattern", ["none", "rainbow", "breathe"])
def test_swatches_agree_with_the_pixels(live, pattern):
    rows = (
        'light.row = { chip = "s", pixels = "0-19" }\nlight.twin = { chip = "s", pixels = "20-39" }'
    )
    live.start(BOARD + '\n[chip.s]\ndriver = "ws2812"\nspi = "0.0"\npixels = 40\n', "--simulate")
    live.config.write_text(f"{rows}\n{live.config.read_text()}")
    live.peer.call("Reload")
    live.set("all", color="teal", pattern=pattern, period_ms=86_400_000, spread=1.5, fill=77)
    data = live.peer.call("SampleSwatches", "asuu", ["row", "twin", "keys"], 256, 1)
    pixels = live.peer.call("SamplePixels", "su", "row", 256)
    assert (data[:2], data[:86], len(data)) == (b"\x14\0", data[86:172], 178)
    assert [each / 2.55 for each in data[9:86:4]] == pytest.approx(pixels["brightness"][1], abs=1)
    for number, colour in enumerate(pixels["hex"][1][:16]):
        swatch = data[6 + 4 * number :][:3]
        assert list(swatch) == pytest.approx(list(bytes.fromhex(colour[1:])), abs=30)
