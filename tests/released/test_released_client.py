"""The Python client: each call that a manual showed, and the fields of what it returns."""

import dataclasses
import os

import pytest

import ledctl
from ledctl import models
from ledctl.hold import Hold
from ledctl.stream import follow
from released.facts import BOARD, assert_kept, shape


def told(call, result):
    for each in result if isinstance(result, list) else [result]:
        kind = type(each).__name__
        if hasattr(each, "hidden"):  # an outcome, whose class no manual names
            yield from shape(
                call, {key: getattr(each, key) for key in ("lights", "hidden", "scene")}
            )
            continue
        yield f"{call}: {'list of ' if isinstance(result, list) else ''}{kind}"
        if dataclasses.is_dataclass(each):
            assert isinstance(each, getattr(models, kind))
            yield from shape(call, dataclasses.asdict(each))


def results(leds):
    yield from told("is_running", leds.is_running())
    yield from told("activate_scene", leds.activate_scene("work", fade_ms=0))
    yield from told("set", leds.set("status", color="teal", brightness=30, pattern=None))
    yield from told("toggle", leds.toggle("keys", fade_ms=10))
    yield from told("wait", leds.wait("keys"))
    yield from told("save_scene", leds.save_scene("mine"))
    with leds.claim("status", color="red", priority=200, label="backup") as claim:
        yield from shape("Claim.id", claim.id)
        light = leds.get("status")
        yield f"under a claim: {light.color} by {light.claims[0].label} over {light.base.color}"
        yield from told("get", light)
        for call in ("lights", "sample", "catalogue", "status"):
            yield from told(call, getattr(leds, call)())
    yield f"after the claim: {leds.get('status').color}"
    yield from told("Claim.wait", leds.claim("keys", on=True, timeout_ms=10).wait())
    yield from told("trace", leds.trace(20))
    yield from told("wait_for_change", leds.wait_for_change(0))
    yield from told("delete_scene", leds.delete_scene("mine"))
    yield from told("inject", leds.inject("front", "none"))
    yield from told("reload", leds.reload())
    with pytest.raises(ledctl.LeddError) as refusal:
        leds.activate_scene("no-such")
    yield f"a refusal's name: {refusal.value.name}"


def results_since_0_2(leds):
    yield from told("set_lights", leds.set_lights(["status", "keys"], color=(255, 0, 0)))
    yield from told("toggle_lights", leds.toggle_lights("keys", fade_ms=0))
    yield from told("apply_scene", leds.apply_scene("work", fade_ms=0))
    yield from told("next_scene", outcome := leds.next_scene(fade_ms=0))
    yield from told("wait for an outcome", leds.wait(outcome))
    yield from shape("scene", leds.scene("work"))
    yield from told("chips", leds.chips())
    yield from shape("notes", leds.notes())
    yield f"identify: {[(light.name, *wire) for light, *wire in leds.identify('status')]}"
    claim = leds.claim("status", color="red", name="alarm", priority=5)
    claim.update(brightness=20)
    yield from told("claims", leds.claims())
    with Hold("status", session=True, color="blue", priority=9):
        yield f"under a hold: {claim.hidden()} {leds.get('status').color}"
    yield f"release: {leds.release('alarm')}, then {leds.release('alarm')}"
    with leds.mirror() as mirror:
        leds.set("desk", color="plum")
        yield f"mirror: {sorted(mirror.update(timeout_s=10).lights)} {mirror.lights['desk'].color}"
        yield f"mirror has: {sorted(mirror.chips)} {mirror.fileno() >= 0}"
    reader, writer = os.pipe()
    os.write(writer, b'teal\n{"brightness": 40}\n')
    os.close(writer)
    with Hold("desk", session=True) as hold:
        follow(hold, reader)
        yield f"follow: {leds.get('desk').color} {leds.get('desk').brightness}"
    os.close(reader)


def results_since_0_3(leds):
    leds.set("bar", color="red", brightness=100, fill=50, spread=0, pattern="none", fade_ms=0)
    yield from told("sample_pixels", leds.sample_pixels("bar"))
    yield f"a row: {leds.get('bar').pixels} {leds.get('bar').fill}"
    leds.save_scene("some", targets=["status", "keys"])
    yield f"a scene of some lights: {sorted(leds.scene('some'))}"
    first = leds.claim("keys", brightness=5, timeout_ms=60_000, detach=True)
    options = {"order": 2, "follow_base": True, "lights": ["status"], "replaces": first.id}
    second = leds.claim("case", color="orange", **options)
    yield f"a claim's look: {second.look()['color']}"
    yield f"after replacing: {[(claim.lights, claim.order) for claim in leds.claims()]}"
    second.release()
    yield f"release by id: {leds.release(leds.claim('keys', on=True).id)}"


def test_the_python_client_is_kept(live, monkeypatch):
    for name in ("DBUS_SESSION_BUS_ADDRESS", "DBUS_SYSTEM_BUS_ADDRESS"):
        monkeypatch.setenv(name, live.env[name])
    assert issubclass(ledctl.NotRunning, ledctl.LeddError)
    with pytest.raises(ledctl.NotRunning), ledctl.Client(session=True, start=False) as leds:
        leds.status()
    live.start(BOARD, "--simulate")
    with ledctl.Client(session=True) as leds:
        facts = [*results(leds), *results_since_0_2(leds), *results_since_0_3(leds)]
        live.config.write_text(BOARD.replace("pixels = 8", "pixels = 400", 1))  # It earns a note.
        leds.reload()
        facts += [*shape("notes", leds.notes()), *told("status", leds.status())]
    assert_kept("client", facts)
