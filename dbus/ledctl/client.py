"""The Python API. Every method raises LeddError if the service refuses or cannot be reached."""

# The models are imported late: dataclasses would add a fifth to the run time of `ledctl set`.

from __future__ import annotations

import sys
import time
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Self, Unpack

from ledctl.connection import TIMEOUT_S, Connection
from ledctl.core.variants import names, pack, text, unpack
from ledctl.errors import LeddError
from ledd_common.names import CHIP, LIGHT, MANAGER, OBJECT_MANAGER, PROPERTIES, ROOT_PATH, SIMULATOR
from ledd_common.text import printable, quote

if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator, Sequence

    from ledctl import models
    from ledctl.claim import Claim
    from ledctl.mirror import Mirror

__all__ = ["Claim", "Client", "Outcome"]

_NAMES_IN_A_CALL = 60  # this many of the longest names fit the service's limit on a call's size


def __getattr__(name: str) -> object:
    if name == "Claim":
        from ledctl.claim import Claim

        return Claim
    raise AttributeError(name)


class Outcome:
    """What a request did: its `lights`, the holder of each that is `hidden`, and its `scene`."""

    def __init__(self, reply: Any) -> None:
        fields = unpack(reply)
        self.lights: list[str] = fields["lights"]
        self.hidden: dict[str, str] = fields["hidden"]
        self.scene: str = fields.get("scene", "")
        # The lights on which its brightness or colour cannot be seen under the pattern "kernel".
        self.with_kernel: list[str] = fields.get("with_kernel", [])

    def __repr__(self) -> str:
        return f"Outcome({vars(self)})"


def as_label(name: str) -> str:
    """Turn a program's name or path into a valid label for a claim."""
    return printable(name.rpartition("/")[2])[:64].strip()


def _batches(lights: Sequence[str]) -> list[Sequence[str]]:
    return [lights[i : i + _NAMES_IN_A_CALL] for i in range(0, len(lights), _NAMES_IN_A_CALL)]


