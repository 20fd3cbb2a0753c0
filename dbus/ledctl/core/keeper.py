"""Keeps the claims that ledd holds equal to those that a program wants, through restarts."""

from collections.abc import Awaitable, Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from time import monotonic
from typing import Any, Generic, TypeVar

from ledctl.bus.loop import Timer
from ledctl.bus.watch import Signal
from ledctl.core.claim import claim_arguments
from ledctl.core.client import Client
from ledctl.core.follower import RETRY_S, Follower
from ledctl.core.frames import Frame, FrameSender, as_bytes
from ledctl.core.variants import pack, text
from ledctl.errors import LeddError, NotRunning, Timeout
from ledd_common.frames import KEYS_THAT_KEEP_FRAMES
from ledd_common.looks import KEYS, PICTURE
from ledd_common.merging import Look, overlay
from ledd_common.names import MANAGER, PROPERTIES

Key = TypeVar("Key", bound=Hashable)

_CALLS_AT_ONCE = 32  # the system bus lets a connection have 128 calls unanswered
# A claim in which only these values have moved is updated, which leaves its count and age alone.
_MOVABLE_KEYS = ["color", "brightness", "dimmer", *(k for k in KEYS if KEYS[k].of_row == PICTURE)]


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


class Kept:
    """What is known of one claim."""

    def __init__(self, wanted: Wanted, earlier_id: int) -> None:
        self.id = earlier_id  # the last that it had; ledd knows it by this after a restart
        self.held: Wanted | None = None  # what ledd has granted, while it holds the claim
        self.refusal: LeddError | None = None
        self.frame: bytes | None = None  # the newest, while it is to show frames
        self.sender: FrameSender | None = None
        self.start_anew(wanted)

    def start_anew(self, wanted: Wanted) -> None:
        self.wanted = wanted  # with every update in it
        self.is_over = False  # it has ended as it was meant to, and is not taken again
        self.scene_looks: list[Look] = []
        self.full_look: Look | None = None  # with what it took from the base state
        timeout_ms = wanted.options.get("timeout_ms")
        self.end_s = monotonic() + timeout_ms / 1000 if timeout_ms else None

    @property
    def runs_out(self) -> bool:
        """Whether it ends with a counted pattern, its own or its scene's."""
        looks = [{**self.wanted.look, **own} for own in self.wanted.looks.values() or [{}]]
        counted = [look for look in (*looks, *self.scene_looks) if look.get("repeat")]
        return any(look.get("then", "back") == "back" for look in counted)

    @property
    def needs_call(self) -> bool:
        is_as_wanted = self.held == self.wanted and not self.lacks_sender
        return not (is_as_wanted or self.is_over or self.refusal)

    @property
    def lacks_sender(self) -> bool:
        return self.frame is not None and not (self.sender and self.sender.is_open)

    def show_without_call(self, frame: bytes) -> bool:
        if is_sent := (sender := self.sender) is not None and sender.send(frame):
            self.frame = frame
        return is_sent


