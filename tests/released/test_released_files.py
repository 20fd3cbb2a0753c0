"""Each release's configs and stored files open, and mean what they meant."""

import json
import shutil
import time
from pathlib import Path

import pytest

from ledd_mqtt import config as bridge_config
from released.facts import DEMO, RECORDING, RELEASES, SAMPLES, assert_kept, leaves, releases_with

STATE = ("on", "color", "brightness", "pattern", "period_ms", "repeat")
RING = """
[chip.front]
driver = "cat3626"
bus = 1
[light.status]
chip = "front"
red = "A1"
green = "B1"
blue = "C1"
[light."café"]
chip = "front"
channels = "A2"
"""


def states(live, where):
    for light in live.json("list")["lights"]:
        base = light["base"] | {"brightness": round(light["base"]["brightness"], 2)}
        yield f"{where} {light['name']}: {[base[key] for key in STATE]}"


def meaning(live, path):
    live.config.write_text(path.read_text())
    live.peer.call("Reload")
    known = live.json("list")
    for light in known["lights"]:
        wiring = [light[key] for key in ("chip", "kind", "channels")]
        yield f"{path.name} light {light['name']}: {wiring}"
    for kind in ("scenes", "patterns"):
        yield from (f"{path.name} has in {kind}: {name}" for name in known[kind])
    yield from (f"{path.name} group {name}: {lights}" for name, lights in known["groups"].items())
    for chip in live.json("status")["chips"]:
        settings = [chip[key] for key in ("driver", "bus", "address", "budget_ma")]
        yield f"{path.name} chip {chip['name']}: {settings}"
    for scene in known["scenes"]:
        if known["lights"]:
            live.set("all", color="white", brightness=100, pattern="none")
        live.peer.call("ActivateScene", "sa{sv}", scene, {"fade_ms": ("u", 0)})
        yield from states(live, f"{path.name} scene {scene}")


def understood(live, path):
    """What `ledd --check --show` makes of a config, which includes what no light shows."""
    result = live.run("ledd", "--check", "--show", "--json", "--config", path)
    report = json.loads(result.stdout)
    report.pop("notes")  # they hold the file's path, and their wording is free to change
    for device in report.pop("devices"):  # no order is promised
        yield f"{path.name} needs {device['kind']} {device['device']!r}: {device['chip']}"
    yield from leaves(path.name, report)


@pytest.mark.parametrize("release", RELEASES)
def test_the_configs_mean_what_they_meant(live, release):
    live.start("", "--simulate")
    facts = []
    for path in sorted((SAMPLES / release / "config").glob("*.toml")):
        facts += [*meaning(live, path), *understood(live, path)]
    assert_kept("configs", facts, [release])


def bridge_settings(live, path):
    # The command does not show every setting, so the rest come from the function behind it.
    settings = bridge_config.load(path)
    yield f"{path.name} exit: {live.run('ledd-mqtt', '--check', '--config', path).returncode}"
    for key in ("broker", "name", "shared", "discovery_prefix", "username", "password"):
        yield f"{path.name} {key}: {getattr(settings, key)}"


@pytest.mark.parametrize("release", releases_with("mqtt"))
def test_the_configs_of_the_bridge_mean_what_they_meant(live, release):
    paths = sorted((SAMPLES / release / "mqtt").glob("*.toml"))
    assert_kept("mqtt", [fact for path in paths for fact in bridge_settings(live, path)], [release])


def stored(live):
    # The second start reads whatever the first has made of the file.
    for start in ("first start", "second start"):
        known = live.start(RING, "--simulate").json("list")
        yield f"{start} scenes: {known['saved_scenes']}, active {known['active_scene']}"
        yield from states(live, start)
        live.ctl("save", "new")
        live.stop()
    live.start(RING, "--simulate").ctl("scene", "ring")
    # Not its three blinks, which may be over by now.
    light = live.json("get", "status")
    yield f"scene ring: {[light[key] for key in STATE[:3]]}"


def test_state_format_1_opens_whole(live):
    live.state.mkdir()
    shutil.copy(SAMPLES / "0.1.0/state-1.json", live.state / "state.json")
    assert_kept("state", stored(live))
    assert not list(live.state.glob("*unusable*"))


# What a user did with a release before the upgrade.
USE = """
scene work --fade 0
set status --color 2700K --brightness 33.3 --pattern breathe --period 3s --dimmer 40
save everything
set keys --current 5mA
set desk --color #ff8800 --brightness 70
save café desk keys
off desk
claim status --name alarm --color red --pattern blink --priority 200 --label smoke
claim case --name low --brightness 5 --priority 10 --label battery --for 20h
claim desk --name counted --color blue --pattern flash --period 1h --repeat 9 --then hold --label x
"""
NEVER_NS = 2**62  # a stored deadline from here up means that there is none


def record_stored_files(live, folder):
    runtime = live.folder / "recorded-runtime"
    live.start(DEMO, "--simulate", RUNTIME_DIRECTORY=str(runtime))
    for line in USE.strip().splitlines():
        live.ctl(*line.split())
    live.stop()
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    shutil.move(live.state, folder / "state")
    shutil.move(runtime, folder / "runtime")
    path = folder / "runtime/boot.json"
    path.write_text(path.read_text().replace(json.loads(path.read_text())["boot_id"], "BOOT_ID"))


def move_into_this_boot(path):
    """Make the stored claims look as if the release had made them a moment ago."""
    document = json.loads(path.read_text())
    document["boot_id"] = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    shift_ns = time.monotonic_ns() - max(claim["began_ns"] for claim in document["claims"])
    for claim in document["claims"]:
        claim["began_ns"] += shift_ns
        if claim["deadline_ns"] < NEVER_NS:
            claim["deadline_ns"] += shift_ns
    path.write_text(json.dumps(document))


def after_an_upgrade(live, runtime):
    # The second start reads whatever the first has made of the files.
    for start in ("first start", "second start"):
        known = live.start(DEMO, "--simulate", RUNTIME_DIRECTORY=str(runtime)).json("list")
        yield f"{start} scenes: {known['saved_scenes']}, active {known['active_scene']}"
        for light in known["lights"]:
            shown = {key: light[key] for key in (*STATE, "then", "dimmer", "holder", "base")}
            yield from leaves(f"{start} {light['name']}", shown)
        for scene in known["saved_scenes"]:
            yield from leaves(f"{start} scene {scene}", live.json("show", scene))
        for claim in live.json("claims"):
            claim["remaining_hours"] = round(claim.pop("remaining_ms") / 3_600_000)
            yield from leaves(f"{start} claim {claim['name']}", claim)
        live.ctl("claim", "keys", "--name", "new", "--brightness", "1")
        live.ctl("release", "new")
        live.ctl("save", "new")
        live.ctl("forget", "new")
        live.stop()


@pytest.mark.parametrize("release", [RECORDING] if RECORDING else releases_with("stored"))
def test_state_saved_scenes_and_named_claims_last_through_an_upgrade(live, release):
    folder, runtime = SAMPLES / release / "stored", live.folder / "runtime"
    if RECORDING:
        record_stored_files(live, folder)
    shutil.copytree(folder / "state", live.state)
    shutil.copytree(folder / "runtime", runtime)
    move_into_this_boot(runtime / "boot.json")
    assert_kept("stored", after_an_upgrade(live, runtime), [release])
    assert not list(live.state.rglob("*unusable*"))
