"""What the state file and the scene files hold. docs/state.md shows them."""

import json
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple, TypeVar

from ledd.lights.state import LightState, SavedState
from ledd_common import values
from ledd_common.errors import InvalidArgs, LeddError
from ledd_common.looks import STATE_DEFAULTS, check_look
from ledd_common.text import quote

T = TypeVar("T")

VERSION = 2

States = Mapping[str, LightState]


class Unusable(Exception):
    """A file that must be set aside, with the reason."""


class SavedScene(NamedTuple):
    name: str
    lights: States


class Decoded(NamedTuple):
    content: SavedState | SavedScene
    losses: list[str]  # a sentence for each thing that is left out for a bad value
    format_1_scenes: dict[str, States] | None = None  # That format has them in the state file.


def encode(content: SavedState | SavedScene) -> bytes:
    lights = {name: state.stored() for name, state in content.lights.items()}
    return json.dumps({"version": VERSION, **content._asdict(), "lights": lights}).encode() + b"\n"


def decode(data: bytes, is_scene: bool) -> Decoded:
    losses: list[str] = []

    def each(kind: str, table: object, decode_one: Callable[[object], T]) -> dict[str, T]:
        decoded = {}
        for name, value in _table(f"{kind}s", table).items():
            try:
                decoded[values.name(kind, name)] = decode_one(value)
            except LeddError as error:
                losses.append(f"the {kind} {quote(name)} is left out: {error}")
        return decoded

    try:
        document = _table("the file", json.loads(data))
        version = values.whole("version", document.get("version"), 1, 2**31)
        if version > VERSION:
            raise Unusable(f"has format {version}, from a newer ledd")
        lights = each("light", document.get("lights"), _state)
        if is_scene:
            return Decoded(SavedScene(values.name("scene", document.get("name")), lights), losses)
        dimmers = each("dimmer", document.get("dimmers", {}), _dimmer)
        given = {key: document.get(key, "") for key in ("active_scene", "last_scene")}
        names = each("key", given, partial(values.text, "its value"))
        base = SavedState(lights, dimmers=dimmers, **names)
        if version != 1:
            return Decoded(base, losses)
        scenes = each("scene", document.get("scenes"), lambda table: each("light", table, _state))
        return Decoded(base, losses, dict(scenes))
    except (ValueError, RecursionError, LeddError) as error:
        raise Unusable(f"is damaged ({error})") from error


def _table(what: str, value: object) -> dict[str, object]:
    if not isinstance(value, dict):
        raise InvalidArgs(f"{what} must be an object")
    return value


def _dimmer(value: object) -> float:
    return values.number("its value", value, 1, 100)


def _state(value: object) -> LightState:
    given = _table("its value", value)
    values.only_keys("key", given, STATE_DEFAULTS)
    return LightState(**check_look(given))
