"""Decides which rules hold, from a snapshot of readings and a time. It does no I/O."""

from collections.abc import Collection, Iterable, Sequence
from datetime import datetime
from math import inf

from ledd_rules.facts import CLOCK, Snapshot, Unknown
from ledd_rules.rule import Condition, Rule, Test

# The rules that hold, by name. Each has its meter's share of the scale, or None with no meter.
Verdict = dict[str, float | None]


class Decider:
    """Always asks what holds now, and never what has happened.

    So a skipped hour, a suspend or a lost event cannot leave a rule in the wrong state. It
    remembers only what thresholds and `after` need, and keeps that when the rules are replaced.
    """

    def __init__(self, rules: Sequence[Rule] = ()) -> None:
        self.rules = rules
        self.verdict: Verdict = {}
        self.due_s = inf  # when the next `after` runs out
        self.met: set[Test] = set()
        self.since_s: dict[str, float] = {}  # by rule: since when its conditions have held

    def resume(self, holding: Collection[str]) -> None:
        """Go on from another process, whose holding rules have passed their thresholds."""
        for rule in self.rules:
            if rule.name in holding:
                self.verdict[rule.name] = None
                self.assume_met(rule.when)

    def assume_met(self, conditions: Iterable[Condition]) -> None:
        self.met.update(test for condition in conditions for test in condition.tests)

    def decide(self, snapshot: Snapshot, local: datetime, now_s: float) -> Verdict:
        """`local` is the wall clock, for windows. `now_s` is monotonic, for `after`."""
        readings = {**snapshot, CLOCK: local}
        known = {fact for fact, reading in readings.items() if not isinstance(reading, Unknown)}
        tests = {test for rule in self.rules for test in rule.tests}
        # A threshold stays passed until its source has answered, as after a restart.
        unanswered = {test for test in tests & self.met if test.fact not in readings}
        self.met = unanswered | {
            test
            for test in tests
            if test.fact in known and test.is_met(readings[test.fact], test in self.met)
        }
        verdict: Verdict = {}
        since_s: dict[str, float] = {}
        self.due_s = inf
        for rule in self.rules:
            held = rule.name in self.verdict
            if rule.meter and rule.meter.fact not in known:
                continue
            if not rule.facts <= readings.keys():
                # A guess while a source has yet to answer could flash the light.
                holds = held
            elif self._conditions_hold(rule):
                since_s[rule.name] = self.since_s.get(rule.name, now_s)
                due_s = since_s[rule.name] + rule.after_s
                holds = held or now_s >= due_s
                if not holds:
                    self.due_s = min(self.due_s, due_s)
            else:
                holds = False
            if holds:
                meter = rule.meter
                verdict[rule.name] = meter.share(readings[meter.fact]) if meter else None
        self.verdict, self.since_s = verdict, since_s
        return verdict

    def is_met(self, condition: Condition) -> bool:
        """As of the last decision."""
        return not self.met.isdisjoint(condition.tests)

    def is_waiting(self, rule: Rule) -> bool:
        """Whether only its `after` keeps it from holding."""
        return rule.name in self.since_s and rule.name not in self.verdict

    def _conditions_hold(self, rule: Rule) -> bool:
        return all(map(self.is_met, rule.when)) and not any(map(self.is_met, rule.unless))
