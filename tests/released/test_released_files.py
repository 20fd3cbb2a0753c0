"""The release's configs and state open, and mean what they meant."""

import shutil

from released.facts import SAMPLES, assert_kept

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


def test_the_configs_mean_what_they_meant(live):
    live.start("", "--simulate")
    paths = sorted((SAMPLES / "config").glob("*.toml"))
    assert_kept("configs", [fact for path in paths for fact in meaning(live, path)])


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


def test_the_state_opens_whole(live):
    live.state.mkdir()
    shutil.copy(SAMPLES / "state-1.json", live.state / "state.json")
    assert_kept("state", stored(live))
    assert not list(live.state.glob("*unusable*"))
