"""Claims, saved state, stopping and reloading, with real processes."""

import json
import os
import random
import signal
import subprocess
import threading
import time

import pytest

from support import wire
from support.boards import cat, ncp, pins
from support.live import BIN, Refused, eventually, is_alive, variants

RED, BLUE, DARK = [20, 0, 0, 0, 0, 0], [0, 0, 0, 0, 20, 0], [0] * 6
CLAIM = ("claim", "status", "--color", "blue")


def holding(live, *more, **options):
    holder = live.spawn([BIN / "ledctl", "--session", *CLAIM, *more], **options)
    eventually(lambda: live.flowing() == BLUE)
    return holder


def test_a_claim_ends_when_its_holder_is_killed(live):
    live.start(cat()).set("status", color="lime")
    holder = holding(live, "--priority", "7")
    live.set("status", color="red")
    shown = live.ctl("get", "status")
    assert f" (pid {holder.pid}), priority 7" in shown
    assert "Beneath:     red 100%" in shown
    with pytest.raises(Refused, match="NotOwner"):
        live.peer.call("Release", "u", live.json("get", "status")["claims"][0]["id"])
    assert live.flowing() == BLUE
    holder.kill()
    eventually(lambda: live.flowing() == RED)


def test_a_claim_from_a_client_that_has_left_already_does_not_stick(live):
    live.start(cat()).daemon.send_signal(signal.SIGSTOP)
    hasty = live.new_peer()
    hasty.connection.send(hasty.message("Claim", "sa{sv}a{sv}", "status", {}, {}))
    hasty.close()
    time.sleep(0.1)
    live.daemon.send_signal(signal.SIGCONT)
    eventually(lambda: wire.writes(live.events(), 0x66) != [] and live.flowing() == DARK)


def test_a_timed_claim_outlives_ledctl(live):
    live.start(cat()).ctl(*CLAIM, "--for", "2s")
    live.sync()
    assert live.flowing() == BLUE
    eventually(lambda: live.flowing() == DARK)


def test_ledctl_returns_when_the_claims_pattern_has_run_out(live):
    live.start(cat()).ctl(*CLAIM, "--pattern", "blink", "--period", "300ms", "--repeat", "2")
    assert len(wire.pulses(wire.cat3626(live.events()), 4)) == 2


@pytest.mark.parametrize(
    ("command", "status"),
    [
        (["sh", "-c", "exit 7"], 7),
        (["sh", "-c", "kill -KILL $$"], -9),
        (["no-such-program"], 127),
        (["true", "--json"], 0),
    ],
)
def test_claim_passes_on_the_exit_status(live, command, status):
    live.start(cat())
    assert live.try_ctl(*CLAIM, "--", *command).returncode == status
    assert live.json("get", "status")["claims"] == []


def test_claim_passes_on_signals(live):
    live.start(cat())
    script = "trap 'exit 42' TERM; echo ready; while :; do sleep 0.05; done"
    holder = holding(live, "--", "sh", "-c", script, stdout=subprocess.PIPE)
    holder.stdout.readline()
    holder.terminate()
    assert holder.wait(20) == 42


def test_the_command_goes_on_when_the_daemon_stops(live):
    live.start(cat())
    holder = holding(live, "--", "sh", "-c", "read x; exit 3", stdin=subprocess.PIPE)
    live.stop()
    holder.communicate("\n")
    assert holder.returncode == 3


SCENES = 'default_scene = "idle"\n' + cat() + '[scene.idle]\nlights.status = { color = "blue" }\n'


def test_the_default_scene_serves_until_there_is_state(live):
    live.start(SCENES)
    assert (live.flowing(), live.json("status")["active_scene"]) == (BLUE, "idle")
    live.stop()
    assert (live.flowing(), live.state.exists()) == (DARK, False)
    live.start().set("status", color="red")
    live.ctl("claim", "status", "--color", "lime", "--for", "1m", "--name", "job")
    live.stop()
    live.start().ctl("release", "job")
    eventually(lambda: live.flowing() == RED)


def test_state_is_written_without_a_stop(live):
    live.start(cat()).set("status", color="red")
    eventually((live.state / "state.json").exists)
    live.daemon.kill()
    assert live.start().json("get", "status")["color"] == "red"


def test_scenes_are_saved_shown_and_forgotten(live):
    live.start(cat() + pins()).set("status", color="red")
    live.set("power", on=True)
    live.ctl("save", "mine")
    live.daemon.kill()
    live.start(cat()).set("all", color="white")
    live.ctl("scene", "mine", "--wait")
    assert live.flowing() == RED
    live.ctl("forget", "mine")
    assert "there are none" in live.try_ctl("scene", "mine").stderr
    live.stop()
    assert live.start(cat() + pins()).json("get", "power")["on"]


