"""The client's methods. Each raises LeddError if the service refuses or cannot be reached."""

# `ledctl.models` is imported when it is first used: dataclasses would add a fifth to the run time
# of `ledctl set`.

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, Any, Self, Unpack, cast

from jeepney import DBusAddress, message_bus, new_method_call

import ledctl
from ledctl.bus.connection import TIMEOUT_S, Connection, Reply
from ledctl.bus.loop import Loop
from ledctl.core.claim import Claim, claim_arguments
from ledctl.core.service import Service
from ledctl.core.variants import names, pack, text
from ledctl.errors import LeddError
from ledd_common.errors import Failed, InvalidArgs
from ledd_common.looks import OPTION_CHECKS
from ledd_common.names import BUS_NAME, MANAGER, PROPERTIES, ROOT_PATH, SIMULATOR
from ledd_common.text import quote

if TYPE_CHECKING:
    from collections.abc import AsyncGenerator, Callable, Iterable

    from ledctl import models
    from ledctl.bus.watch import News
    from ledctl.core.mirror import Changes, Mirror


class Outcome:
    """What a request did: its `lights`, the holder of each that is `hidden`, and its `scene`."""

    def __init__(self, fields: Any) -> None:
        self.lights: list[str] = fields["lights"]
        self.hidden: dict[str, str] = fields["hidden"]
        self.scene: str = fields.get("scene", "")

    def __repr__(self) -> str:
        return f"Outcome({vars(self)})"


