"""What the state file and the scene files hold. docs/state.md shows them."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

from ledd.lights.state import LightState, SavedState
from ledd.storage.files import Unusable
from ledd_common import values
from ledd_common.errors import InvalidArgs, LeddError
from ledd_common.looks import STATE_DEFAULTS, check_look
from ledd_common.text import quote

T = TypeVar("T")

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


def decode_base(
    data: bytes, losses: list[str] | None = None
) -> tuple[SavedState, dict[str, States] | None]:
    """Return the saved state, and the scenes if the file has format 1, which holds those too.

    Given a list of `losses`, what has a bad value is told there and left out. Otherwise it raises.
    """
    with _document(data) as document:
        lights = _each("light", document.get("lights"), _state, losses)
        dimmers = _each("dimmer", document.get("dimmers", {}), _dimmer, losses)
        given = {key: document.get(key, "") for key in ("active_scene", "last_scene")}
        names = _each("key", given, partial(values.text, "its value"), losses)
        base = SavedState(
            lights, names.get("active_scene", ""), dimmers, names.get("last_scene", "")
        )
        if document["version"] != 1:
            return base, None
        states = partial(_each, "light", decode=_state, losses=losses)
        return base, _each("scene", document.get("scenes"), states, losses)


def decode_scene(data: bytes, losses: list[str] | None = None) -> tuple[str, States]:
    with _document(data) as document:
        name = values.name("scene", document.get("name"))
        return name, _each("light", document.get("lights"), _state, losses)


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


def _each(
    kind: str, table: object, decode: Callable[[object], T], losses: list[str] | None
) -> dict[str, T]:
    decoded = {}
    for name, value in _table(f"{kind}s", table).items():
        try:
            decoded[values.name(kind, name)] = decode(value)
        except LeddError as error:
            if losses is None:
                raise
            losses.append(f"the {kind} {quote(name)} is left out: {error}")
    return decoded


def _dimmer(value: object) -> float:
    return values.number("its value", value, 1, 100)


def _state(value: object) -> LightState:
    given = _table("its value", value)
    values.only_keys("key", given, STATE_DEFAULTS)
    return LightState(**check_look(given))
