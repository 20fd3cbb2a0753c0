"""The blocking client. Each method runs the coroutine of the same name in `ledctl.core`."""

from __future__ import annotations

from collections.abc import Callable, Coroutine, Iterator
from functools import wraps
from typing import TYPE_CHECKING, Any, Concatenate, Generic, ParamSpec, Self, TypeVar

from ledctl.bus.blocking import BlockingLoop
from ledctl.bus.connection import TIMEOUT_S
from ledctl.core.claim import Claim as CoreClaim
from ledctl.core.client import Client as CoreClient
from ledctl.core.client import Outcome

if TYPE_CHECKING:
    from ledctl import models
    from ledctl.core.frames import Frame
    from ledctl.mirror import Mirror

__all__ = ["Claim", "Client", "Outcome"]

Core = TypeVar("Core")
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class _Face(Generic[Core]):
    def __init__(self, loop: BlockingLoop, core: Core) -> None:
        self.loop, self.core = loop, core

    def __enter__(self) -> Self:
        return self


def _blocking(
    method: Callable[Concatenate[Core, Arguments], Coroutine[Any, Any, Result]],
) -> Callable[Concatenate[_Face[Core], Arguments], Result]:
    @wraps(method)
    def call(self: _Face[Core], /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        return self.loop.run(method(self.core, *args, **kwargs))

    return call


def _blocking_claim(
    method: Callable[Concatenate[CoreClient, Arguments], Coroutine[Any, Any, CoreClaim]],
) -> Callable[Concatenate[Client, Arguments], Claim]:
    @wraps(method)
    def call(self: Client, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Claim:
        return Claim(self.loop, self.loop.run(method(self.core, *args, **kwargs)))

    return call


class Claim(_Face[CoreClaim]):
    """A hold on some lights. As a context manager, it is released on leaving."""

    update = _blocking(CoreClaim.update)
    release = _blocking(CoreClaim.release)
    hidden = _blocking(CoreClaim.hidden)
    look = _blocking(CoreClaim.look)
    wait = _blocking(CoreClaim.wait)

    def show(self, frame: Frame) -> None:
        """Show three bytes for each pixel: red, green and blue, as levels of light."""
        if not self.core.show_without_call(frame):  # A turn of the loop costs more than a frame.
            self.loop.run(self.core.show(frame))

    @property
    def id(self) -> int:
        return self.core.id

    def __exit__(self, *_: object) -> None:
        self.release()


class Client(_Face[CoreClient]):
    """A connection to ledd, which any number of threads may share. Closing it ends its claims."""

    def __init__(
        self, session: bool = False, *, start: bool = True, timeout_s: float = TIMEOUT_S
    ) -> None:
        """Without `start`, a call to a service that is down does not make the bus start it."""
        loop = BlockingLoop()
        super().__init__(loop, CoreClient(session, start=start, timeout_s=timeout_s, loop=loop))

    set = _blocking(CoreClient.set)
    toggle = _blocking(CoreClient.toggle)
    activate_scene = _blocking(CoreClient.activate_scene)
    set_lights = _blocking(CoreClient.set_lights)
    toggle_lights = _blocking(CoreClient.toggle_lights)
    apply_scene = _blocking(CoreClient.apply_scene)
    next_scene = _blocking(CoreClient.next_scene)
    scene = _blocking(CoreClient.scene)
    save_scene = _blocking(CoreClient.save_scene)
    update_scene = _blocking(CoreClient.update_scene)
    rename_scene = _blocking(CoreClient.rename_scene)
    delete_scene = _blocking(CoreClient.delete_scene)
    claim = _blocking_claim(CoreClient.claim)
    release = _blocking(CoreClient.release)
    claims = _blocking(CoreClient.claims)
    is_running = _blocking(CoreClient.is_running)
    reload = _blocking(CoreClient.reload)
    notes = _blocking(CoreClient.notes)
    try_out = _blocking(CoreClient.try_out)
    inject = _blocking(CoreClient.inject)
    wait = _blocking(CoreClient.wait)
    wait_for_change = _blocking(CoreClient.wait_for_change)
    lights = _blocking(CoreClient.lights)
    get = _blocking(CoreClient.get)
    sample = _blocking(CoreClient.sample)
    sample_pixels = _blocking(CoreClient.sample_pixels)
    sample_swatches = _blocking(CoreClient.sample_swatches)
    frame_size = _blocking(CoreClient.frame_size)
    catalogue = _blocking(CoreClient.catalogue)
    chips = _blocking(CoreClient.chips)
    status = _blocking(CoreClient.status)
    trace = _blocking(CoreClient.trace)

    def identify(
        self, target: str, brightness: float = 60
    ) -> Iterator[tuple[models.Light, str, str]]:
        """Light one channel after another, and yield its light, name and component meanwhile."""
        channels = self.core.identify(target, brightness)
        while channel := self.loop.run(anext(channels, None)):
            try:
                yield channel
            except BaseException:  # the caller has left its loop early
                self.loop.run(channels.aclose())
                raise

    def mirror(self, *, claims: bool = False, scenes: bool = False) -> Mirror:
        """Return a copy of the service's state that follows its signals. Close it when done."""
        from ledctl.mirror import Mirror

        return Mirror(self.loop, self.core, claims=claims, scenes=scenes)

    def close(self) -> None:
        with self.loop.turn():
            self.core.close()

    def __exit__(self, *_: object) -> None:
        self.close()
