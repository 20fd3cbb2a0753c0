"""The reasons for which ledd refuses something. Each is the D-Bus error org.ledd1.Error.NAME."""

from collections.abc import Mapping
from typing import Self

from ledd_common.text import quote


class LeddError(Exception):
    """A refusal. One that is about some keys holds them apart from the reason.

    A config, a command line and D-Bus each spell a key in their own way, and none of them should
    have to take a message apart. `InvalidArgs("must be text", "then")` reads "then must be text".
    """

    def __init__(self, reason: str, *keys: str) -> None:
        super().__init__(reason, *keys)
        self.reason = reason
        self.keys = keys
        self._separator = " "

    @property
    def name(self) -> str:
        """The last part of the D-Bus error's name, such as "NotFound"."""
        return type(self).__name__

    def about(self, key: str) -> Self:
        """Give a key to a reason that is a whole sentence. It then reads "key: reason"."""
        if not self.keys:
            self.keys, self._separator = (key,), ": "
        return self

    def worded(self, spellings: Mapping[str, str]) -> str:
        """Return the message with its keys as the user wrote them, as "--for" for "timeout_ms"."""
        subject = " and ".join(spellings.get(key, key) for key in self.keys)
        return f"{subject}{self._separator}{self.reason}" if subject else self.reason

    def __str__(self) -> str:
        return self.worded({})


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
