"""Python values as D-Bus takes them, and back."""

from collections.abc import Iterable, Mapping
from typing import Any

from ledctl.errors import LeddError
from ledd_common.text import quote


def text(value: str) -> str:
    if not isinstance(value, str):
        raise LeddError(f"a name must be a str, not a {type(value).__name__}", "InvalidArgs")
    if "\0" in value:  # the bus would drop the connection
        raise LeddError(f"{quote(value)} has a NUL character", "InvalidArgs")
    return value


def names(given: str | Iterable[str]) -> list[str]:
    """One name, or several."""
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return [text(name) for name in (given if several else [given])]  # type: ignore[arg-type]


def pack(options: Mapping[str, object]) -> dict[str, tuple[str, object]]:
    """An a{sv} of the options that are not None."""
    variants: dict[str, tuple[str, object]] = {}
    for key, value in options.items():
        if isinstance(value, str):
            variants[key] = ("s", text(value))
        elif isinstance(value, int | float):
            variants[key] = ("b" if isinstance(value, bool) else "d", value)
        elif key == "color" and isinstance(value, list | tuple):
            variants[key] = ("s", str(list(value)))
        elif value is not None:
            raise LeddError(f"{key} cannot be a {type(value).__name__}", "InvalidArgs")
    return variants


def unpack(variants: Mapping[str, tuple[str, Any]]) -> Any:
    return {key: value for key, (_, value) in variants.items()}
