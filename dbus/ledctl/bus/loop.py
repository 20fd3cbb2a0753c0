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


class Cancelled(BaseException):
    """Raised in a task, so that it clears up and ends."""


class Future(Generic[T]):
    """A result that is yet to come, for one task to await."""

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

    def set_result(self, result: Any, error: BaseException | None = None) -> None:
        """Only the first counts."""
        if not self._is_done:
            self._result: T = result
            self._error, self._is_done = error, True
            if self.on_done:
                self.on_done()

    def __await__(self) -> Generator[Future[T], None, T]:
        if not self._is_done:
            yield self
        return self.result()


class Task(Future[T]):
    """Steps a coroutine each time that what it awaits has come."""

    def __init__(self, loop: Loop, coroutine: Coroutine[Any, Any, T]) -> None:
        super().__init__()
        self._loop, self._coroutine = loop, coroutine
        self._awaited: Future[Any] = Future()
        loop.call_soon(self._step)

    def cancel(self) -> None:
        self._awaited.set_result(None, Cancelled())

    def _step(self) -> None:
        try:
            self._awaited = self._coroutine.send(None)
            self._awaited.on_done = lambda: self._loop.call_soon(self._step)
        except StopIteration as end:
            self.set_result(end.value)
        except BaseException as error:
            self.set_result(None, error)
            # An error must not pass in silence, and Ctrl-C is for the thread, not for one task.
            if not (self.on_done and isinstance(error, Exception | Cancelled)):
                raise


class Loop(ABC):
    @abstractmethod
    def add_reader(self, fd: int, callback: Callback) -> None: ...

    @abstractmethod
    def remove_reader(self, fd: int) -> None: ...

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
        self._waiting: dict[Future[None], Callable[[], object]] = {}

    def notify(self) -> None:
        """Wake those whose wait is over."""
        for future, is_true in list(self._waiting.items()):
            if is_true():
                _wake(future)

    async def wait_for(self, is_true: Callable[[], object], timeout_s: float | None = None) -> bool:
        """Return False if the time ran out first."""
        if is_true():
            return True
        future, timer = self._loop.create_future(), None
        self._waiting[future] = is_true
        if timeout_s is not None:
            timer = self._loop.call_later(timeout_s, lambda: _wake(future, in_time=False))
        try:
            return bool(await future)
        finally:
            del self._waiting[future]
            if timer:
                timer.cancel()


def _wake(future: Future[Any], in_time: bool = True) -> None:
    if not future.done():
        future.set_result(in_time)
