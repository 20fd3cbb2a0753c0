"""Each release's configs and stored files open, and mean what they meant."""

import json
import os
import shutil
import signal
import time
from pathlib import Path

import pytest

from released.facts import (
    BOARD,
    RECORDING,
    SAMPLES,
    assert_kept,
    leaves,
    read_changes,
    releases_with,
)
from support.folders import holds, make_led, make_pwm_chip
from support.live import eventually, is_alive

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
    # The changelog's upgrade step: a level with a plus is refused, so its sign must go.
    live.config.write_text(path.read_text().replace('"+10"', '"10"'))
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
    result = live.run("ledd", "--check", "--show", "--json", "--config", live.config)
    report = json.loads(result.stdout)
    report.pop("notes")  # they hold the file's path, and their wording is free to change
    for device in report.pop("devices"):  # no order is promised
        yield f"{path.name} needs {device['kind']} {device['device']!r}: {device['chip']}"
    yield from leaves(path.name, report)


@pytest.mark.parametrize("release", releases_with("config"))
def test_the_configs_mean_what_they_meant(live, release):
    live.start("", "--simulate")
    facts = []
    for path in sorted((SAMPLES / release / "config").glob("*.toml")):
        facts += [*meaning(live, path), *understood(live, path)]
    assert_kept("configs", facts, [release])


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
set bar --color gold --fill 40 --spread 2 --pattern rainbow
save row bar
claim bar --name gauge --fill 70 --color lime --order 2 --label x
claim bar --name beneath --fill 10 --order 1 --label x
claim all --name night --dimmer 20 --priority 40 --label x
claim logo --name tint --color orange --follow-base --label x
"""
NEVER_NS = 2**62  # a stored deadline from here up means that there is none


def record_stored_files(live, folder):
    runtime = live.folder / "recorded-runtime"
    live.start(BOARD, "--simulate", RUNTIME_DIRECTORY=str(runtime))
    for line in USE.strip().splitlines():
        live.ctl(*line.split())
    live.stop()
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    shutil.move(live.state, folder / "state")
    shutil.move(runtime, folder / "runtime")
    forget_boot_id(folder / "runtime/boot.json")


def forget_boot_id(path):
    path.write_text(path.read_text().replace(json.loads(path.read_text())["boot_id"], "BOOT_ID"))


def move_into_this_boot(path):
    """Make the stored claims look as if the release had made them a moment ago."""
    document = json.loads(path.read_text())
    document["boot_id"] = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    last_ns = max((claim["began_ns"] for claim in document["claims"]), default=0)
    shift_ns = time.monotonic_ns() - last_ns
    for claim in document["claims"]:
        claim["began_ns"] += shift_ns
        if claim["deadline_ns"] < NEVER_NS:
            claim["deadline_ns"] += shift_ns
    path.write_text(json.dumps(document))


def after_an_upgrade(live, runtime):
    known = live.start(BOARD, "--simulate", RUNTIME_DIRECTORY=str(runtime)).json("list")
    yield f"scenes: {known['saved_scenes']}, active {known['active_scene']}"
    for light in known["lights"]:
        row_keys = ("fill", "spread") if light["pixels"] else ()
        keys = (*STATE, "then", "dimmer", "holder", "base", *row_keys)
        yield from leaves(light["name"], {key: light[key] for key in keys})
    for scene in known["saved_scenes"]:
        yield from leaves(f"scene {scene}", live.json("show", scene))
    for claim in live.json("claims"):
        claim["remaining_hours"] = round(claim.pop("remaining_ms") / 3_600_000)
        yield from leaves(f"claim {claim['name']}", claim)
    live.ctl("claim", "keys", "--name", "new", "--brightness", "1")
    live.ctl("release", "new")
    live.ctl("save", "new")
    live.ctl("forget", "new")
    if known["active_scene"]:
        live.ctl("scene", known["active_scene"])
    live.stop()


@pytest.mark.parametrize("release", releases_with("stored"))
def test_state_saved_scenes_and_named_claims_last_through_an_upgrade(live, release):
    folder, runtime = SAMPLES / release / "stored", live.folder / "runtime"
    if RECORDING:
        record_stored_files(live, folder)
    shutil.copytree(folder / "state", live.state)
    shutil.copytree(folder / "runtime", runtime)
    move_into_this_boot(runtime / "boot.json")
    # The second start reads whatever the first has made of the files.
    for _ in range(2):
        assert_kept("stored", after_an_upgrade(live, runtime), [release])
    assert not list(live.state.rglob("*unusable*"))


KERNEL = """
chip.board = { driver = "sysfs" }
chip.timer = { driver = "pwm", pwmchip = "1f00098000.pwm" }
light.act = { chip = "board", channels = "ACT" }
light.lamp = { chip = "timer", channels = 0 }
"""


def record_a_crash(live, runtime, folder):
    live.start(KERNEL).ctl("set", "all", "--brightness", "50", "--wait")
    live.ctl("claim", "lamp", "--name", "alarm", "--brightness", "100")
    pids = [*live.timing_pids(), live.daemon.pid]
    for number in (signal.SIGSTOP, signal.SIGKILL):
        for pid in pids:
            os.kill(pid, number)
    eventually(lambda: not any(map(is_alive, pids)))
    shutil.rmtree(folder, ignore_errors=True)
    shutil.move(runtime, folder)
    forget_boot_id(folder / "boot.json")


@pytest.mark.parametrize("release", releases_with("crashed"))
def test_what_a_release_left_lit_goes_dark_and_its_led_is_given_back(live, release):
    folder, runtime = SAMPLES / release / "crashed", live.folder / "runtime"
    live.env |= {"LEDD_SYSFS": str(live.folder / "sys"), "RUNTIME_DIRECTORY": str(runtime)}
    led = make_led(live.folder / "sys", "ACT", "timer", brightness=3, delay_on=100, delay_off=900)
    channel = make_pwm_chip(live.folder / "sys", "pwmchip2", "1f00098000.pwm") / "pwm0"
    if RECORDING:
        record_a_crash(live, runtime, folder)
    shutil.copytree(folder, runtime)
    move_into_this_boot(runtime / "boot.json")
    for file, text in {"trigger": "[none] timer", "brightness": "47", "delay_on": "500"}.items():
        (led / file).write_text(text)
    for file, text in {"period": "666667", "duty_cycle": "122800", "enable": "1"}.items():
        (channel / file).write_text(text)

    live.config.write_text("")  # so that only the runtime folder tells of the chips
    result = live.run("ledd", "--session", "--config", live.config, "--after-crash")
    assert result.returncode == 0, result.stderr
    assert holds(led, "trigger", "brightness", "delay_on") == ["timer", "3", "100"]
    assert holds(channel, "duty_cycle") == ["0"]


def test_each_deliberate_change_names_a_released_fact():
    released = {fact for path in SAMPLES.glob("*/*.txt") for fact in path.read_text().splitlines()}
    assert read_changes().keys() <= released
