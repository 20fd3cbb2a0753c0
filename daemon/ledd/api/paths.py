"""Where things are on the bus."""

from ledd_common.paths import object_path

__all__ = ["BUS_ITSELF", "object_path"]

# The name, path and interface under which the message bus serves its own methods.
BUS_ITSELF = ("org.freedesktop.DBus", "/org/freedesktop/DBus", "org.freedesktop.DBus")
