"""Turns Python's values into the arguments of ledd's methods, and back."""

from collections.abc import Iterable, Mapping
from typing import Any

from ledd_common.errors import InvalidArgs
from ledd_common.looks import KEYS
from ledd_common.text import quote


def text(value: str) -> str:
    """Check that a value can be sent as a D-Bus string."""
    if not isinstance(value, str):
        raise InvalidArgs(f"a name must be a str, not a {type(value).__name__}")
    if "\0" in value:  # the bus would drop the connection
        raise InvalidArgs(f"{quote(value)} has a NUL character")
    return value


def names(given: str | Iterable[str]) -> list[str]:
    """Turn one name, or several, into a list."""
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return [text(name) for name in (given if several else [given])]  # type: ignore[arg-type]


def pack(options: Mapping[str, object]) -> dict[str, tuple[str, object]]:
    """Make a D-Bus a{sv} of the options that are not None."""
    return {key: _variant(key, value) for key, value in options.items() if value is not None}


def _variant(key: str, value: object) -> tuple[str, object]:
    if isinstance(value, str):
        return "s", text(value)
    if isinstance(value, int | float):
        return "b" if isinstance(value, bool) else "d", value
    if key in KEYS and isinstance(value, list | tuple):  # a colour's three numbers, or colours
        checked = KEYS[key].check(key, value)
        return ("s", checked) if isinstance(checked, str) else ("as", list(checked))
    if key == "lights" and isinstance(value, list | tuple):
        return "as", names(value)
    if key == "looks" and isinstance(value, Mapping):
        if not all(isinstance(look, Mapping) for look in value.values()):
            raise InvalidArgs("looks must have a dict for each light or group")
        return "a{sa{sv}}", {text(target): pack(look) for target, look in value.items()}
    raise InvalidArgs(f"{key} cannot be a {type(value).__name__}")


def unpack(signature: str, value: Any) -> Any:
    """Take the variants out of a value of any type that ledd sends, however deep they lie."""
    if signature == "v":
        return unpack(*value)
    if "v" not in signature:
        return value
    if signature.startswith("a{"):
        return {key: unpack(signature[3:-1], each) for key, each in value.items()}
    return [unpack(signature[1:], each) for each in value]
