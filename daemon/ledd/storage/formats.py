"""What the state file and the scene files hold. docs/state.md shows them."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from ledd.lights.look import parse_look
from ledd.lights.state import LightState, SavedState
from ledd.storage.files import Unusable
from ledd_common import values
from ledd_common.errors import InvalidArgs, LeddError

VERSION = 2

States = Mapping[str, LightState]


def encode_base(base: SavedState) -> bytes:
    return _encode(
        base.lights,
        active_scene=base.active_scene,
        dimmers=base.dimmers,
        last_scene=base.last_scene,
    )


def encode_scene(name: str, lights: States) -> bytes:
    return _encode(lights, name=name)


def _encode(lights: States, **others: object) -> bytes:
    plain = {name: state.stored() for name, state in lights.items()}
    return json.dumps({"version": VERSION, **others, "lights": plain}).encode() + b"\n"


def decode_base(data: bytes) -> tuple[SavedState, dict[str, States] | None]:
    """Return the saved state, and the scenes if the file has format 1, which holds those too."""
    with _document(data) as document:
        lights = _states(document.get("lights"))
        active_scene = values.text("active_scene", document.get("active_scene"))
        if document["version"] == 1:
            scenes = _named("scene", document.get("scenes"))
            states = {name: _states(scene) for name, scene in scenes.items()}
            return SavedState(lights, active_scene), states
        dimmers = {
            light: values.number("a dimmer", level, 1, 100)
            for light, level in _named("light", document.get("dimmers")).items()
        }
        last_scene = values.text("last_scene", document.get("last_scene", ""))
        return SavedState(lights, active_scene, dimmers, last_scene), None


def decode_scene(data: bytes) -> tuple[str, States]:
    with _document(data) as document:
        return values.name("scene", document.get("name")), _states(document.get("lights"))


@contextmanager
def _document(data: bytes) -> Iterator[dict[str, object]]:
    try:
        document = _table("the file", json.loads(data))
        version = values.whole("version", document.get("version"), 1, 2**31)
        if version > VERSION:
            raise Unusable(f"has format {version}, from a newer ledd")
        yield document
    except (ValueError, RecursionError, LeddError) as error:
        raise Unusable(f"is damaged ({error})") from error


def _table(what: str, value: object) -> dict[str, object]:
    if not isinstance(value, dict):
        raise InvalidArgs(f"{what} must be an object")
    return value


def _named(kind: str, value: object) -> dict[str, object]:
    return {values.name(kind, name): item for name, item in _table(f"{kind}s", value).items()}


def _states(value: object) -> States:
    states = {}
    for name, fields in _named("light", value).items():
        given = _table("a light", fields)
        values.only_keys("key", given, LightState._fields)
        states[name] = LightState(**parse_look(given).given())
    return states
