"""The little that the client needs of an event loop, under asyncio's names.

asyncio's own loop serves as it is. Any other derives from `Loop`, and so does without asyncio,
whose import alone takes longer than the whole of `ledctl set`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Coroutine, Generator
from typing import Any, Generic, Protocol, TypeVar

T = TypeVar("T")
Callback = Callable[[], object]


class Timer(Protocol):
    def cancel(self) -> None: ...


class Future(Generic[T]):
    """A result that is yet to come."""

    def __init__(self) -> None:
        self.on_done: Callback | None = None
        self._is_done = False
        self._error: BaseException | None = None

    def done(self) -> bool:
        return self._is_done

    def result(self) -> T:
        if self._error:
            raise self._error
        return self._result

    def set_result(self, result: T) -> None:
        self._result, self._is_done = result, True
        if self.on_done:
            self.on_done()

    def set_exception(self, error: BaseException) -> None:
        self._error, self._is_done = error, True
        if self.on_done:
            self.on_done()

    def __await__(self) -> Generator[Future[T], None, T]:
        if not self._is_done:
            yield self
        return self.result()


class Cancelled(BaseException):
    """Raised in a task, so that it clears up and ends."""


class Task(Future[T]):
    """Steps a coroutine each time that what it awaits has come."""

    def __init__(self, loop: Loop, coroutine: Coroutine[Any, Any, T]) -> None:
        super().__init__()
        self._loop, self._coroutine = loop, coroutine
        self._awaited: Future[Any] | None = None
        loop.call_soon(self._step)

    def cancel(self) -> None:
        if self._awaited and not self._awaited.done():
            self._awaited.set_exception(Cancelled())

    def _step(self) -> None:
        try:
            self._awaited = awaited = self._coroutine.send(None)
        except StopIteration as end:
            self.set_result(end.value)
        except BaseException as error:
            is_awaited = self.on_done is not None
            self.set_exception(error)
            # An error must not pass in silence, and Ctrl-C is for the thread, not for one task.
            if not (is_awaited and isinstance(error, Exception | Cancelled)):
                raise
        else:
            awaited.on_done = lambda: self._loop.call_soon(self._step)


class Loop(ABC):
    @abstractmethod
    def add_reader(self, fd: int, callback: Callback) -> None: ...

    @abstractmethod
    def remove_reader(self, fd: int) -> None: ...

    @abstractmethod
    def add_writer(self, fd: int, callback: Callback) -> None: ...

    @abstractmethod
    def remove_writer(self, fd: int) -> None: ...

    @abstractmethod
    def call_later(self, delay_s: float, callback: Callback) -> Timer: ...

    @abstractmethod
    def call_soon(self, callback: Callback) -> object:
        """Such callbacks run in the order in which they were given."""

    def create_future(self) -> Future[Any]:
        return Future()

    def create_task(self, coroutine: Coroutine[Any, Any, T]) -> Future[T]:
        return Task(self, coroutine)


class Condition:
    """Lets coroutines wait until something has become true."""

    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        self._waiting: set[Future[None]] = set()

    def notify(self) -> None:
        """Make those who wait look again."""
        for future in list(self._waiting):
            if not future.done():
                future.set_result(None)

    async def wait_for(self, is_true: Callable[[], object], timeout_s: float | None = None) -> bool:
        """Return False if the time ran out first."""
        timed_out = False

        def time_out() -> None:
            nonlocal timed_out
            timed_out = True
            self.notify()

        timer = None if timeout_s is None else self._loop.call_later(timeout_s, time_out)
        try:
            while not is_true() and not timed_out:
                self._waiting.add(future := self._loop.create_future())
                try:
                    await future
                finally:
                    self._waiting.discard(future)
        finally:
            if timer:
                timer.cancel()
        return bool(is_true())


async def sleep(loop: Loop, duration_s: float) -> None:
    await Condition(loop).wait_for(lambda: False, duration_s)
