"""The Python client: its names, how each may be called or built, and what it returns."""

import dataclasses
import inspect
import os
from contextlib import closing
from importlib import import_module

import pytest

import ledctl
from ledctl import client, looks, models, names, version
from ledctl.hold import Hold
from ledctl.mirror import Changes, Mirror
from ledctl.stream import follow
from released.facts import DEMO, assert_kept, shape

MODELS = (
    "State Holder Light Sample Chip BusTiming Status Catalogue ChannelTrace ListedClaim Manager"
)
# Each module that a release had, with the names in it that a program would have used.
MODULES = {
    "claim": "Claim",
    "cli": "main build_parser parse COMMANDS",
    "client": "Client Claim Outcome",
    "commands": "",
    "completion": "script complete",
    "connection": "Connection",
    "diagnosis": "examine Finding",
    "dump": "to_vcd",
    "errors": "LeddError NotRunning",
    "flicker": "Flicker measure of_own_pwm",
    "hold": "Hold",
    "liveview": "show",
    "looks": "check check_claim merged",
    "mirror": "Mirror Changes",
    "models": f"{MODELS} Look Flicker",
    "names": "BUS_NAME ENDINGS",
    "output": "print_json print_table styled",
    "plot": "to_svg summarise",
    "screen": "Screen",
    "stream": "follow parse",
    "terminal": "warn print_json",
    "variants": "pack unpack",
    "version": "VERSION",
    "wording": "duration percent look summary",
}


def calling(name, function):
    parameters = inspect.signature(function).parameters.values()
    single = [p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    for position, parameter in enumerate(single):
        where = f"{name}({parameter.name})"
        if parameter.kind is not parameter.KEYWORD_ONLY:
            yield f"{where} position: {position}"
        if parameter.kind is not parameter.POSITIONAL_ONLY:
            yield f"{where} by keyword: yes"
        if parameter.default is not parameter.empty:
            default = parameter.default
            yield f"{where} default: {default.__name__ if callable(default) else repr(default)}"
    if any(p.kind is p.VAR_KEYWORD for p in parameters):
        yield f"{name} takes a look: yes"
    # A new argument without a default would break every caller. One may gain a default, though.
    for count in range(sum(p.default is p.empty for p in single), len(single) + 1):
        yield f"{name} can do with {count} arguments: yes"


def imports():
    for module, wanted in MODULES.items():
        found = import_module(f"ledctl.{module}")
        yield f"ledctl.{module} is an attribute: {getattr(ledctl, module) is found}"
        yield from (f"ledctl.{module}.{name}: {hasattr(found, name)}" for name in wanted.split())


def interface():
    for name in ledctl.__all__:
        yield f"ledctl.{name} is: {[base.__name__ for base in getattr(ledctl, name).__mro__]}"
    for owner in (ledctl.Client, ledctl.LeddError, ledctl.NotRunning, Hold, follow):
        yield from calling(owner.__name__, owner)
    for owner in (ledctl.Client, client.Claim, Hold, Mirror):
        for name, method in inspect.getmembers(owner, inspect.isfunction):
            if not name.startswith("_"):
                yield from calling(f"{owner.__name__}.{name}", method)
    for name in MODELS.split():
        model = getattr(models, name)
        yield from calling(name, model)
        yield f"{name} is frozen: {model.__dataclass_params__.frozen}"
    yield from (f"Changes has: {field.name}" for field in dataclasses.fields(Changes))
    yield f"a Light is a State: {issubclass(models.Light, models.State)}"
    yield from (f"Look may have: {key}" for key in sorted(models.Look.__optional_keys__))
    for name, value in vars(names).items():
        if name.isupper() and isinstance(value, str):
            yield f"names.{name}: {value}"
    yield from (f"names.FAULTS has: {fault}" for fault in names.FAULTS)
    yield from shape("version.VERSION", version.VERSION)


def told(call, result):
    for each in result if isinstance(result, list) else [result]:
        yield f"{call}: {'list of ' if isinstance(result, list) else ''}{type(each).__name__}"
        if dataclasses.is_dataclass(each):
            yield from shape(call, dataclasses.asdict(each))
        elif isinstance(each, client.Outcome):
            yield from shape(call, vars(each))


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
        yield f"mirror: {sorted(mirror.update(10).lights)} {mirror.lights['desk'].color}"
        yield f"mirror has: {mirror.running} {sorted(mirror.chips)} {mirror.manager.simulated}"
    reader, writer = os.pipe()
    os.write(writer, b'teal\n{"brightness": 40}\n')
    os.close(writer)
    with closing(Hold("desk", session=True)) as hold:
        follow(hold, reader)
        yield f"follow: {leds.get('desk').color} {leds.get('desk').brightness}"
    os.close(reader)


@pytest.mark.parametrize(
    ("first", "second", "both"),
    [
        ({"color": "red"}, {"pattern": "blink"}, {"color": "red", "pattern": "blink"}),
        ({"brightness": 40}, {"brightness_step": 10}, {"brightness": 50}),
        ({"on": False}, {"color": "red"}, {"color": "red"}),
        ({"pattern": "blink", "repeat": 2}, {"pattern": "none"}, {"pattern": "none"}),
    ],
)
def test_looks_merge_as_in_0_2_0(first, second, both):
    assert looks.merged(first, second) == both


def test_the_python_client_is_kept(live, monkeypatch):
    for name in ("DBUS_SESSION_BUS_ADDRESS", "DBUS_SYSTEM_BUS_ADDRESS"):
        monkeypatch.setenv(name, live.env[name])
    with pytest.raises(ledctl.NotRunning), ledctl.Client(session=True) as leds:
        leds.status()
    live.start(DEMO, "--simulate")
    with ledctl.Client(session=True) as leds:
        assert_kept("client", [*imports(), *interface(), *results(leds), *results_since_0_2(leds)])