def test_sigkill_during_saves_loses_no_acknowledged_scene(live):
    dice, acknowledged = random.Random(4), {}
    for _ in range(6):
        live.start(pins())
        threading.Timer(dice.uniform(0.02, 0.15), live.daemon.kill).start()
        with pytest.raises(Refused, match=r"NoReply|ServiceUnknown"):
            while True:
                name, level = f"s{dice.randrange(200)}", dice.randrange(100)
                live.peer.call("Set", "sa{sv}", "power", variants({"brightness": level}))
                acknowledged.pop(name, None)
                live.peer.call("SaveScene", "s", name)
                acknowledged[name] = level
        scenes = (json.loads(path.read_text()) for path in live.state.glob("scenes/*.json"))
        saved = {scene["name"]: scene["lights"] for scene in scenes}
        assert {name: saved[name]["power"]["brightness"] for name in acknowledged} == acknowledged
    assert acknowledged


def test_a_damaged_state_file_does_not_stop_the_service(live):
    live.state.mkdir()
    (live.state / "state.json").write_text("{")
    assert live.start(SCENES).flowing() == BLUE
    assert (live.state / "state.json.unusable-1").read_text() == "{"


def test_a_state_folder_that_cannot_be_written_costs_a_warning(live):
    live.state.touch()
    live.start(cat()).set("status", color="red")
    assert (live.try_ctl("save", "x").returncode, live.flowing()) == (1, RED)
    live.stop()
    assert live.log().count("cannot write") == 1


def test_keep_leaves_the_light_and_the_next_start_does_not_blink(live):
    live.start('on_stop = "keep"\n' + cat() + ncp() + pins()).set("all", color="red")
    since_ns = time.monotonic_ns()
    live.stop()
    live.start()
    for decode in (wire.cat3626, wire.ncp5623, lambda events: wire.line(events, 4)):
        after = [ma[0] for time_ns, ma in decode(live.events()) if time_ns > since_ns]
        assert len(set(after)) == 1 and after[0] > 0


def test_a_reload_adds_and_removes_without_touching_the_rest(live):
    live.start(cat("read_back = 0") + ncp(bus=2)).set("logo", on=True)
    holding(live)
    gone = live.timing_pids()[1]
    live.peer.listen()
    since_ns = time.monotonic_ns()
    live.config.write_text(cat("read_back = 0"))
    (live.folder / "ledd.d").mkdir()
    (live.folder / "ledd.d/pins.toml").write_text(pins())
    live.ctl("reload")
    assert {
        (member, body[0]) for _, member, body in live.peer.heard() if "Interfaces" in member
    } == {
        ("InterfacesRemoved", "/org/ledd1/light/logo"),
        ("InterfacesRemoved", "/org/ledd1/chip/badge"),
        ("InterfacesAdded", "/org/ledd1/light/power"),
        ("InterfacesAdded", "/org/ledd1/chip/pins"),
    }
    eventually(lambda: not is_alive(gone))
    assert wire.ncp5623(live.events(), bus=2)[-1][1] == [0] * 3
    assert (wire.writes(live.events(since_ns), 0x66), live.flowing()) == ([], BLUE)
    assert live.json("get", "status")["claims"]


def test_a_bad_config_is_refused_whole_and_sighup_reloads(live):
    live.start(cat()).set("status", color="red")
    live.config.write_text(cat("pwm_hz = 1\nx = 1", status="max_ma = 5"))
    refused = live.try_ctl("reload")
    assert (refused.returncode, refused.stderr.count("ledctl: ")) == (1, 2)
    os.kill(live.daemon.pid, signal.SIGHUP)
    eventually(lambda: live.log().count("config is refused") == 2)
    assert live.flowing() == RED
    live.config.write_text(cat(status="max_ma = 5"))
    os.kill(live.daemon.pid, signal.SIGHUP)
    eventually(lambda: live.flowing()[0] == 5)


def test_a_request_tells_its_lights_and_who_hides_them(live):
    live.start(
        cat()
        + "[scene.a]\nlights.keys = { on = true }\n"
        + "[scene.b]\nfade = '2s'\nlights.all = { color = 'red' }"
    )
    call = live.peer.call
    options = variants({"name": "disk", "detach": True})
    claim = call("Claim", "sa{sv}a{sv}", "status", variants({"color": "blue"}), options)
    told = {"lights": ("as", ["keys", "status"]), "hidden": ("a{ss}", {"status": "disk"})}
    assert call("SetLights", "asa{sv}", ["keys", "all"], variants({"brightness": 100})) == told
    assert [call("NextScene", "a{sv}", {})["scene"][1] for _ in range(3)] == ["a", "b", "a"]
    assert call("GetScene", "s", "b")["keys"] == {
        "color": ("s", "red"),
        "pattern": ("s", "none"),
        "period_ms": ("u", 0),
        "fade_ms": ("u", 2000),
    }

    other = live.new_peer()
    other.call("UpdateClaim", "ua{sv}", claim, variants({"color": ("ai", [0, 255, 0])}))
    (listed,) = other.call("ListClaims")
    assert (listed["look"][1], listed["showing"][1]) == ({"color": ("s", "#00ff00")}, ["status"])
    assert [other.call("ReleaseNamed", "s", "disk") for _ in range(2)] == [True, False]
