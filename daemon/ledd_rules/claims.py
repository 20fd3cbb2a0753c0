"""The connection to ledd, which keeps the claims there equal to those that are wanted."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from jeepney import MatchRule, message_bus

from ledctl import LeddError, NotRunning
from ledctl.claim import Claim
from ledctl.client import Client
from ledctl.connection import origin
from ledd_common.names import BUS_NAME, MANAGER, PROPERTIES, ROOT_PATH, RULES_BUS_NAME
from ledd_common.text import quote
from ledd_rules.loop import Loop
from ledd_rules.plan import Catalogue, PlannedClaim, label_of
from ledd_rules.sources.base import next_poll_s

_TIMEOUT_S = 10
_METER_KEYS = ("color", "fill")


def connect(session: bool) -> Client:
    """Rules never start ledd, so that "systemctl stop ledd" lasts."""
    return Client(session, start=False, timeout_s=_TIMEOUT_S)


def fetch_catalogue(client: Client) -> Catalogue:
    found = client.catalogue()
    max_ma = {light.name: light.max_ma for light in found.lights}
    kernel_leds = [light.name for light in found.lights if light.kernel_led]
    return Catalogue(max_ma, found.groups, found.patterns, kernel_leds)


@dataclass
class _Held:
    planned: PlannedClaim
    claim: Claim | None  # None once it has ended, or ledd has
    service: str  # the unique bus name of the ledd process that granted it
    has_played: bool = False  # its counted pattern is over, and is not to be shown again


class Claims:
    """The claims have no name and are not detached, so they end if this process does."""

    def __init__(self, loop: Loop, session: bool, on_change: Callable[[], None]) -> None:
        """`on_change` asks for `show` to be called again."""
        self.refusals: set[str] = set()
        self._loop = loop
        self._session = session
        self._on_change = on_change
        self._held: dict[tuple[str, ...], _Held] = {}
        self._catalogue: Catalogue | None = None
        self._connect()

    def _connect(self) -> None:
        self.client = connect(self._session)
        connection = self.client.connection
        connection.subscribe(changes=False)
        # Not the lights' signals, which would wake this process at every request of any client.
        changes = MatchRule(type="signal", sender=BUS_NAME, path=ROOT_PATH, interface=PROPERTIES)
        changes.add_arg_condition(0, MANAGER)
        call_bus = partial(
            connection.call,
            service=message_bus.bus_name,
            path=message_bus.object_path,
            interface=message_bus.interface,
        )
        call_bus("AddMatch", "s", changes.serialise())
        with suppress(LeddError):  # a user who runs rules by hand may not own the name
            call_bus("RequestName", "su", RULES_BUS_NAME, 0)
        self._loop.add_reader(connection.fileno(), self._read_signals)

    def catalogue(self, *, fresh: bool = False) -> Catalogue | None:
        """None while ledd is not there."""
        if fresh or self._catalogue is None:
            self._catalogue = None
            try:
                self._catalogue = fetch_catalogue(self.client)
            except LeddError as error:
                self._recover_from(error)
            self._read_signals_soon()
        return self._catalogue

    def show(self, wanted: Iterable[PlannedClaim]) -> None:
        """Claims are made from the top down and end from the bottom up.

        In any other order, a claim that is to stay hidden would show for a moment.
        """
        # A rule's new claims come first, as they may take over lights that its old ones give up.
        in_order = sorted(wanted, key=lambda each: (_rank(each), each.key not in self._held))
        by_key = {planned.key: planned for planned in reversed(in_order)}
        unwanted = [held for key, held in self._held.items() if key not in by_key]
        self.refusals = set()
        try:
            for planned in by_key.values():
                self._try_to_hold(planned)
            for held in sorted(unwanted, key=lambda held: _rank(held.planned)):
                if held.claim:
                    held.claim.release()
                del self._held[held.planned.key]
        except LeddError as error:
            self._recover_from(error)
        self._read_signals_soon()

    def forget_rules_but(self, holding: Iterable[str]) -> None:
        """For while ledd is away: a rule that ends meanwhile starts afresh the next time."""
        names = set(holding)
        self._held = {k: h for k, h in self._held.items() if h.claim or h.planned.rule in names}

    def _try_to_hold(self, planned: PlannedClaim) -> None:
        try:
            self._hold(planned)
        except LeddError as error:
            if error.name in ("NotRunning", "Timeout"):
                raise
            self.refusals.add(f"rule {quote(planned.rule)}: {error}")
            self._loop.call_by(next_poll_s(), self._on_change)

    def _hold(self, planned: PlannedClaim) -> None:
        held = self._held.get(planned.key)
        if held is None:
            self._claim(planned, None)
        elif held.has_played and _apart_from_meter(held.planned) == _apart_from_meter(planned):
            return
        elif held.claim is None and not held.has_played:
            # ledd has restarted. The rule held all along, so its fade does not play again.
            at_once = replace(planned, look={**planned.look, "fade_ms": 0})
            held = self._claim(at_once, None)
            if at_once != planned:
                self._claim(planned, held.claim)
        elif held.planned == planned:
            return
        elif held.claim and _differ_only_in_meter(held.planned, planned):
            moved = {key: planned.look[key] for key in _METER_KEYS if key in planned.look}
            held.claim.update(**moved, fade_ms=planned.look["fade_ms"])
            held.planned = planned
        else:
            self._claim(planned, held.claim)

    def _claim(self, planned: PlannedClaim, old: Claim | None) -> _Held:
        look: dict[str, Any] = dict(planned.look)
        claim = self.client.claim(
            planned.targets[-1],
            lights=planned.lights or None,
            label=label_of(planned.rule),
            priority=planned.priority,
            order=planned.order,
            follow_base=True,
            replaces=old.id if old else None,
            **look,
        )
        held = _Held(planned, claim, self.client.connection.last_responder)
        self._held[planned.key] = held
        return held

    def _recover_from(self, error: LeddError) -> None:
        if error.name == "Timeout":
            # ledd may yet grant a claim whose id never arrived. Leaving the bus ends that one too.
            self.close()
            self._connect()
            self._forget_service()
        # When ledd is not running, a signal tells of its return.
        if not isinstance(error, NotRunning) or self.client.is_running():
            self._loop.call_by(next_poll_s(), self._on_change)

    def _read_signals_soon(self) -> None:
        """Waiting for a reply also reads signals, which then no longer make the socket readable."""
        self._loop.call_within(0, self._read_signals)

    def _read_signals(self) -> None:
        for signal in self.client.connection.receive(0):
            sender, _, name = origin(signal)
            match name, signal.body:
                case "NameOwnerChanged", (_, old_owner, _):
                    self._on_new_owner(old_owner)
                case "ClaimEnded", (claim_id,):
                    self._on_claim_ended(sender, claim_id)
                case "PropertiesChanged", (_, dict(changed), _):
                    if "Groups" in changed or "Patterns" in changed:
                        self._catalogue = None
                        self._on_change()

    def _on_new_owner(self, old_owner: str) -> None:
        if old_owner:
            self._forget_service(old_owner)
        self._on_change()

    def _forget_service(self, service: str | None = None) -> None:
        self._catalogue = None
        for held in self._held.values():
            # A claim may have been made of the new process before this signal was read.
            if service in (None, held.service):
                held.claim = None

    def _on_claim_ended(self, service: str, claim_id: int) -> None:
        for held in self._held.values():
            if held.claim and (held.service, held.claim.id) == (service, claim_id):
                held.claim, held.has_played = None, held.planned.ends_by_itself
                if not held.has_played:  # a reload of ledd took its lights or its pattern
                    self._catalogue = None
                    self._on_change()

    def close(self) -> None:
        self._loop.remove_reader(self.client.connection.fileno())
        self.client.close()


def _rank(planned: PlannedClaim) -> tuple[int, int]:
    return planned.priority, planned.order


def _apart_from_meter(planned: PlannedClaim) -> dict[str, Any]:
    return {key: value for key, value in planned.look.items() if key not in _METER_KEYS}


def _differ_only_in_meter(old: PlannedClaim, new: PlannedClaim) -> bool:
    """Then an update is enough, which leaves a pattern's count and the claim's age alone."""
    is_same_claim = replace(old, look=new.look) == new and old.look.keys() == new.look.keys()
    return is_same_claim and _apart_from_meter(old) == _apart_from_meter(new)
