"""A claim that lasts through restarts of the service, and never stops its caller's work."""

import signal
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from threading import Thread
from typing import Any, Self

from ledctl import looks
from ledctl.bus.blocking import BlockingLoop
from ledctl.core.client import Client
from ledctl.core.frames import Frame, as_bytes
from ledctl.core.keeper import Keeper, Wanted
from ledctl.errors import LeddError, Timeout
from ledctl.ui import terminal
from ledd_common.looks import KEYS
from ledd_common.merging import overlay

_CALLER_MISTAKES = ("NotFound", "InvalidArgs")
_TIMEOUT_S = 5.0
_KEY = "the only claim"


class Hold:
    """One claim in a `Keeper`, for programs that block. While ledd is down it only warns.

    The options are those of `Client.claim`. As a context manager, it takes the claim and keeps it
    from a thread. Without a thread, call `take` or `update`, then `wait`, and finally `close`.
    """

    def __init__(
        self,
        target: str = "",
        *,
        session: bool = False,
        warn: Callable[[str], None] = terminal.warn,
        **options: Any,
    ) -> None:
        options = looks.check_claim(options)
        look = {key: options.pop(key) for key in KEYS if key in options}
        self._initial = Wanted(target, look, options)
        self._session, self._warn = session, warn
        self._loop = BlockingLoop()
        self._last_warning = ""  # the error's name, so that each kind is warned of once
        self._connect()

    def _connect(self) -> None:
        self._client = Client(self._session, timeout_s=_TIMEOUT_S, reconnect=True, loop=self._loop)
        self._keeper: Keeper[str] = Keeper(self._client, lambda: self._warn_of(self._problem()))

    @property
    def claim(self) -> int | None:
        """The claim's id while it is held."""
        return self._keeper.id_of(_KEY)

    @property
    def ended(self) -> bool:
        """Whether its time, its counted pattern or another client has ended the claim."""
        return self._keeper.is_over(_KEY)

    @property
    def dismissed(self) -> bool:
        """Whether it was ended by anything but its counted pattern."""
        return self.ended and not self._keeper.kept[_KEY].runs_out

    def take(self, *, or_raise: bool = False) -> None:
        """Take the claim. A mistake in the target or options raises; other errors warn."""
        self._loop.run(self._take(self._initial, or_raise))

    def update(self, look: Mapping[str, Any]) -> None:
        """Show a look, taking the claim if need be. A refusal raises and changes nothing."""
        self._loop.run(self._update(looks.check(look)))

    def show(self, frame: Frame) -> None:
        """Show a frame as `Claim.show` does, taking the claim if need be."""
        kept, frame = self._keeper.kept.get(_KEY), as_bytes(frame)
        if not (kept and kept.show_without_call(frame)):
            self._loop.run(self._show(frame))

    def lights(self) -> list[str]:
        """Return the lights that it holds."""
        lights, _ = self._loop.run(self._lights())
        return lights

    def hidden(self) -> list[str]:
        """Return those of its lights on which another claim shows."""
        lights, showing = self._loop.run(self._lights())
        return [light for light in lights if light not in showing]

    def settle(self) -> None:
        """Block until the claim's fade or counted pattern is over and on the chips."""
        with suppress(LeddError):
            _, showing = self._loop.run(self._lights())
            self._loop.run(self._client.wait(showing))

    def wait(self, file: int | None = None, timeout_s: float | None = None) -> bool:
        """Keep the claim until the file is readable (True), the time is up or the claim ends."""
        return self._loop.run(self._wait(file, timeout_s))

    def close(self) -> None:
        if self.claim:
            self._loop.run(self._keeper.close())
        with self._loop.turn():
            self._client.close()

    def __enter__(self) -> Self:
        if self._client.connection.is_closed:
            self._connect()
        try:
            self.take()
        except BaseException:
            self.close()
            raise
        connection = self._client.connection
        until_closed = connection.news.wait_for(lambda: connection.is_closed)
        self._thread = Thread(target=self._loop.run, args=(until_closed,), daemon=True)
        # The thread starts with all signals blocked, so that they go to the caller's threads.
        before = signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
        self._thread.start()
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
        self._thread.join()

    async def _take(
        self, wanted: Wanted, or_raise: bool = False, frame: bytes | None = None
    ) -> None:
        error: LeddError | None = None
        try:
            await self._client.service.call("Ping", interface="org.freedesktop.DBus.Peer")
        except LeddError as failure:
            if or_raise:
                raise
            error = failure
        finally:
            # Only the first try may start ledd, so that one that was stopped stays stopped.
            self._client.service.start = False
        self._keeper.want({_KEY: wanted})
        if frame is not None:
            self._keeper.show(_KEY, frame)
        if not error and not await self._keeper.settled(_TIMEOUT_S):
            error = Timeout(f"ledd gave no answer in {_TIMEOUT_S:g} s")
        error = error or self._problem()
        if error and (or_raise or error.name in _CALLER_MISTAKES):
            self._keeper.want({})
            raise error
        self._warn_of(error)

    async def _update(self, look: Mapping[str, Any]) -> None:
        if (kept := self._keeper.kept.get(_KEY)) and not kept.is_over:
            await self._keeper.update(_KEY, look)
        if kept and not (kept.is_over and kept.runs_out):
            return
        if kept:  # Its counted pattern is over, and the next look must not inherit that.
            steady = overlay(kept.wanted.look, {"pattern": "none"})
            self._initial = replace(kept.wanted, look=steady)
            self._keeper.want({})
        await self._take(replace(self._initial, look=overlay(self._initial.look, look)))

    async def _show(self, frame: bytes) -> None:
        if not self._keeper.kept:
            await self._take(self._initial, frame=frame)
            return
        await self._client.sleep(0)  # Without a thread, only this hears that ledd is back.
        self._keeper.show(_KEY, frame)
        await self._keeper.settled(_TIMEOUT_S if self.claim else 0)
        if (error := self._problem()) and error.name == "InvalidArgs":
            self._last_warning = error.name  # A wrong length is raised, and so needs no warning.
            raise error
        self._warn_of(error)

    async def _lights(self) -> tuple[list[str], list[str]]:
        """Return the claim's lights, and those of them on which it shows."""
        claims = await self._client.claims() if self.claim else []
        return next(((c.lights, c.showing) for c in claims if c.id == self.claim), ([], []))

    async def _wait(self, file: int | None, timeout_s: float | None) -> bool:
        news, is_readable = self._client.connection.news, False
        # A stream goes on after a counted pattern, and then waits for its file alone.
        had_ended = self.ended and file is not None

        def on_readable() -> None:
            nonlocal is_readable
            is_readable = True
            news.notify()

        if file is not None:
            self._loop.add_reader(file, on_readable)
        try:
            await news.wait_for(lambda: is_readable or (self.ended and not had_ended), timeout_s)
        finally:
            if file is not None:
                self._loop.remove_reader(file)
        return is_readable

    def _problem(self) -> LeddError | None:
        if not self._keeper.kept or self.ended or self._client.connection.is_closed:
            return None
        if not self._keeper.running:
            return self._client.service.absent()
        return self._keeper.refusals.get(_KEY)

    def _warn_of(self, error: LeddError | None) -> None:
        if error and error.name != self._last_warning:
            self._warn(f"going on without the light: {error}")
        self._last_warning = error.name if error else ""
