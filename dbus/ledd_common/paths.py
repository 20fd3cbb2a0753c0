"""Object paths. Characters of a name that D-Bus does not allow in a path are escaped."""

import re

from ledd_common.names import ROOT_PATH

# The name, path and interface under which the message bus serves its own methods.
BUS_ITSELF = ("org.freedesktop.DBus", "/org/freedesktop/DBus", "org.freedesktop.DBus")

# A lone underscore stays, so "kbd_backlight" reads as it is. Two always begin an escape.
_NOT_PLAIN = re.compile(rb"[^A-Za-z0-9_]|_(?=[^A-Za-z0-9])")


def object_path(kind: str, name: str) -> str:
    escaped = _NOT_PLAIN.sub(lambda found: b"__%02x" % ord(found[0]), name.encode())
    return f"{ROOT_PATH}/{kind}/{escaped.decode()}"
