"""Text and JSON, from and to the network."""

import json
from typing import Any

from ledctl import LeddError

MOST_BYTES = 4096


class Refused(LeddError):
    def __init__(self, message: str) -> None:
        super().__init__(message, "InvalidArgs")


def text(payload: bytes) -> str:
    if len(payload) > MOST_BYTES:
        raise Refused(f"a payload may have {MOST_BYTES} bytes at most")
    try:
        return payload.decode("utf-8-sig").strip()
    except UnicodeDecodeError:
        raise Refused("the payload is not UTF-8") from None


def _whole(digits: str) -> float:
    return int(digits) if len(digits) < 16 else float(digits)


def _is_flat(value: object) -> bool:
    inside = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return not any(isinstance(each, dict | list) for each in inside)


def table(given: str) -> dict[str, Any]:
    """A JSON object, two levels deep at most. A key that is null counts as left out."""
    too_deep = Refused("the payload is nested too deeply")
    try:
        found = json.loads(given, parse_int=_whole)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise Refused(f"the payload is not JSON: {error}") from None
    if not isinstance(found, dict):
        raise Refused("the payload must be a JSON object")
    if not all(map(_is_flat, found.values())):
        raise too_deep
    return {key: value for key, value in found.items() if value is not None}


def as_json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))