class Client:
    """A connection to ledd, for one thread. Closing it ends its claims."""

    def __init__(
        self, session: bool = False, *, start: bool = True, timeout_s: float = TIMEOUT_S
    ) -> None:
        """Without `start`, a call to a service that is down does not make the bus start it."""
        self._session = session
        self.connection = Connection(session, start=start, timeout_s=timeout_s)
        self._call = self.connection.call

    def set(self, target: str, **look: Unpack[models.Look]) -> None:
        self._call("Set", "sa{sv}", text(target), pack(look))

    def toggle(self, target: str, *, fade_ms: float | None = None) -> None:
        self._call("Toggle", "sa{sv}", text(target), pack({"fade_ms": fade_ms}))

    def activate_scene(self, name: str, *, fade_ms: float | None = None) -> None:
        self._call("ActivateScene", "sa{sv}", text(name), pack({"fade_ms": fade_ms}))

    def set_lights(self, targets: str | Iterable[str], **look: Unpack[models.Look]) -> Outcome:
        return Outcome(self._call("SetLights", "asa{sv}", names(targets), pack(look)))

    def toggle_lights(
        self, targets: str | Iterable[str], *, fade_ms: float | None = None
    ) -> Outcome:
        options = pack({"fade_ms": fade_ms})
        return Outcome(self._call("ToggleLights", "asa{sv}", names(targets), options))

    def apply_scene(self, name: str, *, fade_ms: float | None = None) -> Outcome:
        return Outcome(self._call("ApplyScene", "sa{sv}", text(name), pack({"fade_ms": fade_ms})))

    def next_scene(self, *, fade_ms: float | None = None) -> Outcome:
        return Outcome(self._call("NextScene", "a{sv}", pack({"fade_ms": fade_ms})))

    def scene(self, name: str) -> dict[str, models.Look]:
        """What the scene asks of each of its lights."""
        looks = self._call("GetScene", "s", text(name))
        return {light: unpack(look) for light, look in looks.items()}

    def save_scene(self, name: str, targets: str | Iterable[str] | None = None) -> None:
        if targets is None:
            self._call("SaveScene", "s", text(name))
        else:
            self._call("SaveLights", "sas", text(name), names(targets))

    def delete_scene(self, name: str) -> None:
        self._call("DeleteScene", "s", text(name))

    def claim(
        self,
        target: str,
        *,
        priority: int | None = None,
        timeout_ms: float | None = None,
        detach: bool = False,
        label: str | None = None,
        name: str | None = None,
        channel: str | None = None,
        order: int | None = None,
        follow_base: bool | None = None,
        lights: Sequence[str] | None = None,
        replaces: int | None = None,
        **look: Unpack[models.Look],
    ) -> Claim:
        from ledctl.claim import Claim

        if label is None:
            label = as_label(sys.argv[0] if sys.argv[0] not in ("", "-", "-c") else "python")
        terms = {"priority": priority, "timeout_ms": timeout_ms, "detach": detach, "label": label}
        placing = {"order": order, "lights": lights, "channel": channel, "replaces": replaces}
        options = pack({**terms, **placing, "name": name, "follow_base": follow_base})
        claim_id = self._call("Claim", "sa{sv}a{sv}", text(target), pack(look), options)
        return Claim(self.connection, claim_id)

    def release(self, claim: str | int) -> bool:
        """End a claim by its name, or a named or detached one by its id. False if not held."""
        if not isinstance(claim, int):
            return bool(self._call("ReleaseNamed", "s", text(claim)))
        try:
            self._call("Release", "u", claim if 0 <= claim < 2**32 else 0)
        except LeddError as error:
            if error.name != "NotFound":
                raise
            return False
        return True

    def claims(self) -> list[models.ListedClaim]:
        from ledctl import models

        return [
            models.build(models.ListedClaim, unpack(claim)) for claim in self._call("ListClaims")
        ]

    def identify(
        self, target: str, brightness: float = 60
    ) -> Iterator[tuple[models.Light, str, str]]:
        """Light one channel after another, and yield its light, name and component meanwhile."""
        lights = self.lights(target)
        terms: dict[str, Any] = {"priority": 255, "label": "identify", "fill": 100}
        with self.claim(target, on=False, **terms):
            for light in lights:
                for channel, component in zip(light.channels, light.components, strict=True):
                    with self.claim(light.name, channel=channel, brightness=brightness, **terms):
                        self._call("SyncLights", "as", [light.name])
                        yield light, channel, component

    def is_running(self) -> bool:
        """Whether the service is up. Any other call would make the bus start it."""
        return self.connection.has_service()

    def reload(self) -> None:
        self._call("Reload")

    def notes(self) -> list[str]:
        """What is unwise in the config in force, and what the last reload had to end."""
        _, notes = self._call("Get", "ss", MANAGER, "Notes", interface=PROPERTIES)
        return list(notes)

    def inject(self, chip: str, fault: str) -> None:
        """Give a simulated chip one of ledd_common.names.FAULTS."""
        if not self._properties()["Simulated"]:
            raise LeddError('faults can be injected only into "ledd --simulate"')
        self._call("Inject", "ss", text(chip), text(fault), interface=SIMULATOR)

    def wait(self, target: str | Outcome = "all") -> None:
        """Block until fades and counted patterns are over and on the chips.

        Given a target, wait for what shows on it. Given an outcome, wait for what that request
        started, even if a claim hides it.
        """
        in_base = isinstance(target, Outcome)
        lights = target.lights if isinstance(target, Outcome) else [target]
        while left_ms := max(
            (s.base_remaining_ms if in_base else s.remaining_ms for s in self.sample(lights)),
            default=0,
        ):
            time.sleep(min(left_ms, 250) / 1000)  # somebody may cut the fade short
        for batch in _batches(lights):
            self._call("SyncLights", "as", batch)

    def wait_for_change(self, timeout_s: float | None = None) -> bool:
        """Block until something has changed since the last such call; False on a timeout."""
        self.connection.subscribe(changes=True)
        return bool(self.connection.signals(timeout_s))

    def mirror(self) -> Mirror:
        """A copy of the service's properties that follows its signals. Close it when done."""
        from ledctl.mirror import Mirror

        return Mirror(self._session)

    def lights(self, target: str = "all") -> list[models.Light]:
        paths = self._call("Resolve", "s", text(target))
        return self._build_lights([self._properties(path, LIGHT) for path in paths], target)

    def get(self, name: str) -> models.Light:
        found = self.lights(name)
        if len(found) != 1:
            raise LeddError(f"{quote(name)} is a group; name one light", "InvalidArgs")
        return found[0]

    def sample(self, target: str | Iterable[str] = "all") -> list[models.Sample]:
        """Return what the lights show at this instant, even in the middle of a fade."""
        from ledctl import models

        replies = [self._call("SampleLights", "as", batch) for batch in _batches(names(target))]
        return [
            models.build(models.Sample, unpack(sample)) for reply in replies for sample in reply
        ]

    def sample_pixels(self, light: str, most: int = 256) -> models.Pixels:
        """Return what a row's pixels show at this instant, or `most` of them, picked evenly."""
        from ledctl import models

        return models.build(models.Pixels, unpack(self._call("SamplePixels", "su", light, most)))

    def catalogue(self) -> models.Catalogue:
        from ledctl import models

        lights = self._build_lights(self._objects(LIGHT), "all")
        return models.build(models.Catalogue, self._properties(), lights=lights)

    def chips(self) -> list[models.Chip]:
        from ledctl import models

        return [models.build(models.Chip, chip) for chip in self._objects(CHIP)]

    def status(self) -> models.Status:
        from ledctl import models

        # Wait only briefly for fresh figures, so that a stuck bus cannot hide its own status.
        with suppress(LeddError):
            self._call("Sync", timeout_s=1)
        manager = self._properties()
        buses = [models.build(models.BusTiming, bus) for bus in manager["Buses"]]
        samples = self.sample()
        return models.build(
            models.Status,
            manager,
            chips=self.chips(),
            buses=buses,
            fades=[sample for sample in samples if sample.fade_ms],
            shortfalls=[sample for sample in samples if sample.shortfall],
        )

    def trace(self, duration_ms: float) -> list[models.ChannelTrace]:
        from ledctl import models

        whole_ms = max(0, round(min(duration_ms, 2**32 - 1)))
        channels = self._call("Trace", "u", whole_ms, timeout_s=whole_ms / 1000 + TIMEOUT_S)
        return [models.build_trace(unpack(channel)) for channel in channels]

    def _build_lights(self, lights: list[Any], target: str) -> list[models.Light]:
        from ledctl import models

        samples = {sample.name: sample for sample in self.sample(target)}
        return [models.build_light(light, samples.get(light["Name"])) for light in lights]

    def _properties(self, path: str = ROOT_PATH, interface: str = MANAGER) -> Any:
        return unpack(self._call("GetAll", "s", interface, path=path, interface=PROPERTIES))

    def _objects(self, interface: str) -> list[Any]:
        objects = self._call("GetManagedObjects", interface=OBJECT_MANAGER)
        return [unpack(found[interface]) for found in objects.values() if interface in found]

    def close(self) -> None:
        self.connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
