"""Keeps the claims that ledd holds equal to those that a program wants, through restarts."""

from collections.abc import Awaitable, Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from math import inf
from time import monotonic
from typing import Any, Generic, TypeVar

from ledctl.bus.loop import Condition, Timer
from ledctl.bus.watch import Signal, Watch
from ledctl.core.claim import claim_arguments
from ledctl.core.client import Client
from ledctl.core.frames import Frame, FrameSender, as_bytes
from ledctl.core.variants import pack, text, unpack
from ledctl.errors import LeddError, NotRunning, Timeout
from ledd_common.frames import KEYS_THAT_KEEP_FRAMES
from ledd_common.merging import overlay
from ledd_common.names import BUS_NAME, MANAGER, PROPERTIES

Key = TypeVar("Key", bound=Hashable)
Look = Mapping[str, Any]

_RETRY_S = 2.0
_CALLS_AT_ONCE = 32  # the system bus lets a connection have 128 calls unanswered
# A claim in which only these values have moved is updated, which leaves its count and age alone.
_MOVABLE_KEYS = ("color", "colors", "brightness", "fill", "position", "background", "dimmer")


@dataclass(frozen=True)
class Wanted:
    """A claim to keep. Its `options` are those of `Client.claim`, but for `detach`."""

    target: str
    look: Look = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def rank(self) -> tuple[float, float]:
        priority = self.options.get("priority")
        return 100 if priority is None else priority, self.options.get("order") or 0

    @property
    def looks(self) -> Mapping[str, Look]:
        return self.options.get("looks") or {}

    @property
    def runs_out(self) -> bool:
        """Whether it ends with a counted pattern."""
        return any(_runs_out({**self.look, **own}) for own in self.looks.values() or [{}])

    @property
    def may_end(self) -> bool:
        """Whether its count, its time or another client may end it. Else only a reload can."""
        return self.runs_out or bool(self.options.get("name") or self.options.get("timeout_ms"))


def _runs_out(look: Look) -> bool:
    return bool(look.get("repeat")) and look.get("then", "back") == "back"


def _update_between(old: Wanted, new: Wanted) -> dict[str, Any] | None:
    """Return the update that makes one claim of the other, or None if it takes a new claim."""

    def fixed_keys(look: Look) -> Look:
        return {key: None if key in _MOVABLE_KEYS else value for key, value in look.items()}

    def fixed_part(wanted: Wanted) -> object:
        looks = {target: fixed_keys(look) for target, look in wanted.looks.items()}
        return wanted.target, fixed_keys(wanted.look), {**wanted.options, "looks": looks}

    def movable_keys(look: Look) -> dict[str, Any]:
        # A brightness or a colour would light what the look turns off, so "on" goes with them.
        return {key: look[key] for key in (*_MOVABLE_KEYS, "on", "fade_ms") if key in look}

    if fixed_part(old) != fixed_part(new):
        return None
    looks = {target: movable_keys(look) for target, look in new.looks.items()}
    return movable_keys(new.look) | {"looks": looks or None}


class _Kept:
    """What is known of one claim."""

    def __init__(self, wanted: Wanted, earlier_id: int) -> None:
        self.id = earlier_id  # the last that it had; ledd knows it by this after a restart
        self.is_held = False
        self.granted: Wanted | None = None  # what it was last taken or updated as
        self.refusal: LeddError | None = None
        self.frame: bytes | None = None  # the newest, while it is to show frames
        self.sender: FrameSender | None = None
        self.start_anew(wanted)

    def start_anew(self, wanted: Wanted) -> None:
        self.wanted = wanted
        self.is_over = False  # it has ended as it was meant to, and is not taken again
        self.scene_runs_out = False  # whether its scene has a counted pattern that ends it
        self.full_look: Look | None = None  # with what it took from the base state
        timeout_ms = wanted.options.get("timeout_ms")
        self.end_s = monotonic() + timeout_ms / 1000 if timeout_ms else None

    @property
    def needs_call(self) -> bool:
        is_as_wanted = self.is_held and self.granted == self.wanted and not self.lacks_sender
        return not (is_as_wanted or self.is_over or self.refusal)

    @property
    def lacks_sender(self) -> bool:
        return self.frame is not None and not (self.sender and self.sender.is_open)


