"""ledd-rules --check and --explain: the mistakes, which rules hold now, and why."""

import os
import pwd
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from time import time
from typing import Any

from ledctl import LeddError
from ledctl.aio import Client
from ledctl.bus.connection import Connection
from ledd_common.errors import describe
from ledd_common.names import RULES_BUS_NAME
from ledd_common.text import plural, printable, quote
from ledd_rules import facts
from ledd_rules.config import Config, load
from ledd_rules.decide import Decider
from ledd_rules.facts import Fact, Snapshot, Unknown
from ledd_rules.plan import LABEL_PREFIX, Board, Plan, label_of
from ledd_rules.rule import Rule
from ledd_rules.service import board_of, local_time
from ledd_rules.sources.readings import Readings
from ledd_rules.windows import DAY_NAMES
from ledd_service.wakeup import Wakeup

_SERVICE_USER = "ledd-rules"
_LEDD_TIMEOUT_S = 10
_PATIENCE_S = 5
_MOST_NAMES = 5
_WIDEST_COLUMN = 44


async def report(path: Path, session: bool, check: bool, with_readings: bool) -> int:
    """Print the report, and return the exit status."""
    # With `reconnect` a missing bus is no error, and only what needs it is unknown.
    async with Client(session, start=False, timeout_s=_LEDD_TIMEOUT_S, reconnect=True) as leds:
        board, labels = await _ask_ledd(leds, with_readings)
        loaded = load(path, board if check else None)
        if not session:
            _become_the_service_user()
        snapshot = await take_snapshot(loaded.facts, leds.connection)
    for problem in loaded.problems:
        print(problem, file=sys.stderr)
    if not loaded.problems and (check or not loaded.rules):
        print(printable(f"{path}: no mistakes; {plural(len(loaded.rules), 'rule')}"))
    for note in loaded.notes:
        print(f"note: {note}")
    if not with_readings:
        for note in _unreadable(loaded, snapshot):
            print(printable(f"note: {note}"))
    if check and loaded.rules and not board:
        print("note: ledd is not running, so lights and patterns were not checked")
    if with_readings:
        for line in _explain(loaded, snapshot, board, labels):
            print(line)
        if loaded.rules and labels is None:
            print(f"note: {'ledd-rules' if board else 'ledd'} is not running, so no rule shows")
    return 1 if loaded.problems else 0


def _become_the_service_user() -> None:
    """root can read files that the service cannot, and so would see no fault."""
    with suppress(KeyError, PermissionError):  # There is no such user, or this is not root.
        user = pwd.getpwnam(_SERVICE_USER)
        os.initgroups(user.pw_name, user.pw_gid)
        os.setgid(user.pw_gid)
        os.setuid(user.pw_uid)


def _unreadable(config: Config, snapshot: Snapshot) -> Iterator[str]:
    """It is no mistake, since a device may come later, or the file may be for another machine."""
    for rule in config.rules:
        readings = (snapshot[fact] for fact in rule.facts - {facts.CLOCK})
        for reason in sorted({each.reason for each in readings if isinstance(each, Unknown)}):
            yield f"rule {quote(rule.name)} needs what cannot be read here: {reason}"


async def _ask_ledd(leds: Client, with_claims: bool) -> tuple[Board | None, set[str] | None]:
    """The board if ledd is running, and its claims' labels if ledd-rules is running too."""
    try:
        if not (board := board_of(await leds.mirror(light_changes=False))):
            return None, None
        labels = {claim.label for claim in await leds.claims()} if with_claims else set()
        # One that a user runs by hand may not own its name, and is known only by its claims.
        has_claims = any(label.startswith(LABEL_PREFIX) for label in labels)
        return board, labels if has_claims or await leds.is_running(RULES_BUS_NAME) else None
    except LeddError:
        return None, None


async def take_snapshot(wanted: Collection[Fact], connection: Connection) -> Snapshot:
    readings = Readings(connection, Wakeup())
    readings.follow(wanted)
    await readings.wait_for_all(_PATIENCE_S)
    snapshot = dict.fromkeys(wanted, Unknown(f"there was no answer in {_PATIENCE_S} s"))
    snapshot |= readings.snapshot
    readings.follow(())
    return snapshot


