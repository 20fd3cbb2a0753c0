"""The files of ledd-rules and ledd-mqtt mean what they meant, and the bridge keeps its topics."""

import json
import re
import shutil
import subprocess
import time
from contextlib import closing

import pytest

from released.facts import BOARD, RECORDING, SAMPLES, assert_kept, leaves, releases_with, shape
from support.broker import HOST, Broker, certificate
from support.live import eventually

SHOWN = ("on", "color", "brightness", "pattern", "period_ms", "fill", "claim_dimmer", "holder")
MACHINE = {
    "power_supply/BAT0": {"type": "Battery", "status": "Discharging", "capacity": 12},
    "thermal/thermal_zone0": {"temp": 80_000},
}


def ruled_lights(live):
    for light in live.json("list")["lights"]:
        yield f"{light['name']}: {[light[key] for key in SHOWN]}"


@pytest.mark.parametrize("release", releases_with("rules"))
def test_the_rules_mean_what_they_meant(live, release):
    for device, files in MACHINE.items():
        (live.folder / "sys/class" / device).mkdir(parents=True)
        for name, value in files.items():
            (live.folder / "sys/class" / device / name).write_text(f"{value}\n")
    folder, command = SAMPLES / release / "rules", ["ledd-rules", "--session", "--config"]
    live.start(BOARD, "--simulate").ctl("scene", "work", "--fade", "0")
    live.spawn([*command, folder / "rules.toml"], {"LEDD_SYSFS": str(live.folder / "sys")})
    checks = [
        f"{path.name} exit: {live.run(*command, path, '--check').returncode}"
        for path in [folder / "rules.toml", *sorted(folder.glob("ready/*.toml"))]
    ]
    if RECORDING:
        time.sleep(5)
    eventually(lambda: assert_kept("rules", [*checks, *ruled_lights(live)], [release]))


@pytest.mark.parametrize("release", releases_with("mqtt"))
def test_the_configs_of_the_bridge_name_the_same_broker(live, release):
    facts = []
    for path in sorted((SAMPLES / release / "mqtt").glob("*.toml")):
        result = live.run("ledd-mqtt", "--check", "--config", path)
        facts.append(f"{path.name} exit: {result.returncode}")
        facts += [
            f"{path.name} broker: {url}"
            for url in re.findall(r"mqtts?://[\w.]+:\d+", result.stdout)
        ]
    assert_kept("mqtt", facts, [release])


LOGIN = {"user": "ledd", "password": "not a real password"}
OWN = "ledd/Hall lamp"
DROPPED = '[light.dropped]\nchip = "front"\nchannels = "C2"\n'
# Each command, with the report and the fields that show that it has run.
COMMANDS = [
    (
        "light/status/set",
        {"color": "orange", "brightness": 40},
        "light/status",
        {"color": "orange"},
    ),
    ("light/status/set", "+10", "light/status", {"brightness": 50}),
    ("light/status/set", "off", "light/status", {"on": False}),
    ("light/status/toggle", {"fade_ms": 0}, "light/status", {"on": True}),
    ("light/bar/set", {"fill": 40}, "light/bar", {"fill": 40}),
    ("scene/set", "evening", "scene", {"active": "evening"}),
    ("scene/set", {"scene": "work", "fade_ms": 0}, "scene", {"active": "work"}),
    ("dimmer/set", "30", "light/status", {"dimmer": 30}),
    (
        "claim/bell/set",
        {"target": "status", "pattern": "blink", "priority": 9, "timeout_ms": 60_000},
        "light/status",
        {"pattern": "blink"},
    ),
    ("claim/bell/release", "now", "light/status", {"holder": ""}),
    ("ha/status/set", {"state": "ON", "brightness": 128}, "ha/status", {"brightness": 128}),
    ("light/no-such/set", "on", "error", {"topic": f"{OWN}/light/no-such/set"}),
]


@pytest.fixture
def broker(live):
    """One that wants TLS and the login of every-key.toml."""
    passwords = live.folder / "passwords"
    subprocess.run(["mosquitto_passwd", "-b", "-c", passwords, *LOGIN.values()], check=True)
    with closing(Broker(live)) as broker:
        yield broker.start(f"{certificate(live.folder, 'ca')}password_file {passwords}")


def start_bridge(live, broker, release):
    """Run every-key.toml, with this broker and its certificate in place of the sample's."""
    folder = shutil.copytree(SAMPLES / release / "mqtt", live.folder / "mqtt", dirs_exist_ok=True)
    shutil.copy(live.folder / "ca.crt", folder / "ca.pem")
    config = folder / "every-key.toml"
    config.write_text(config.read_text().replace("broker.example:8884", f"{HOST}:{broker.port}"))
    net = broker.listen(ca_file=folder / "ca.pem", **LOGIN)
    command = ["ledd-mqtt", "--session", "--config", config]
    bridge = live.spawn(command, {"STATE_DIRECTORY": str(live.folder / "bridge")})
    net.expect(f"{OWN}/status", "online")
    return net, bridge


def record_files_of_the_bridge(live, broker, folder):
    live.start(BOARD + DROPPED, "--simulate")
    net, bridge = start_bridge(live, broker, RECORDING)
    net.send(f"{OWN}/light/desk/set", "80", retain=True)
    net.expect(f"{OWN}/light/desk", brightness=80)
    bridge.terminate()
    bridge.wait()
    net.expect(f"{OWN}/status", "offline")
    live.stop()
    shutil.rmtree(live.state)
    shutil.rmtree(folder, ignore_errors=True)
    shutil.move(live.folder / "bridge", folder)


def reports(net):
    for name in (
        "light/status",
        "light/bar",
        "scene",
        "dimmer",
        "chip/front",
        "ha/status",
        "error",
    ):
        yield from shape(name, json.loads(net.last[f"{OWN}/{name}"]))
    yield f"chip/front/status: {net.last[f'{OWN}/chip/front/status']}"


@pytest.mark.parametrize("release", releases_with("bridge"))
def test_the_bridge_keeps_its_settings_its_files_and_its_topics(live, broker, release):
    folder = SAMPLES / release / "bridge"
    if RECORDING:
        record_files_of_the_bridge(live, broker, folder)
    shutil.copytree(folder, live.folder / "bridge")
    live.start(BOARD, "--simulate")
    net, _ = start_bridge(live, broker, release)
    discovery = eventually(lambda: next((t for t in list(net.last) if t.startswith("ha/")), False))

    net.send("ledd/upstairs/light/keys/set", "33")
    net.expect(f"{OWN}/light/keys", brightness=33)

    for command, payload, report, fields in COMMANDS:
        net.send(f"{OWN}/{command}", payload)
        net.expect(f"{OWN}/{report}", **fields)
    count = len(net.texts(discovery))
    net.send("ha-is/up", "online")
    assert net.until(lambda: len(net.texts(discovery)) > count)

    # Home Assistant knows an entity by these ids. The stored list tells of the dropped light.
    entities = json.loads(net.texts(discovery)[0])["components"]
    ids = {key: entity.get("unique_id", "removed") for key, entity in entities.items()}
    assert_kept("bridge", [*leaves(discovery, ids), *reports(net)], [release])