class Client:
    """A connection to ledd. Closing it ends its claims."""

    def __init__(
        self,
        session: bool = False,
        *,
        start: bool = True,
        timeout_s: float = TIMEOUT_S,
        reconnect: bool = False,
        loop: Loop | None = None,
    ) -> None:
        """Without `start`, a call to a service that is down does not make the bus start it.

        With `reconnect`, a bus that is missing or lost is tried again every two seconds. Without a
        `loop`, make it in a coroutine, and use it on that event loop of asyncio.
        """
        if loop is None:
            from asyncio import get_running_loop

            loop = cast(Loop, get_running_loop())
        self.connection = Connection(loop, session, reconnect=reconnect)
        self.service = Service(self.connection, start, timeout_s)
        self._call = self.service.call
        self._news: News | None = None

    async def set(self, target: str, **look: Unpack[models.Look]) -> None:
        await self._call("Set", "sa{sv}", text(target), pack(look))

    async def toggle(self, target: str, *, fade_ms: float | None = None) -> None:
        await self._call("Toggle", "sa{sv}", text(target), pack({"fade_ms": fade_ms}))

    async def activate_scene(self, name: str, *, fade_ms: float | None = None) -> None:
        await self._call("ActivateScene", "sa{sv}", text(name), pack({"fade_ms": fade_ms}))

    async def set_lights(
        self, targets: str | Iterable[str], **look: Unpack[models.Look]
    ) -> Outcome:
        return Outcome(await self._call("SetLights", "asa{sv}", names(targets), pack(look)))

    async def toggle_lights(
        self, targets: str | Iterable[str], *, fade_ms: float | None = None
    ) -> Outcome:
        options = pack({"fade_ms": fade_ms})
        return Outcome(await self._call("ToggleLights", "asa{sv}", names(targets), options))

    async def apply_scene(self, name: str, *, fade_ms: float | None = None) -> Outcome:
        options = pack({"fade_ms": fade_ms})
        return Outcome(await self._call("ApplyScene", "sa{sv}", text(name), options))

    async def next_scene(self, *, fade_ms: float | None = None) -> Outcome:
        return Outcome(await self._call("NextScene", "a{sv}", pack({"fade_ms": fade_ms})))

    async def scene(self, name: str) -> dict[str, models.Look]:
        """What the scene asks of each of its lights."""
        return dict(await self._call("GetScene", "s", text(name)))

    async def save_scene(self, name: str, targets: str | Iterable[str] | None = None) -> None:
        """Save the base state of the targets, or of all lights, as the whole of a scene."""
        if targets is None:
            await self._call("SaveScene", "s", text(name))
        else:
            await self._call("SaveLights", "sas", text(name), names(targets))

    async def update_scene(self, name: str, targets: str | Iterable[str]) -> None:
        """Save these lights into a scene, which keeps its others."""
        await self._call("UpdateScene", "sas", text(name), names(targets))

    async def rename_scene(self, name: str, new_name: str) -> None:
        await self._call("RenameScene", "ss", text(name), text(new_name))

    async def delete_scene(self, name: str) -> None:
        await self._call("DeleteScene", "s", text(name))

    async def claim(self, target: str = "", **request: Unpack[models.ClaimRequest]) -> Claim:
        def release_unwanted(late: Reply) -> None:
            # The caller has given up, and so would never release it.
            manager = DBusAddress(ROOT_PATH, late.sender, MANAGER)
            self.connection.send(new_method_call(manager, "Release", "u", late.body))

        options = {key: value for key, value in request.items() if key in OPTION_CHECKS}
        look = {key: value for key, value in request.items() if key not in OPTION_CHECKS}
        detach = options.get("detach")
        reply = await self.service.exchange(
            *claim_arguments(target, look, options),
            on_late_reply=None if detach else release_unwanted,
        )
        return Claim(self.service, reply.body[0], "" if detach else reply.sender)

    async def release(self, claim: str | int) -> bool:
        """End a claim by its name, or a named or detached one by its id. False if not held."""
        if not isinstance(claim, int):
            return bool(await self._call("ReleaseNamed", "s", text(claim)))
        try:
            await self._call("Release", "u", claim if 0 <= claim < 2**32 else 0)
        except LeddError as error:
            if error.name != "NotFound":
                raise
            return False
        return True

    async def claims(self) -> list[models.ListedClaim]:
        return [
            ledctl.models.build(ledctl.models.ListedClaim, c)
            for c in await self._call("ListClaims")
        ]

    async def identify(
        self, target: str, brightness: float = 60
    ) -> AsyncGenerator[tuple[models.Light, str, str], None]:
        """Light one channel after another, and yield its light, name and component meanwhile."""
        lights = await self.lights(target)
        terms: dict[str, Any] = {"priority": 255, "label": "identify", "fill": 100}
        async with await self.claim(target, on=False, **terms):
            for light in lights:
                for channel, component in zip(light.channels, light.components, strict=True):
                    alone = self.claim(light.name, channel=channel, brightness=brightness, **terms)
                    async with await alone:
                        await self._call("SyncLights", "as", [light.name])
                        yield light, channel, component

    async def try_out(self, /, **trial: object) -> Any:
        """Call the method Try, and return its answer once the trial has reached the chips."""
        answer = await self._call("Try", "a{sv}", pack(trial))
        await self._call("Sync")
        return answer

    async def is_running(self, name: str = BUS_NAME) -> bool:
        """Whether the service is up. Any other call would make the bus start it."""
        reply = await self.connection.call(message_bus.NameHasOwner(name), self.service.timeout_s)
        return bool(reply.body[0])

    async def reload(self) -> None:
        await self._call("Reload")

    async def notes(self) -> list[str]:
        """What is unwise in the config in force, and what the last reload had to end."""
        return list(await self._call("Get", "ss", MANAGER, "Notes", interface=PROPERTIES))

    async def inject(self, chip: str, fault: str) -> None:
        """Give a simulated chip one of ledd_common.names.FAULTS."""
        if not await self._call("Get", "ss", MANAGER, "Simulated", interface=PROPERTIES):
            raise Failed('faults can be injected only into "ledd --simulate"')
        await self._call("Inject", "ss", text(chip), text(fault), interface=SIMULATOR)

    async def wait(self, target: str | Iterable[str] | Outcome = "all") -> None:
        """Wait until fades and counted patterns are over and on the chips.

        Given a target, wait for what shows on it. Given an outcome, wait for what that request
        started, even if a claim hides it.
        """
        in_base = isinstance(target, Outcome)
        lights = target.lights if isinstance(target, Outcome) else names(target)
        while True:
            samples = await self.sample(lights)
            left_ms = [s.base_remaining_ms if in_base else s.remaining_ms for s in samples]
            if not any(left_ms):
                break
            await self.sleep(min(max(left_ms), 250) / 1000)  # somebody may cut the fade short
        await self._call("SyncLights", "as", lights)

    async def sleep(self, duration_s: float) -> None:
        await self.connection.news.wait_for(lambda: False, duration_s)

    async def wait_for_change(self, timeout_s: float | None = None) -> bool:
        """Wait until something has changed since the last such call; False on a timeout."""
        from ledctl.bus.watch import News

        if self._news is None:
            self._news = News(self.connection, BUS_NAME, at_once=False)
        has_changed = await self._news.wait(timeout_s)
        self.connection.check()
        return has_changed

    async def mirror(
        self,
        on_change: Callable[[Changes], None] | None = None,
        *,
        claims: bool = False,
        scenes: bool = False,
        light_changes: bool = True,
    ) -> Mirror:
        """Return a copy of the service's state that follows its signals. Close it when done."""
        from ledctl.core.mirror import Mirror

        mirror = Mirror(self.service, claims=claims, scenes=scenes, light_changes=light_changes)
        try:
            await mirror.settled(self.service.timeout_s)
        except BaseException:  # It was cancelled, and nobody else could close the mirror.
            mirror.close()
            raise
        mirror.on_change = on_change
        return mirror

    async def lights(self, target: str | Iterable[str] = "all") -> list[models.Light]:
        if not (targets := names(target)):
            return []  # ledd takes an empty list for all lights
        found = await self._describe(targets)
        return [ledctl.models.build_light(light) for light in found["lights"]]

    async def get(self, name: str) -> models.Light:
        found = await self.lights(name)
        if len(found) != 1:
            raise InvalidArgs(f"{quote(name)} is a group; name one light")
        return found[0]

    async def sample(self, target: str | Iterable[str] = "all") -> list[models.Sample]:
        """Return what the lights show at this instant, even in the middle of a fade."""
        samples = await self._call("SampleLights", "as", names(target))
        return [ledctl.models.build(ledctl.models.Sample, sample) for sample in samples]

    async def sample_pixels(self, light: str, most: int = 256) -> models.Pixels:
        """Return what a row's pixels show at this instant, or `most` of them, picked evenly."""
        pixels = await self._call("SamplePixels", "su", text(light), most)
        return ledctl.models.build(ledctl.models.Pixels, pixels)

    async def sample_swatches(
        self, lights: Iterable[str], most: int, frames: int = 1
    ) -> list[list[bytes]]:
        """For each frame and each light, return its swatch and those of `most` of its pixels.

        A swatch is four bytes: red, green, blue and brightness. There are 30 frames to a second.
        """
        data, found = await self._call("SampleSwatches", "asuu", list(lights), most, frames), []
        while data:
            end = 2 + 4 * (1 + int.from_bytes(data[:2], "little"))
            found.append([data[start : start + 4] for start in range(2, end, 4)])
            data = data[end:]
        return found

    async def frame_size(self, target: str | Iterable[str]) -> int:
        """Return how many bytes a frame for some lights or groups has."""
        return 3 * sum(light.pixels or 1 for light in await self.lights(target))

    async def catalogue(self) -> models.Catalogue:
        found = await self._describe()
        lights = [ledctl.models.build_light(light) for light in found["lights"]]
        return ledctl.models.build(ledctl.models.Catalogue, found["manager"], lights=lights)

    async def chips(self) -> list[models.Chip]:
        found = await self._describe()
        return [ledctl.models.build(ledctl.models.Chip, chip) for chip in found["chips"]]

    async def status(self) -> models.Status:
        # Wait only briefly for fresh figures, so that a stuck bus cannot hide its own status.
        with suppress(LeddError):
            await self._call("Sync", timeout_s=1)
        return ledctl.models.build_status(await self._describe())

    async def trace(self, duration_ms: float) -> list[models.ChannelTrace]:
        whole_ms = max(0, round(min(duration_ms, 2**32 - 1)))
        channels = await self._call("Trace", "u", whole_ms, timeout_s=whole_ms / 1000 + TIMEOUT_S)
        return [ledctl.models.build_trace(channel) for channel in channels]

    async def _describe(self, targets: Iterable[str] = ()) -> Any:
        """Return the properties of the manager, the chips, and these lights or else all."""
        import json  # late, since `ledctl set` has no need of it

        return json.loads(await self._call("Describe", "as", list(targets)))

    def close(self) -> None:
        self.connection.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        self.close()
