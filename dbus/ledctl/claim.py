"""A claim that a client has made."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any, Self, Unpack

from ledctl.connection import Connection, pack, unpack
from ledctl.errors import LeddError, NotRunning

if TYPE_CHECKING:
    from ledctl.models import Look


class Claim:
    """A hold on a light. As a context manager, it is released on leaving."""

    def __init__(self, connection: Connection, claim_id: int) -> None:
        self.id = claim_id
        self._connection = connection
        # After a restart the id could belong to another claim, so calls go to the unique bus name
        # of the process that made this one.
        self._service = connection.last_responder
        self._call = partial(connection.call, service=self._service)

    def update(self, **look: Unpack[Look]) -> None:
        """Change what the claim shows, as `Client.set` changes the base state."""
        self._call("UpdateClaim", "ua{sv}", self.id, pack(look))

    def release(self) -> None:
        """End the claim. It is no error if it has ended already, or the service has."""
        try:
            self._call("Release", "u", self.id)
        except LeddError as error:
            if error.name not in ("NotFound", "NotRunning"):
                raise

    def _listed(self) -> Any:
        claims = map(unpack, self._call("ListClaims"))
        return next((listed for listed in claims if listed["id"] == self.id), None)

    def hidden(self) -> list[str]:
        """Return those of its lights on which another claim shows."""
        if listed := self._listed():
            return [light for light in listed["lights"] if light not in listed["showing"]]
        return []

    def look(self) -> Look | None:
        """Return the look that would make the same claim again, or None if it has ended."""
        listed = self._listed()
        return unpack(listed["full_look"]) if listed else None

    def ended(self) -> bool:
        """Whether the service has ended it. Raise NotRunning if the service has stopped."""
        try:
            self._connection.ping(self._service)
        except NotRunning:
            if not self._end_was_signalled():
                raise
        return self._end_was_signalled()

    def _end_was_signalled(self) -> bool:
        self._connection.signals(0)
        return (self._service, self.id) in self._connection.ended_claims

    def wait(self) -> None:
        """Block until the claim has timed out, run out of pattern, or been released or replaced."""
        self._connection.subscribe(changes=False)
        self._connection.ping(self._service)
        while (self._service, self.id) not in self._connection.ended_claims:
            if "NameOwnerChanged" in self._connection.signals(None):
                raise NotRunning("ledd stopped, which ended the claim")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()
