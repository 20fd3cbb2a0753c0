"""The running service: readings come in, rules are decided, and claims go out."""

import os
import signal
import sys
from contextlib import suppress
from math import floor, inf
from pathlib import Path
from time import monotonic, time

from ledd_common.text import plural, printable, quote
from ledd_rules import config, facts
from ledd_rules.claims import Claims
from ledd_rules.decide import Decider, Verdict
from ledd_rules.loop import Loop
from ledd_rules.plan import plan_rule
from ledd_rules.sources import clock, systemd
from ledd_rules.sources.base import drain
from ledd_rules.sources.readings import Readings
from ledd_rules.windows import Window
from ledd_service.config.table import ConfigError

_MOST_ORDER = 65535
_LONGEST_SHUTDOWN_S = 90  # the unit's TimeoutStopSec is a little longer
_SHUTDOWN_LOOK_S = 0.5


def log(line: str) -> None:
    with suppress(OSError):
        print(f"ledd-rules: {printable(line)}", file=sys.stderr, flush=True)


def _notify(message: str) -> None:
    if "NOTIFY_SOCKET" in os.environ:
        from systemd import daemon

        with suppress(OSError):
            daemon.notify(message)


class Service:
    def __init__(self, path: Path, loaded: config.Config, session: bool) -> None:
        self._path = path
        self._config = config.Config((), ())
        self._first_order = 1  # a claim's order of 0 means that it has none
        self._windows: set[Window] = set()
        self._problems: set[str] = set()  # those that have been logged, and still last
        self._signals_to_stop = 0
        self._loop = Loop()
        self._handle_signals()
        self._decider = Decider()
        self._claims = Claims(self._loop, session, self._update_soon)
        self._readings = Readings(self._loop, session, self._update_soon)
        self._alarm = clock.WallAlarm(self._loop, self._update_soon)
        self._apply(loaded)

    def run(self) -> None:
        """Until it is told to stop. Raises NotRunning if the bus is lost."""
        self._loop.run_once()
        _notify("READY=1")
        while not self._signals_to_stop:
            self._loop.run_once()
        if facts.SYSTEM in self._readings.snapshot:
            self._stay_through_shutdown()

    def _stay_through_shutdown(self) -> None:
        """systemd stops this service early in a shutdown, before "stopping" could be seen.

        So it stays while other units are being stopped, and ledd and the bus wait for it.
        """
        if not systemd.is_shutting_down(self._claims.client.connection):
            return
        end_s = monotonic() + _LONGEST_SHUTDOWN_S
        looks_alone = 0  # one is not enough, as it may fall between two units' jobs
        while looks_alone < 2 and monotonic() < end_s and self._signals_to_stop == 1:
            next_look_s = monotonic() + _SHUTDOWN_LOOK_S
            while monotonic() < next_look_s:
                self._loop.run_once(next_look_s)
            is_alone = systemd.count_stopping_units(self._claims.client.connection) <= 1
            looks_alone = looks_alone + 1 if is_alone else 0

    def _handle_signals(self) -> None:
        reader, writer = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
        signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
        handled = (signal.SIGHUP, signal.SIGINT, signal.SIGTERM)
        for number in handled:
            signal.signal(number, lambda *_: None)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, handled)

        def on_signals() -> None:
            numbers = b"".join(drain(reader) or ())
            if signal.SIGINT in numbers or signal.SIGTERM in numbers:
                self._signals_to_stop += 1
            elif signal.SIGHUP in numbers:
                self._reload()

        self._loop.add_reader(reader, on_signals)

    def _reload(self) -> None:
        try:
            loaded = config.load(self._path, self._claims.catalogue(fresh=True))
        except ConfigError as error:
            for problem in error.problems:
                log(problem)
            log("the files were refused, and the old rules run on")
        else:
            self._apply(loaded)

    def _apply(self, loaded: config.Config) -> None:
        old_names = [rule.name for rule in self._config.rules]
        if old_names != [rule.name for rule in loaded.rules][: len(old_names)]:
            # Claims are replaced one by one. With every new order above every old one, no rule
            # gets on top of another in between.
            self._first_order += len(old_names)
            if self._first_order + config.MOST_RULES > _MOST_ORDER:
                self._first_order = 1
        self._config = loaded
        tests = {test for rule in loaded.rules for test in rule.tests()}
        self._windows = {test for test in tests if isinstance(test, Window)}
        self._decider.replace_rules(loaded.rules)
        self._readings.follow(loaded.facts())
        for note in loaded.notes:
            log(f"note: {note}")
        log(f"read {plural(len(loaded.rules), 'rule')}")
        self._update_soon()

    def _update_soon(self) -> None:
        """Readings that arrive together are decided on together."""
        self._loop.call_within(0, self._update)

    def _update(self) -> None:
        before = self._decider.verdict
        verdict = self._decide()
        problems = self._readings.failures() | self._show(verdict)
        for problem in sorted(problems - self._problems):
            log(problem)
        self._problems = problems
        if verdict.keys() != before.keys():
            self._log_changes(before, verdict)

    def _decide(self) -> Verdict:
        epoch_s = time()
        local = clock.local_time(epoch_s)
        verdict = self._decider.decide(self._readings.snapshot, local, monotonic())
        if self._decider.due_s < inf:
            self._loop.call_by(self._decider.due_s, self._update)
        wait_s = clock.seconds_to_next_look(local, self._windows)
        self._alarm.set(floor(epoch_s) + wait_s if self._windows else None)
        return verdict

    def _show(self, verdict: Verdict) -> set[str]:
        """Gives the reasons for which something cannot be shown."""
        catalogue = self._claims.catalogue()
        if catalogue is None:
            self._claims.forget_rules_but(verdict)
            return {"ledd is not running; waiting for it"}
        wanted = []
        problems: set[str] = set()
        for order, rule in enumerate(self._config.rules, self._first_order):
            if rule.name in verdict:
                claims, left_out = plan_rule(rule, order, verdict[rule.name], catalogue)
                wanted += claims
                problems.update(f"rule {quote(rule.name)}: {problem}" for problem in left_out)
        self._claims.show(wanted)
        return problems | self._claims.refusals

    def _log_changes(self, before: Verdict, verdict: Verdict) -> None:
        for name in before:
            if name not in verdict:
                log(f"rule {quote(name)} no longer holds")
        for name in verdict:
            if name not in before:
                log(f"rule {quote(name)} holds")
        _notify(f"STATUS=Holding: {', '.join(verdict) or 'no rule'}"[:400])