class Keeper(Follower, Generic[Key]):
    """Say what is wanted with `want`, as often as it changes. The keeper does the rest.

    Its claims end with the client. `on_change` is called whenever it has done what it can, and
    `refusals` then tells what ledd would not grant.
    """

    def __init__(self, client: Client, on_change: Callable[[], None] | None = None) -> None:
        super().__init__(client.service)
        self.kept: dict[Key, Kept] = {}
        self._on_change = on_change
        self._unwanted: list[Kept] = []
        self._coloured_patterns: list[str] = []  # a colour ends these
        self._adopted: dict[Key, int] = {}
        self._retry: Timer | None = None
        self._watch.match(member="Reloaded")

    @property
    def running(self) -> bool:
        return bool(self._watch.owner)

    @property
    def refusals(self) -> dict[Key, LeddError]:
        return {key: kept.refusal for key, kept in self.kept.items() if kept.refusal}

    def adopt(self, ids: Mapping[Key, int]) -> None:
        """Given the claims' ids from this program's last run, let them keep their ages."""
        self._adopted = dict(ids)

    def id_of(self, key: Key) -> int | None:
        """Return the claim's id while it is held."""
        return kept.id if (kept := self.kept.get(key)) and kept.held else None

    def is_over(self, key: Key) -> bool:
        """Whether its count, its time or another client has ended the claim."""
        return key in self.kept and self.kept[key].is_over

    def want(self, claims: Mapping[Key, Wanted]) -> None:
        """Hold these claims from now on, and no others. The keys are the caller's own."""
        if claims == {key: kept.wanted for key, kept in self.kept.items()}:
            return
        self._unwanted += [self.kept.pop(key) for key in self.kept.keys() - claims.keys()]
        for key, wanted in claims.items():
            if not (kept := self.kept.get(key)):
                self.kept[key] = Kept(wanted, self._adopted.pop(key, 0))
            elif wanted != kept.wanted:
                if _update_between(kept.wanted, wanted) is None:
                    kept.start_anew(wanted)
                kept.wanted, kept.refusal, kept.full_look = wanted, None, None
        self._work_soon()

    async def update(self, key: Key, look: Look) -> None:
        """Change a claim as `Claim.update` does, and keep it so. A refusal changes nothing."""
        kept = self.kept[key]
        try:
            if kept.held:
                arguments = kept.id, pack(look)
                await self._service.call("UpdateClaim", "ua{sv}", *arguments, process=self._process)
        except LeddError as error:
            # Any other update shows when ledd is back.
            if kept.held and not isinstance(error, NotRunning | Timeout):
                raise
        if kept.is_over:
            return
        if not look.keys() <= KEYS_THAT_KEEP_FRAMES:
            kept.frame = None
        updated = overlay(kept.wanted.look, look, self._coloured_patterns)
        kept.wanted, kept.refusal = replace(kept.wanted, look=updated), None
        kept.held = kept.wanted if kept.held else None
        if kept.held and "brightness_step" in look:
            kept.full_look = None  # Only ledd knows where a step has led.
        elif kept.full_look:
            kept.full_look = overlay(kept.full_look, look, self._coloured_patterns)
        if kept.needs_call or not kept.full_look:
            self._work_soon()

    def show(self, key: Key, frame: Frame) -> None:
        """Show a frame as `Claim.show` does, and keep it so. It never waits.

        A wrong length raises, or is among the `refusals` if only a call can tell.
        """
        kept, frame = self.kept[key], as_bytes(frame)
        if not kept.show_without_call(frame):
            if len(frame) != len(kept.frame or b""):
                kept.refusal = None
            kept.frame = frame
            if kept.needs_call and self.running:
                self._work_soon()

    async def close(self) -> None:
        """Release every claim."""
        self._on_change = None
        self.want({})
        await self.settled(self._service.timeout_s)
        self._watch.close()

    def _on_owner(self, owner: str) -> None:
        for kept in (*self.kept.values(), *self._unwanted):
            kept.held = None
        self._try_again()

    def _on_signal(self, signal: Signal) -> None:
        if signal.name == "Reloaded" and any(kept.lacks_sender for kept in self.kept.values()):
            self._try_again()
        elif signal.name == "ClaimEnded":
            for kept in self.kept.values():
                if kept.held and (kept.id,) == signal.body:
                    if _update_between(kept.held, kept.wanted) is not None:
                        # With no count, time or name, only a reload can have ended it.
                        has_name = bool(kept.wanted.options.get("name"))
                        kept.is_over = kept.runs_out or has_name or kept.end_s is not None
                    kept.held = None
                    self._work_soon()

    def _try_again(self) -> None:
        if self._retry:
            self._retry.cancel()
        self._retry = None
        for kept in self.kept.values():
            kept.refusal = None
        self._work_soon()

    def _report(self) -> None:
        # Only a new login brings a user the right to claim.
        if not self._retry and any(e.name != "AccessDenied" for e in self.refusals.values()):
            self._retry = self._loop.call_later(RETRY_S, self._try_again)
        if self._on_change and self.is_settled:
            self._on_change()

    async def _do_round(self) -> None:
        """Claims are made from the top down, and then ended from the bottom up.

        In any other order, a claim that is to stay hidden would show for a moment.
        """
        unwanted, self._unwanted = self._unwanted, []
        due = [kept for kept in self.kept.values() if kept.needs_call]
        # Among equals a new claim is first, since it may take lights that another gives up.
        due.sort(key=lambda kept: (kept.wanted.rank, not kept.held), reverse=True)
        await self._for_each(self._read_scene, [k for k in due if k.wanted.options.get("scene")])
        await self._for_each(self._hold, due)
        await self._for_each(self._release, sorted(unwanted, key=lambda kept: kept.wanted.rank))
        await self._read_full_looks()

    async def _for_each(
        self, action: Callable[[Kept], Awaitable[None]], claims: Sequence[Kept]
    ) -> None:
        """Calls leave in order, and none waits for the reply to the one before it."""

        async def attempt(kept: Kept) -> None:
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

    async def _read_scene(self, kept: Kept) -> None:
        """Without this, a scene that has played its count would be claimed again for ever."""
        with suppress(LeddError):  # The claim is refused in its turn, or else is held already.
            looks = await self._call("GetScene", "s", text(kept.wanted.options["scene"]))
            kept.scene_looks = list(looks.values())

    async def _hold(self, kept: Kept) -> None:
        wanted = kept.wanted
        if not kept.held or (update := _update_between(kept.held, wanted)) is None:
            await self._claim(kept)
        elif kept.held != wanted:
            try:
                await self._call("UpdateClaim", "ua{sv}", kept.id, pack(update))
                kept.held = wanted
            except LeddError:
                if kept.held:  # Otherwise it has just ended, and `_on_signal` has seen to that.
                    raise
        # Newer frames may be given during the call, even of another length.
        while kept.held and kept.lacks_sender and (first := kept.frame) is not None:
            try:
                kept.sender = await FrameSender.open(self._call, kept.id, first)
            except LeddError:
                if len(kept.frame or b"") == len(first):
                    raise
            else:
                if kept.frame is not None and kept.frame is not first:
                    kept.sender.send(kept.frame)

    async def _claim(self, kept: Kept) -> None:
        wanted = kept.wanted
        options = {**wanted.options, "replaces": kept.id or wanted.options.get("replaces")}
        if kept.end_s is not None:
            if (left_ms := (kept.end_s - monotonic()) * 1000) <= 0:
                kept.is_over = True
                return
            options["timeout_ms"] = max(1, left_ms)
        look = kept.full_look or wanted.look
        if kept.frame is not None:  # Its own colour must not flash before the frame shows.
            look = {**wanted.look, "on": False}
        kept.id = await self._call(*claim_arguments(wanted.target, look, options))
        kept.held, kept.is_over = wanted, False

    async def _release(self, kept: Kept) -> None:
        if kept.held:
            await self._call("Release", "u", kept.id)

    async def _read_full_looks(self) -> None:
        """A claim must come back as it was, even if the base state that it took from has moved."""
        unread = {
            kept.id: kept
            for kept in self.kept.values()
            if kept.held and not (kept.full_look or kept.wanted.options.get("follow_base"))
        }
        if unread:
            with suppress(LeddError):
                name = MANAGER, "ColoredPatterns"
                self._coloured_patterns = await self._call("Get", "ss", *name, interface=PROPERTIES)
                for listed in await self._call("ListClaims"):
                    if (kept := unread.get(listed["id"])) and kept.held == kept.wanted:
                        # ledd lists what is left of a count, but is given the whole one again.
                        count = {k: v for k, v in kept.wanted.look.items() if k == "repeat"}
                        kept.full_look = listed["full_look"] | count
