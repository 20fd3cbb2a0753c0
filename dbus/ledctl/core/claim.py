"""A claim that a client has made."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from contextlib import closing, suppress
from typing import TYPE_CHECKING, Any, Self, Unpack

from ledctl.core.service import Service
from ledctl.core.variants import pack, text
from ledctl.errors import LeddError, NotRunning
from ledd_common.names import BUS_NAME
from ledd_common.text import printable

if TYPE_CHECKING:
    from ledctl.core.frames import Frame, FrameSender
    from ledctl.models import Look


def as_label(name: str) -> str:
    """Turn a program's name or path into text that a claim can carry."""
    return printable(name.rpartition("/")[2])[:64].strip()


def claim_arguments(
    target: str, look: Mapping[str, object], options: Mapping[str, object]
) -> tuple[Any, ...]:
    """Return the name, signature and arguments of the call that makes a claim."""
    if options.get("program") is None:
        program = sys.argv[0] if sys.argv[0] not in ("", "-", "-c") else "python"
        options = {**options, "program": as_label(program)}
    return "Claim", "sa{sv}a{sv}", text(target), pack(look), pack(options)


class Claim:
    """A hold on some lights. Under `async with`, it is released on leaving."""

    def __init__(self, service: Service, claim_id: int, process: str) -> None:
        """`process` is the ledd with which the claim ends, or "" if it outlives them all."""
        self.id = claim_id
        self._service, self._process = service, process
        self._sender: FrameSender | None = None

    async def _call(self, method: str, signature: str = "", *body: object) -> Any:
        return await self._service.call(method, signature, *body, process=self._process)

    async def update(
        self, *, looks: Mapping[str, Look] | None = None, **look: Unpack[Look]
    ) -> None:
        """Change what the claim shows, as `Client.set` changes the base state."""
        await self._call("UpdateClaim", "ua{sv}", self.id, pack({**look, "looks": looks}))

    async def show(self, frame: Frame) -> None:
        """Show three bytes for each pixel: red, green and blue, as levels of light."""
        if not self.show_without_call(frame):
            from ledctl.core.frames import FrameSender

            self._sender = await FrameSender.open(self._call, self.id, frame)

    def show_without_call(self, frame: Frame) -> bool:
        """Return False if it takes a call, as the first frame does."""
        return (sender := self._sender) is not None and sender.send(frame)

    async def release(self) -> None:
        """End the claim. It is no error if it has ended already, or ended with the service."""
        try:
            await self._call("Release", "u", self.id)
        except LeddError as error:
            ended_with_ledd = error.name == "NotRunning" and self._process
            if error.name != "NotFound" and not ended_with_ledd:
                raise

    async def _listed(self, process: str = "") -> Any:
        claims = await self._service.call("ListClaims", process=process or self._process)
        return next((listed for listed in claims if listed["id"] == self.id), None)

    async def hidden(self) -> list[str]:
        """Return those of its lights on which another claim shows."""
        if listed := await self._listed():
            showing = set(listed["showing"])
            return [light for light in listed["lights"] if light not in showing]
        return []

    async def look(self) -> Look | None:
        """Return the look that would make the same claim again, or None if it has ended."""
        listed = await self._listed()
        return listed["full_look"] if listed else None

    async def wait(self) -> None:
        """Wait until the claim has timed out, run out of pattern, or been released or replaced."""
        from ledctl.bus.watch import News

        connection = self._service.connection
        if self._process:
            news = News(connection, self._process, "ClaimEnded", (self.id,))
        else:  # A detached claim outlasts a restart, and the next ledd tells no owner of its end.
            news = News(connection, BUS_NAME, "ClaimsChanged")
        with closing(news):
            while await news.wait():
                with suppress(NotRunning):  # Its going is the next news.
                    if news.owner and not await self._listed(news.owner):
                        return
                connection.check()
                if self._process and not news.owner:
                    raise NotRunning("ledd stopped while the claim was held")

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.release()
