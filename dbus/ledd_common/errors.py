"""The reasons for which ledd refuses something. Each is the D-Bus error org.ledd1.Error.NAME."""

from ledd_common.text import quote


class LeddError(Exception):
    pass


class NotFound(LeddError):
    pass


class InvalidArgs(LeddError):
    pass


class LimitExceeded(LeddError):
    pass


class NotOwner(LeddError):
    pass


class BadConfig(LeddError):
    pass


class Failed(LeddError):
    pass


def describe(value: object) -> str:
    """Describe a value from outside briefly and safely enough for a one-line message."""
    if isinstance(value, str):
        return quote(value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) or (isinstance(value, int) and abs(value) < 10**20):
        return str(value).removesuffix(".0")
    return {int: "a huge number", list: "a list", dict: "a table"}.get(
        type(value), "a value of another type"
    )
