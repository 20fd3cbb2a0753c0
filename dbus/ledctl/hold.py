"""A claim that lasts through restarts of the service, and never stops its caller's work."""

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
from ledd_common.merging import overlay

_CALLER_MISTAKES = ("NotFound", "InvalidArgs")
_CALL_TIMEOUT_S = 5.0
_RETRY_S = 2.0


class Hold:
    """A claim that only warns while the service is down, and is taken when it is back.

    The options are those of `Client.claim`. As a context manager, it takes the claim and keeps it
    from a thread. Without a thread, call `take` or `update`, then `wait`, and finally `close`.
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
        # A claim that its timeout, its pattern or another client has ended is not taken again.
        self.ended = False
        self._was_requested = False
        self._retry_at_s = inf  # for failures whose end no signal announces
        self._last_error = ""  # its name, so that each kind is warned of once

    def take(self) -> None:
        """Take the claim. A mistake in the target or options raises; other errors warn."""
        first = self.client is None and not self._last_error
        self._retry_at_s = inf
        try:
            self._take(start=first)
        except LeddError as error:
            if error.name in _CALLER_MISTAKES and not self._was_requested:
                raise
            self._continue_without_claim(error)
        self._was_requested = True

    def _take(self, start: bool) -> None:
        left_ms = None if self._end_s is None else (self._end_s - monotonic()) * 1000
        self.ended = self._was_requested and left_ms is not None and left_ms <= 0
        if self.ended:
            return
        if not self.client:
            self.client = Client(self._session, timeout_s=_CALL_TIMEOUT_S)
            self.client.connection.subscribe(changes=False)
        # Only the first try may start the service, so that one that was stopped stays stopped.
        self.client.connection.start = start
        timeout_ms = None if left_ms is None else max(1, left_ms)
        self.claim = self.client.claim(self._target, timeout_ms=timeout_ms, **self._options)
        self._options.pop("replaces", None)  # After a restart, that id may be another claim's.
        self._fetch_look()
        self._last_error = ""

    def _continue_without_claim(self, error: LeddError) -> None:
        self.claim = None
        if error.name != self._last_error:
            self._warn(f"going on without the light: {error}")
        self._last_error = error.name
        if error.name == "Timeout":
            # The call may still be served, which would leave a claim that we cannot release.
            self._disconnect()
        if not self.client or error.name == "LimitExceeded":
            self._retry_at_s = monotonic() + _RETRY_S

    def update(self, look: Mapping[str, Any]) -> None:
        """Show a look, taking the claim if need be. A refusal raises and changes nothing."""
        look = looks.check(look)
        if self.claim:
            try:
                self.claim.update(**look)
            except LeddError as error:
                self._renew()
                if error.name not in ("NotRunning", "Timeout") and not self.ended:
                    raise
                if self.claim:  # it was taken again, with the earlier look
                    self.claim.update(**look)
        if self.dismissed:
            return
        if self.ended:  # its counted pattern is over, so the next look must not inherit that
            self._options = overlay(self._options, {"pattern": "none"})
            self.ended = self._was_requested = False
        before, self._options = self._options, overlay(self._options, look)
        # This look may mend a mistake that was found only when the service came back.
        if not self._was_requested or self._last_error in _CALLER_MISTAKES:
            try:
                self.take()
            except LeddError:
                self._options = before
                raise
        elif "brightness_step" in look or self._options.get("repeat"):
            self._fetch_look()

    def _fetch_look(self) -> None:
        """Only the service knows what the claim inherited, and where steps and counts have led."""
        with suppress(LeddError):
            if self.claim and (look := self.claim.look()):
                terms = {key: each for key, each in self._options.items() if key not in looks.KEYS}
                self._options = terms | look

    @property
    def dismissed(self) -> bool:
        """Whether the claim was ended by anything but the end of its own counted pattern."""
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
        """Keep the claim until the file is readable (True), the time is up or the claim ends."""
        ended_before = self.ended
        for left_s in countdown(timeout_s):
            while self._signals_arrived() or monotonic() >= self._retry_at_s:
                self._renew()
            if self.ended and not ended_before:
                break
            pause_s = min(self._retry_at_s - monotonic(), 3600 if left_s is None else left_s)
            bus = [self.client.connection.fileno()] if self.client else []
            readable, _, _ = select([file, *bus], [], [], max(0, pause_s))
            if file in readable:
                return True
        return False

    def _signals_arrived(self) -> bool:
        try:
            return bool(self.client and self.client.connection.signals(0))
        except NotRunning as error:
            self._disconnect()
            self._continue_without_claim(error)
            return False

    def _renew(self) -> None:
        """Find out whether the claim still exists, and take it again if the service lost it."""
        self._retry_at_s = inf
        try:
            if self.claim and self.claim.ended():
                self.claim, self.ended = None, True
        except LeddError as error:
            self._continue_without_claim(error)
        if self._was_requested and not self.claim and not self.ended:
            self.take()

    def _disconnect(self) -> None:
        if self.client:
            self.client.close()
        self.client = self.claim = None

    def close(self) -> None:
        with suppress(LeddError):  # leaving the bus also ends the claim, a moment later
            if self.claim:
                self.claim.release()
        self._disconnect()

    def __enter__(self) -> Self:
        try:
            self.take()
        except LeddError:
            self.close()
            raise
        stopped, self._stop = os.pipe()
        self._thread = Thread(target=self._maintain_until, args=(stopped,), daemon=True)
        # The thread starts with all signals blocked, so that they go to the caller's threads.
        before = signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
        self._thread.start()
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
        return self

    def _maintain_until(self, stopped: int) -> None:
        while not self.wait(stopped):
            pass
        self.close()
        os.close(stopped)

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):
            os.write(self._stop, b".")  # a forked child may keep the pipe open
        os.close(self._stop)
        self._thread.join(_CALL_TIMEOUT_S)
