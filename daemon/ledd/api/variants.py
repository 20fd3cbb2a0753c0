"""Between GVariant and Python, several times faster than PyGObject's general conversion."""

from collections.abc import Callable, Iterable, Mapping
from functools import cache, lru_cache
from typing import Any

from gi.repository import GLib

from ledd.basics import limits
from ledd_common.errors import InvalidArgs, LimitExceeded
from ledd_common.looks import KEYS
from ledd_common.text import quote

Variant = GLib.Variant

_MOST_KEYS = 32
_MOST_MEMBERS = 4  # of a container. Only a colour is one, and a fourth member gets its own error.
_MOST_DEPTH = 2  # enough for a dict, its entry, and the variant in that
_READERS: dict[str, Callable[[Any], object]] = {
    "s": Variant.get_string,
    "b": Variant.get_boolean,
    "d": Variant.get_double,
    "y": Variant.get_byte,
    "n": Variant.get_int16,
    "q": Variant.get_uint16,
    "i": Variant.get_int32,
    "u": Variant.get_uint32,
    "x": Variant.get_int64,
    "t": Variant.get_uint64,
}
_MAKERS: dict[str, Callable[[Any], Any]] = {
    "s": Variant.new_string,
    "o": Variant.new_object_path,
    "b": Variant.new_boolean,
    "d": Variant.new_double,
    "u": Variant.new_uint32,
    "t": Variant.new_uint64,
}
_PLAIN_TYPES = {str: "s", bool: "b", float: "d", int: "u", tuple: "as"}
_HASHABLE = (str, int, float, tuple)


def read(variant: Any, signature: str) -> Any:
    """Read an argument. A value that no key takes stays a GVariant, which its check refuses."""
    if signature == "as":
        return _names(variant)
    if signature != "a{sv}":
        return _READERS[signature](variant) if signature in _READERS else variant
    options: dict[str, object] = {}
    for key, boxed in _entries(variant, _MOST_KEYS).items():
        value = boxed.get_variant()
        if key == "looks" and value.get_type_string() == "a{sa{sv}}":
            looks = _entries(value, limits.LIGHTS + limits.GROUPS)
            options[key] = {target: _look(look) for target, look in looks.items()}
        else:
            options[key] = _value(value)
    return options


def _names(variant: Any) -> Any:
    if variant.n_children() > limits.NAMES_IN_A_LIST:
        raise LimitExceeded(f"a list may have {limits.NAMES_IN_A_LIST} names at most")
    return variant.get_strv()


def _look(variant: Any) -> dict[str, object]:
    return {key: _value(each.get_variant()) for key, each in _entries(variant, len(KEYS)).items()}


def _entries(variant: Any, most: int) -> dict[str, Any]:
    """Return a dictionary's values by their keys, still as GVariants."""
    if (count := variant.n_children()) > most:
        raise InvalidArgs(f"{count} keys are more than any call takes")
    entries = {}
    for index in range(count):
        entry = variant.get_child_value(index)
        if (key := entry.get_child_value(0).get_string()) in entries:
            raise InvalidArgs(f"key {quote(key)} is given twice")
        entries[key] = entry.get_child_value(1)
    return entries


def _value(variant: Any, depth: int = 0) -> object:
    """Read a plain value, a list of names, or the array, struct or dict that makes a colour."""
    signature = variant.get_type_string()
    if reader := _READERS.get(signature):
        return reader(variant)
    if signature == "as":
        return _names(variant)
    if depth > _MOST_DEPTH or not variant.is_container() or variant.n_children() > _MOST_MEMBERS:
        return variant
    members: list[Any] = [
        _value(variant.get_child_value(index), depth + 1) for index in range(variant.n_children())
    ]
    if signature == "v":
        return members[0]
    return dict(members) if signature.startswith("a{s") else members


def make(signature: str, value: Any) -> Any:
    """Make a GVariant. In an a{sv}, a str, bool, float or int becomes s, b, d or u."""
    if isinstance(value, Variant):
        return value
    if signature in _MAKERS:
        return _MAKERS[signature](value)
    if signature == "as":
        return Variant.new_strv(list(value))
    if signature == "a{sv}":
        return dictionary(dict(value), {})
    if signature.startswith("a{"):
        key_type, value_type = signature[2], signature[3:-1]
        members = [
            Variant.new_dict_entry(make(key_type, key), make(value_type, each))
            for key, each in dict(value).items()
        ]
    else:
        members = [make(signature[1:], each) for each in value]
    return Variant.new_array(_type(signature[1:]), members)


_type = cache(GLib.VariantType)


def _entry(key: str, signature: str, value: object) -> Any:
    boxed = Variant.new_variant(make(signature, value))
    return Variant.new_dict_entry(Variant.new_string(key), boxed)


# An entry takes four slow calls into GLib, and most are the same for many lights.
_recent_entry = lru_cache(maxsize=256)(_entry)


def dictionary(
    values: Mapping[str, Any],
    signatures: Mapping[str, str],
    shared_entry: Callable[..., Any] = _recent_entry,
) -> Any:
    """Make an a{sv}. A value without a signature must be plain, or a GVariant."""
    entries = []
    for key, value in values.items():
        signature = signatures.get(key) or _PLAIN_TYPES.get(type(value), "")
        if isinstance(value, _HASHABLE):
            entries.append(shared_entry(key, signature, value))
        elif isinstance(value, dict) and (signature == "a{sv}" or not value):
            # A look, or nothing at all, is shared as its items.
            entries.append(shared_entry(key, signature, tuple(value.items())))
        else:
            entries.append(_entry(key, signature, value))
    return Variant.new_array(_type("{sv}"), entries)


def dictionaries(rows: Iterable[Mapping[str, Any]], signatures: Mapping[str, str]) -> list[Any]:
    """Make many, which share their equal entries however far apart those are."""
    shared_entry = cache(_entry)
    return [dictionary(row, signatures, shared_entry) for row in rows]


def packed(signature: str, data: bytes) -> Any:
    """An array of numbers, straight from its bytes."""
    return Variant.new_from_bytes(GLib.VariantType(signature), GLib.Bytes(data), True)