def _explain(
    config: Config, snapshot: Snapshot, board: Board | None, labels: Collection[str] | None
) -> Iterator[str]:
    """`labels` are those of ledd's claims, and tell which rules the running service holds.

    One look at the machine cannot tell whether a threshold was passed or an `after` has run out.
    `labels` is None if ledd or the service is not running.
    """
    local = local_time(int(time()))
    decider = Decider(config.rules)
    claimed = {rule.name for rule in config.rules if label_of(rule.name) in (labels or ())}
    decider.resume(claimed)
    verdict = decider.decide(snapshot, local, 0)
    if labels is not None:
        # A rule that seems to hold and has no claim may be held back by a passed threshold.
        for rule in config.rules:
            if rule.name in verdict and not (rule.name in claimed or _has_a_count(rule)):
                del verdict[rule.name]
                decider.assume_met(rule.unless)
        decider.decide(snapshot, local, 0)
    readings = {**snapshot, facts.CLOCK: local}
    for rule in config.rules:
        yield printable(f"{rule.name}: {_describe_state(rule, decider)}")
        rows = list(_rows(rule, decider, readings))
        width = min(_WIDEST_COLUMN, max((len(asked) for asked, _ in rows), default=0))
        for asked, answer in rows:
            yield printable(f"  {asked:{width}}  {answer}")
        if board:
            plan = Plan(rule, board)
            yield from (printable(f"  cannot be shown: {why}") for why in plan.problems.values())
            if (plan.looks(None) or plan.scene) and labels is not None:
                yield from _compare_with_service(rule, decider, rule.name in claimed)


def _has_a_count(rule: Rule) -> bool:
    """Then its claims may end while it still holds. A scene may have one."""
    return bool(rule.scene) or any(look.get("repeat") for look in rule.looks.values())


def _compare_with_service(rule: Rule, decider: Decider, is_claimed: bool) -> Iterator[str]:
    holds = rule.name in decider.verdict
    if not is_claimed and _has_a_count(rule) and (holds or decider.is_waiting(rule)):
        yield "  it has no claim now; its pattern may have played already"
    elif holds != is_claimed:
        has = "a" if is_claimed else "no"
        yield f"  but ledd-rules has {has} claim for it; if the files have changed, reload it"


def _describe_state(rule: Rule, decider: Decider) -> str:
    if rule.name in decider.verdict:
        return "holds" if rule.when or rule.unless else "holds, as it has no condition"
    if decider.is_waiting(rule):
        return f"waits until its condition has held for {rule.after_s:g} s"
    return "does not hold"


def _rows(rule: Rule, decider: Decider, readings: Snapshot) -> Iterator[tuple[str, str]]:
    for word, conditions in (("when", rule.when), ("unless", rule.unless)):
        for condition in conditions:
            read = dict.fromkeys(test.fact for test in condition.tests)
            found = "; ".join(dict.fromkeys(_describe(fact, readings[fact]) for fact in read))
            answer = "yes" if decider.is_met(condition) else "no"
            yield f"{word} {condition.text}", f"{answer}: {found}"
    if meter := rule.meter:
        reading = readings[meter.fact]
        found = _describe(meter.fact, reading)
        if not isinstance(reading, Unknown) and (color := meter.color(meter.share(reading))):
            found += f", which gives {color}"
        yield f"meter from {meter.start:g} to {meter.end:g}", found


def _describe(fact: Fact, reading: Any) -> str:
    if isinstance(reading, Unknown):
        return f"not known ({reading.reason})"
    return _DESCRIPTIONS[fact.kind](fact.subject, reading)


def _describe_matches(state: str, glob: str, names: tuple[str, ...]) -> str:
    if not names:
        return f"nothing that matches {describe(glob)} is {state}"
    more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
    return f"{', '.join(names[:_MOST_NAMES])}{more} {'is' if len(names) == 1 else 'are'} {state}"


_DESCRIPTIONS: dict[str, Callable[[Any, Any], str]] = {
    facts.CLOCK.kind: lambda _, local: f"it is {DAY_NAMES[local.weekday()]} {local:%H:%M:%S}",
    facts.BATTERY.kind: lambda _, percent: f"the battery is at {round(percent, 1):g} %",
    facts.POWER.kind: lambda _, states: f"power is {' and '.join(states) or 'not plugged'}",
    facts.TEMPERATURE.kind: lambda _, celsius: f"the temperature is {round(celsius, 1):g} °C",
    facts.SYSTEM.kind: lambda _, state: f"the system is {state}",
    facts.ONLINE.kind: lambda _, online: f"there is {'a' if online else 'no'} default route",
    facts.UNIT_ACTIVE: partial(_describe_matches, "active"),
    facts.UNIT_FAILED: partial(_describe_matches, "failed"),
    facts.LINK_UP: partial(_describe_matches, "up"),
    facts.EXISTS: lambda path, exists: f"{path} {'exists' if exists else 'is missing'}",
    facts.FILE_NUMBER: lambda path, number: f"{path} has {number:.15g}",
    facts.FILE_TEXT: lambda path, text: f"{path} has {quote(text)}",
    facts.DISK: lambda path, percent: f"{path} is {round(percent, 1):g} % full",
    facts.PROPERTY: lambda watched, value: f"{watched.member} is {describe(value)}",
}
