"""The state file: its format, and replacing it so that a power cut leaves it old or new."""

import json
import os
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from ledd import limits, values
from ledd.errors import InvalidArgs, LeddError
from ledd.lights.look import parse_look
from ledd.lights.state import LightState

FORMAT_VERSION = 1
FILE_NAME = "state.json"

States = dict[str, LightState]


@dataclass(frozen=True)
class Saved:
    lights: States = field(default_factory=dict)
    scenes: dict[str, States] = field(default_factory=dict)
    active_scene: str = ""


class Unusable(Exception):
    """A state file that must be set aside, with the reason."""


def encode(saved: Saved) -> bytes:
    def plain(states: States) -> dict[str, object]:
        return {name: state._asdict() for name, state in states.items()}

    document = {
        "version": FORMAT_VERSION,
        "active_scene": saved.active_scene,
        "lights": plain(saved.lights),
        "scenes": {name: plain(states) for name, states in saved.scenes.items()},
    }
    return json.dumps(document).encode() + b"\n"


def decode(data: bytes) -> Saved:
    try:
        document = _table("the file", json.loads(data))
        version = values.whole("version", document.get("version"), 1, 2**31)
        if version > FORMAT_VERSION:
            raise Unusable(f"has format {version}, from a newer ledd")
        scenes = _table("scenes", document.get("scenes"))
        return Saved(
            _states(document.get("lights")),
            {values.name("scene", name): _states(states) for name, states in scenes.items()},
            values.text("active_scene", document.get("active_scene")),
        )
    except (ValueError, RecursionError, LeddError) as error:
        raise Unusable(f"is damaged ({error})") from error


def _table(what: str, value: object) -> dict[str, object]:
    if not isinstance(value, dict):
        raise InvalidArgs(f"{what} must be an object")
    return value


def _states(value: object) -> States:
    states = {}
    for name, fields in _table("lights", value).items():
        given = _table("a light", fields)
        values.only_keys("key", given, LightState._fields)
        states[values.name("light", name)] = LightState(**parse_look(given).given())
    return states


def read(path: Path) -> Saved:
    try:
        with path.open("rb") as file:
            data = file.read(limits.STATE_BYTES + 1)
    except (FileNotFoundError, NotADirectoryError):
        return Saved()
    except OSError as error:
        raise Unusable(f"cannot be read ({error.strerror})") from error
    if len(data) > limits.STATE_BYTES:
        raise Unusable("is too large")
    return decode(data)


def set_aside(path: Path) -> Path:
    names = (path.with_name(f"{path.name}.unusable-{number}") for number in count(1))
    return path.rename(next(name for name in names if not os.path.lexists(name)))


def write(path: Path, saved: Saved) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f"{path.name}.new")
    try:
        with temporary.open("wb") as file:
            file.write(encode(saved))
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError:
        with suppress(OSError):
            temporary.unlink()
        raise
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)
