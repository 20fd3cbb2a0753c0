"""Files that ship with the program: the API description, units, example configs."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


def resource(relative: str) -> Path:
    """Find a shipped file by its path in the source tree, such as "dbus/org.ledd1.xml"."""
    packaged = _PACKAGE / "data"
    return (packaged if packaged.is_dir() else _PACKAGE.parents[1]) / relative
