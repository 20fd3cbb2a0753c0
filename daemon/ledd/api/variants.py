"""Between GVariant and Python, several times faster than PyGObject's general conversion."""

from array import array
from collections.abc import Callable, Mapping, Sequence
from functools import cache, lru_cache
from typing import Any

from gi.repository import Gio, GLib

from ledd.basics import limits
from ledd.basics.resources import resource
from ledd_common.errors import InvalidArgs, LimitExceeded
from ledd_common.text import quote

Variant = GLib.Variant

API = Gio.DBusNodeInfo.new_for_xml(resource("dbus/org.ledd1.xml").read_text("utf-8"))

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
    "v": Variant.new_variant,
    "as": Variant.new_strv,
}
# In an a{sv}, these keys have their own type, and any other goes by its value's.
_TYPES_BY_KEY = {each.name: each.signature for face in API.interfaces for each in face.properties}
_TYPES_BY_KEY |= {"hidden": "a{ss}", "looks": "a{sa{sv}}", "times_ns": "ax"}
_TYPES: dict[type, str] = {str: "s", bool: "b", float: "d", int: "u"}
_TYPES |= {tuple: "as", list: "as", dict: "a{sv}", array: "ad"}
_HASHABLE = (str, int, float, tuple)


def arguments(body: Any, signatures: Sequence[str]) -> list[object]:
    """Read a call's body. A value that no key takes stays a GVariant, which its check refuses."""
    arguments: list[object] = []
    for index, signature in enumerate(signatures):
        read = _options if signature == "a{sv}" else _READERS.get(signature, _value)
        arguments.append(read(body.get_child_value(index)))
    return arguments


def _options(variant: Any, may_have_looks: bool = True) -> dict[str, object]:
    options: dict[str, object] = {}
    for key, boxed in _entries(variant, _MOST_KEYS).items():
        value = boxed.get_variant()
        if key == "looks" and may_have_looks and value.get_type_string() == "a{sa{sv}}":
            looks = _entries(value, limits.LIGHTS + limits.GROUPS).items()
            options[key] = {target: _options(look, may_have_looks=False) for target, look in looks}
        else:
            options[key] = _value(value)
    return options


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
        if variant.n_children() > limits.NAMES_IN_A_LIST:
            raise LimitExceeded(f"a list may have {limits.NAMES_IN_A_LIST} names at most")
        return variant.get_strv()
    if depth > _MOST_DEPTH or not variant.is_container() or variant.n_children() > _MOST_MEMBERS:
        return variant
    members: list[Any] = [
        _value(variant.get_child_value(index), depth + 1) for index in range(variant.n_children())
    ]
    if signature == "v":
        return members[0]
    return dict(members) if signature.startswith("a{s") else members


def make(signature: str, value: Any) -> Any:
    if signature in _MAKERS:
        return _MAKERS[signature](value)
    if isinstance(value, bytes | array):
        return Variant.new_from_bytes(_type(signature), GLib.Bytes(bytes(value)), True)
    if signature == "a{sv}":
        return _dictionary(dict(value), _recent_entry)
    if signature == "aa{sv}":
        shared_entry = cache(_recent_entry)  # Rows share equal entries, however far apart they are.
        members = [_dictionary(row, shared_entry) for row in value]
    elif signature.startswith("a{"):
        members = [
            Variant.new_dict_entry(make(signature[2], key), make(signature[3:-1], each))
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


def _dictionary(values: Mapping[str, Any], shared_entry: Callable[..., Any]) -> Any:
    entries = []
    for key, value in values.items():
        signature = _TYPES_BY_KEY.get(key) or _TYPES[type(value)]
        if isinstance(value, _HASHABLE):
            entries.append(shared_entry(key, signature, value))
        elif isinstance(value, dict) and (signature == "a{sv}" or not value):
            # A look, or nothing at all, is shared as its items.
            entries.append(shared_entry(key, signature, tuple(value.items())))
        else:
            entries.append(_entry(key, signature, value))
    return Variant.new_array(_type("{sv}"), entries)
