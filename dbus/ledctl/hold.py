"""A claim for work that matters more than its light."""

import os
import signal
from collections.abc import Callable, Mapping
from contextlib import suppress
from math import inf
from select import select
from threading import Thread
from time import monotonic
from typing import Any, Self

from ledctl import looks
from ledctl.claim import Claim
from ledctl.client import Client
from ledctl.connection import countdown
from ledctl.errors import LeddError, NotRunning
from ledctl.ui import terminal

_MISTAKES = ("NotFound", "InvalidArgs")  # the errors that are the caller's own
_PATIENCE_S = 5.0
_RETRY_S = 2.0


class Hold:
    """A claim that does without the service while that is down, and is taken when it is back.

    The options are those of `Client.claim`. As a context manager, it takes the claim and tends it
    from a thread. Without a thread, call `take` or `update`, then `wait`, and at last `close`.
    """

    def __init__(
        self,
        target: str,
        *,
        session: bool = False,
        warn: Callable[[str], None] = terminal.warn,
        **options: Any,
    ) -> None:
        self._options = looks.check_claim(options)
        self._target, self._session, self._warn = target, session, warn
        timeout_ms = self._options.pop("timeout_ms", 0)
        self._end_s = monotonic() + timeout_ms / 1000 if timeout_ms else None
        self.client: Client | None = None
        self.claim: Claim | None = None
        self.ended = False  # by its time, its pattern or another client; it is not taken again
        self._wanted = False
        self._retry_s = inf  # when to try again, if no signal will say so
        self._trouble = ""

    def take(self) -> None:
        """Raises only for a mistake in the target or the options. Of all else it warns."""
        first, self._retry_s = self.client is None and not self._trouble, inf
        try:
            self._take(start=first)
        except LeddError as error:
            if error.name in _MISTAKES and not self._wanted:
                raise
            self._do_without(error)
        self._wanted = True

    def _take(self, start: bool) -> None:
        left_ms = None if self._end_s is None else (self._end_s - monotonic()) * 1000
        self.ended = self._wanted and left_ms is not None and left_ms <= 0
        if self.ended:
            return
        if not self.client:
            self.client = Client(self._session, timeout_s=_PATIENCE_S)
            self.client.connection.subscribe(changes=False)
        # Once is enough: a service that somebody has stopped is to stay so.
        self.client.connection.start = start
        timeout_ms = None if left_ms is None else max(1, left_ms)
        self.claim = self.client.claim(self._target, timeout_ms=timeout_ms, **self._options)
        self._trouble = ""

    def _do_without(self, error: LeddError) -> None:
        self.claim = None
        if error.name != self._trouble:
            self._warn(f"going on without the light: {error}")
        self._trouble = error.name
        if error.name == "Timeout":
            self._hang_up()  # the call may yet be served, and its claim would have no handle
        if not self.client or error.name == "LimitExceeded":
            self._retry_s = monotonic() + _RETRY_S

    def update(self, look: Mapping[str, Any]) -> None:
        """Show a look, taking the claim if need be. A refusal raises and changes nothing."""
        if self.claim:
            try:
                self.claim.update(**look)
            except LeddError as error:
                self._tend()
                if error.name not in ("NotRunning", "Timeout") and not self.ended:
                    raise
                if self.claim:  # taken again, as it was
                    self.claim.update(**look)
        if self.dismissed:
            return
        if self.ended:  # the count has run out, and the next look is not to inherit it
            self._options = looks.merged(self._options, {"pattern": "none"})
            self.ended = self._wanted = False
        before, self._options = self._options, looks.merged(self._options, look)
        # A mistake that was made while the service was down may be one that this look mends.
        if not self._wanted or self._trouble in _MISTAKES:
            try:
                self.take()
            except LeddError:
                self._options = before
                raise

    @property
    def dismissed(self) -> bool:
        """Whether the claim was ended by something other than a count of its own."""
        runs_out = self._options.get("repeat") and self._options.get("then", "back") == "back"
        return self.ended and not runs_out

    def settle(self) -> None:
        """Block until the claim's fade or counted pattern is over and on the chips."""
        with suppress(LeddError):
            if self.client and self.claim:
                lights = {sample.name for sample in self.client.sample(self._target)}
                for light in lights.difference(self.claim.hidden()):
                    self.client.wait(light)

    def wait(self, file: int, timeout_s: float | None = None) -> bool:
        """Tend the claim until the file is readable (True), the time is up or the claim ends."""
        ended_before = self.ended
        for left_s in countdown(timeout_s):
            while self._has_news() or monotonic() >= self._retry_s:
                self._tend()
            if self.ended and not ended_before:
                break
            pause_s = min(self._retry_s - monotonic(), 3600 if left_s is None else left_s)
            bus = [self.client.connection.fileno()] if self.client else []
            if file in select([file, *bus], [], [], max(0, pause_s))[0]:
                return True
        return False

    def _has_news(self) -> bool:
        try:
            return bool(self.client and self.client.connection.signals(0))
        except NotRunning as error:
            self._hang_up()
            self._do_without(error)
            return False

    def _tend(self) -> None:
        self._retry_s = inf
        try:
            if self.claim and self.claim.ended():
                self.claim, self.ended = None, True
        except LeddError as error:
            self._do_without(error)
        if self._wanted and not self.claim and not self.ended:
            self.take()

    def _hang_up(self) -> None:
        if self.client:
            self.client.close()
        self.client = self.claim = None

    def close(self) -> None:
        with suppress(LeddError):  # leaving the bus ends it too, if a moment later
            if self.claim:
                self.claim.release()
        self._hang_up()

    def __enter__(self) -> Self:
        try:
            self.take()
        except LeddError:
            self.close()
            raise
        stopped, self._stop = os.pipe()
        self._thread = Thread(target=self._tend_until, args=(stopped,), daemon=True)
        # The thread is born deaf, so that signals stay with the caller's threads.
        before = signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
        self._thread.start()
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
        return self

    def _tend_until(self, stopped: int) -> None:
        while not self.wait(stopped):
            pass
        self.close()
        os.close(stopped)

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):
            os.write(self._stop, b".")  # a forked child may keep the pipe open
        os.close(self._stop)
        self._thread.join(_PATIENCE_S)