class Keeper(Generic[Key]):
    """Say what is wanted with `want`, as often as it changes. The keeper does the rest.

    It never starts ledd, and its claims end with the client. `on_change` is called whenever it
    has done what it can, and `refusals` then tells what ledd would not grant.
    """

    def __init__(self, client: Client, on_change: Callable[[], None] | None = None) -> None:
        self._service, self._loop = client.service, client.connection.loop
        self._on_change = on_change
        self._kept: dict[Key, _Kept] = {}
        self._unwanted: list[_Kept] = []
        self._has_work = self._is_working = False
        self._process = ""  # the ledd for which the present round of work is meant
        self._coloured_patterns: list[str] = []  # a colour ends these
        self._adopted: dict[Key, int] = {}
        self._retry: Timer | None = None
        self._progress = Condition(self._loop)
        self._watch = Watch(client.connection, BUS_NAME, self._on_owner, self._on_signal)
        self._watch.match(member="Reloaded")

    @property
    def running(self) -> bool:
        return bool(self._watch.owner)

    @property
    def refusals(self) -> dict[Key, LeddError]:
        return {key: kept.refusal for key, kept in self._kept.items() if kept.refusal}

    def adopt(self, ids: Mapping[Key, int]) -> None:
        """Given the claims' ids from this program's last run, let them keep their ages."""
        self._adopted = dict(ids)

    def wanted(self, key: Key) -> Wanted | None:
        """Return what is wanted under the key, with every `update` in it."""
        return self._kept[key].wanted if key in self._kept else None

    def id_of(self, key: Key) -> int | None:
        """Return the claim's id while it is held."""
        return self._kept[key].id if key in self._kept and self._kept[key].is_held else None

    def is_over(self, key: Key) -> bool:
        """Whether its count, its time or another client has ended the claim."""
        return key in self._kept and self._kept[key].is_over

    def runs_out(self, key: Key) -> bool:
        """Whether the claim ends with a counted pattern, its own or its scene's."""
        kept = self._kept[key]
        return kept.wanted.runs_out or kept.scene_runs_out

    def want(self, claims: Mapping[Key, Wanted]) -> None:
        """Hold these claims from now on, and no others. The keys are the caller's own."""
        for key in self._kept.keys() - claims.keys():
            self._unwanted.append(self._kept.pop(key))
        for key, wanted in claims.items():
            if not (kept := self._kept.get(key)):
                self._kept[key] = _Kept(wanted, self._adopted.pop(key, 0))
            elif wanted != kept.wanted:
                kept.refusal = kept.full_look = None
                if _update_between(kept.wanted, wanted) is None:
                    kept.start_anew(wanted)
                kept.wanted = wanted
        self._work_soon()

    async def update(self, key: Key, look: Look) -> None:
        """Change a claim as `Claim.update` does, and keep it so. A refusal changes nothing."""
        kept = self._kept[key]
        try:
            if kept.is_held:
                arguments = kept.id, pack(look)
                await self._service.call("UpdateClaim", "ua{sv}", *arguments, process=self._process)
        except (NotRunning, Timeout):
            pass  # It shows when ledd is back.
        except LeddError:
            if kept.is_held:
                raise
        if kept.is_over:
            return
        if not look.keys() <= KEYS_THAT_KEEP_FRAMES:
            kept.frame = None
        kept.wanted = replace(kept.wanted, look=self._overlay(kept.wanted.look, look))
        if kept.is_held:
            kept.granted = kept.wanted
        kept.refusal = None
        kept.full_look = self._overlay(kept.full_look, look) if kept.full_look else None
        if kept.is_held and "brightness_step" in look:
            kept.full_look = None  # Only ledd knows where a step has led.
        if kept.needs_call or not kept.full_look:
            self._work_soon()

    def show(self, key: Key, frame: Frame) -> None:
        """Show a frame as `Claim.show` does, and keep it so. It never waits.

        A wrong length raises, or is among the `refusals` if only a call can tell.
        """
        if self.show_without_call(key, frame):
            return
        kept, frame = self._kept[key], as_bytes(frame)
        if len(frame) != len(kept.frame or b""):
            kept.refusal = None
        kept.frame = frame
        if kept.needs_call and self.running:
            self._work_soon()

    def show_without_call(self, key: Key, frame: Frame) -> bool:
        kept, frame = self._kept.get(key), as_bytes(frame)
        if kept and (sender := kept.sender) and sender.send(frame):
            kept.frame = frame
            return True
        return False

    def _overlay(self, beneath: Look, look: Look) -> Look:
        return overlay(beneath, look, self._coloured_patterns)

    async def settled(self, timeout_s: float | None = None) -> bool:
        """Wait until it has done what it can for now. Return False if the time ran out first."""
        return await self._progress.wait_for(
            lambda: self._watch.is_known and not self._is_working, timeout_s
        )

    async def close(self) -> None:
        """Release every claim."""
        self._on_change = None
        self.want({})
        await self.settled(self._service.timeout_s)
        self._watch.close()

    def _on_owner(self, _owner: str) -> None:
        for kept in (*self._kept.values(), *self._unwanted):
            kept.is_held = False
        self._try_again()

    def _on_signal(self, signal: Signal) -> None:
        if signal.name == "ClaimEnded" and (kept := self._held_as(signal.body[0])):
            kept.is_held = False
            if kept.granted and _update_between(kept.granted, kept.wanted) is not None:
                kept.is_over = kept.wanted.may_end or kept.scene_runs_out
            self._work_soon()
        elif signal.name == "Reloaded" and any(kept.lacks_sender for kept in self._kept.values()):
            self._try_again()

    def _held_as(self, claim_id: int) -> _Kept | None:
        return next((k for k in self._kept.values() if k.id == claim_id and k.is_held), None)

    def _try_again(self) -> None:
        if self._retry:
            self._retry.cancel()
        self._retry = None
        for kept in self._kept.values():
            kept.refusal = None
        self._work_soon()

    def _work_soon(self) -> None:
        self._has_work = True
        if not self._is_working:
            self._is_working = True
            self._loop.create_task(self._work())

    async def _work(self) -> None:
        """Claims are made from the top down, and then ended from the bottom up.

        In any other order, a claim that is to stay hidden would show for a moment.
        """
        while self._has_work:
            self._has_work, self._process = False, self._watch.owner
            unwanted, self._unwanted = self._unwanted, []
            due = [kept for kept in self._kept.values() if kept.needs_call]
            # Among equals a new claim is first, since it may take lights that another gives up.
            due.sort(key=lambda kept: (kept.wanted.rank, not kept.is_held), reverse=True)
            of_scenes = [kept for kept in due if kept.wanted.options.get("scene")]
            await self._for_each(self._read_scene, of_scenes)
            await self._for_each(self._hold, due)
            await self._for_each(self._release, sorted(unwanted, key=lambda k: k.wanted.rank))
            await self._read_full_looks()
        self._is_working = False
        # Only a new login brings a user the right to claim.
        if not self._retry and any(e.name != "AccessDenied" for e in self.refusals.values()):
            self._retry = self._loop.call_later(_RETRY_S, self._try_again)
        self._progress.notify()
        if self._on_change and self._watch.is_known:
            self._on_change()

    async def _for_each(
        self, action: Callable[[_Kept], Awaitable[None]], claims: Sequence[_Kept]
    ) -> None:
        """Calls leave in order, and none waits for the reply to the one before it."""

        async def attempt(kept: _Kept) -> None:
            try:
                await action(kept)
            except NotRunning:
                pass  # `_on_owner` hears when ledd is back
            except LeddError as error:
                kept.refusal = error

        for first in range(0, len(claims), _CALLS_AT_ONCE):
            batch = claims[first : first + _CALLS_AT_ONCE]
            for task in [self._loop.create_task(attempt(kept)) for kept in batch]:
                await task

    async def _read_scene(self, kept: _Kept) -> None:
        """Without this, a scene that has played its count would be claimed again for ever."""
        with suppress(LeddError):  # The claim is refused in its turn, or else is held already.
            looks = await self._call("GetScene", "s", text(kept.wanted.options["scene"]))
            kept.scene_runs_out = any(_runs_out(unpack(look)) for look in looks.values())

    async def _hold(self, kept: _Kept) -> None:
        wanted = kept.wanted
        update = _update_between(kept.granted, wanted) if kept.granted and kept.is_held else None
        if update is None:
            await self._claim(kept)
        elif kept.granted != wanted:
            try:
                await self._call("UpdateClaim", "ua{sv}", kept.id, pack(update))
            except LeddError:
                if kept.is_held:
                    raise
                return  # It has just ended, and `_on_signal` has seen to that.
        kept.granted = wanted
        await self._open_sender(kept)

    async def _open_sender(self, kept: _Kept) -> None:
        """Newer frames may be given during the call, even of another length."""
        while kept.is_held and kept.lacks_sender and (first := kept.frame) is not None:
            try:
                kept.sender = await FrameSender.open(self._call, kept.id, first)
            except LeddError:
                if len(kept.frame or b"") == len(first):
                    raise
            else:
                if kept.frame is not None and kept.frame is not first:
                    kept.sender.send(kept.frame)

    async def _claim(self, kept: _Kept) -> None:
        wanted = kept.wanted
        options = {**wanted.options, "replaces": kept.id or wanted.options.get("replaces")}
        if kept.end_s is not None:
            left_ms = (kept.end_s - monotonic()) * 1000
            options["timeout_ms"] = max(1, left_ms)
            if left_ms <= 0:
                kept.is_over = True
                return
        look = kept.full_look or wanted.look
        if kept.frame is not None:  # Its own colour must not flash before the frame shows.
            look = {**wanted.look, "on": False}
        kept.id = await self._call(*claim_arguments(wanted.target, look, options))
        kept.is_held, kept.is_over = True, False

    async def _release(self, kept: _Kept) -> None:
        if kept.is_held:
            await self._call("Release", "u", kept.id)

    async def _read_full_looks(self) -> None:
        """A claim must come back as it was, even if the base state that it took from has moved."""
        unread = {
            kept.id: kept
            for kept in self._kept.values()
            if kept.is_held and not (kept.full_look or kept.wanted.options.get("follow_base"))
        }
        if unread:
            with suppress(LeddError):
                name = MANAGER, "ColoredPatterns"
                _, patterns = await self._call("Get", "ss", *name, interface=PROPERTIES)
                self._coloured_patterns = patterns
                for listed in map(unpack, await self._call("ListClaims")):
                    if (kept := unread.get(listed["id"])) and kept.granted == kept.wanted:
                        # ledd lists what is left of a count, but is given the whole one again.
                        count = {k: v for k, v in kept.wanted.look.items() if k == "repeat"}
                        kept.full_look = listed["full_look"] | count

    async def _call(self, method: str, signature: str = "", *body: object, **how: Any) -> Any:
        """There is no timeout, since ledd might grant a claim whose id was no longer awaited."""
        # A ledd that has come in the middle of a round must get its claims from the top down too.
        if not (process := self._watch.owner) or process != self._process:
            raise self._service.absent()
        return await self._service.call(
            method, signature, *body, process=process, timeout_s=inf, **how
        )
