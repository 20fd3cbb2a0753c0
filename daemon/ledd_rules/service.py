"""The running service: readings come in, rules are decided, and claims go out."""

import asyncio
import logging
import signal
from collections.abc import Mapping
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path
from time import CLOCK_REALTIME, monotonic, time, tzset

from jeepney import message_bus

from ledctl import LeddError
from ledctl.aio import Changes, Client, Keeper, Mirror, Wanted
from ledd_common.merging import Look
from ledd_common.names import RULES_BUS_NAME
from ledd_common.text import plural, quote
from ledd_rules import config, facts
from ledd_rules.decide import Decider, Verdict
from ledd_rules.memory import Memory
from ledd_rules.plan import Board, Plan, label_of
from ledd_rules.rule import Rule
from ledd_rules.sources import systemd
from ledd_rules.sources.readings import Readings
from ledd_rules.windows import seconds_to_next_check
from ledd_service import notify
from ledd_service.timerfd import Timer
from ledd_service.wakeup import Wakeup

_MOST_ORDER = 65535
_PATIENCE_S = 1  # for what it is better to know before deciding
_LONGEST_SHUTDOWN_S = 90  # the unit's TimeoutStopSec is a little longer


async def serve(path: Path, loaded: config.Config, session: bool) -> None:
    """Run until told to stop. Raises NotRunning if the bus is lost."""
    # Rules never start ledd, so that "systemctl stop ledd" lasts.
    async with Client(session, start=False) as leds:
        # A user who runs rules by hand may not own the name, and does without it.
        leds.connection.send(message_bus.RequestName(RULES_BUS_NAME))
        service = Service(path, loaded, leds)
        parts = (service.run(), service.wait_for_stop(), leds.connection.lost())
        tasks = [asyncio.create_task(part) for part in parts]
        done, pending = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in pending:
            task.cancel()
        done.pop().result()


class Service:
    """Its claims end when it leaves the bus. Released, they would lose their age to a restart."""

    def __init__(self, path: Path, loaded: config.Config, leds: Client) -> None:
        self._path = path
        self._leds = leds
        self._config = config.Config({})
        self._first_order = 1  # a claim's order of 0 means that it has none
        self._board: Board | None = None  # the last that was seen
        self._plans: dict[str, Plan] = {}  # by rule, each made when it is first needed
        self._status = ""
        self._problems: set[str] = set()  # those that have been logged, and still last
        self._holding: Verdict = {}  # as last logged
        self._wakeup, self._stop = Wakeup(), Wakeup()
        self._must_reload = False
        self._decider = Decider(loaded.rules)
        self._keeper = Keeper[str](leds, self._wakeup.set)
        self._readings = Readings(leds.connection, self._wakeup)
        self._memory = Memory(path, leds.connection.kind == "session", self._decider)
        self._apply(loaded)

        loop = asyncio.get_running_loop()
        loop.add_signal_handler(signal.SIGHUP, self._ask_for_reload)
        loop.add_signal_handler(signal.SIGINT, self._stop.set)
        loop.add_signal_handler(signal.SIGTERM, self._stop.set)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGHUP])

    async def run(self) -> None:
        notify.ready()
        mirror = await self._leds.mirror(self._on_ledd_change, light_changes=False)
        await self._readings.wait_for_all(_PATIENCE_S)
        # Unlike the loop's timers, it counts through a suspend, and rings when the clock is set.
        with closing(Timer(CLOCK_REALTIME)) as alarm:
            while True:
                self._take_board(mirror)
                if self._must_reload:
                    await self._reload(mirror)
                local = local_time(epoch_s := int(time()))
                verdict = self._decider.decide(self._readings.snapshot, local, monotonic())
                self._show(verdict)
                self._report(verdict, mirror.running)
                wait_s = seconds_to_next_check(local, self._config.windows)
                alarm.set((epoch_s + wait_s) * 10**9 if self._config.windows else None)
                await self._wakeup.sleep(self._decider.due_s, readable=[alarm.fileno()])

    async def wait_for_stop(self) -> None:
        """systemd stops this service early in a shutdown, before "stopping" could be seen.

        So it then stays while other units are being stopped, and ledd and the bus wait for it.
        """
        await self._stop.sleep()
        if facts.SYSTEM in self._config.facts:
            with suppress(LeddError, TimeoutError):
                async with asyncio.timeout(_LONGEST_SHUTDOWN_S):
                    await systemd.wait_out_shutdown(self._leds.connection, self._stop)

    def _ask_for_reload(self) -> None:
        self._must_reload = True
        self._wakeup.set()

    def _on_ledd_change(self, changes: Changes) -> None:
        if changes.service or changes.reloaded:
            self._wakeup.set()

    def _take_board(self, mirror: Mirror) -> None:
        if (board := board_of(mirror)) and board != self._board:
            self._board, self._plans = board, {}

    async def _reload(self, mirror: Mirror) -> None:
        self._must_reload = False
        await mirror.settled(_PATIENCE_S)  # ledd may just have got the lights that the files name
        self._take_board(mirror)
        loaded = config.load(self._path, self._board if mirror.running else None)
        for problem in loaded.problems:
            logging.error("%s", problem)
        if loaded.is_whole:
            self._apply(loaded.falling_back_on(self._config))
        else:
            # What could not be read may be any rule, or a part of any.
            logging.error("the files were refused, and the old rules run on")

    def _apply(self, loaded: config.Config) -> None:
        old = self._config.by_name
        if list(old) != list(loaded.by_name)[: len(old)]:
            # Claims are replaced one by one. With every new order above every old one, no rule
            # gets on top of another in between.
            self._first_order += len(old)
            if self._first_order + config.MOST_RULES > _MOST_ORDER:
                self._first_order = 1
        for rule in loaded.rules:
            if (was := old.get(rule.name)) and (was.looks, was.scene) != (rule.looks, rule.scene):
                self._memory.played.discard(rule.name)
        self._config, self._decider.rules, self._plans = loaded, loaded.rules, {}
        self._readings.follow(loaded.facts)
        for note in loaded.notes:
            logging.warning("note: %s", note)
        for name in loaded.faulty:
            if old.get(name):
                logging.error("rule %s has a mistake, and runs on as it was", quote(name))
            elif not loaded.by_name[name]:
                logging.error("rule %s has a mistake, and is left out", quote(name))
        logging.info("read %s", plural(len(loaded.rules), "rule"))

    def _show(self, verdict: Verdict) -> None:
        keeper, memory = self._keeper, self._memory
        memory.played |= {name for name in self._holding if keeper.is_over(name)}
        memory.update(keeper.id_of)
        wanted = {}
        for order, (name, rule) in enumerate(self._config.by_name.items(), self._first_order):
            if rule and self._board and name in verdict and name not in memory.played:
                if name not in self._plans:
                    self._plans[name] = Plan(rule, self._board)
                plan = self._plans[name]
                if (looks := plan.looks(verdict[name])) or plan.scene:
                    wanted[name] = claim_for(rule, order, looks, plan.scene)
        keeper.adopt(memory.claim_ids)  # which gives each claim its age from the last process
        keeper.want(wanted)

    def _report(self, verdict: Verdict, ledd_is_running: bool) -> None:
        """Log each problem and each rule when it begins, and a rule when it ends."""
        readings = self._readings.snapshot.values()
        problems = {each.reason for each in readings if isinstance(each, facts.Unknown)}
        problems |= {f"rule {quote(name)}: {why}" for name, why in self._keeper.refusals.items()}
        for name in verdict.keys() & self._plans.keys():
            problems |= {f"rule {quote(name)}: {p}" for p in self._plans[name].problems.values()}
        if not ledd_is_running:
            problems.add("ledd is not running; waiting for it")
        for problem in sorted(problems - self._problems):
            logging.warning("%s", problem)
        for name in self._holding:
            if name not in verdict:
                logging.info("rule %s no longer holds", quote(name))
        for name in verdict:
            if name not in self._holding:
                logging.info("rule %s holds", quote(name))
        self._problems, self._holding = problems, verdict
        status = f"Holding: {', '.join(verdict) or 'no rule'}"
        if self._config.faulty:
            status = f"With a mistake: {', '.join(self._config.faulty)}; {status}"
        if status != self._status:
            self._status = status
            notify.status(status)


def local_time(epoch_s: int) -> datetime:
    tzset()  # The time zone may have been changed.
    return datetime.fromtimestamp(epoch_s)


def board_of(mirror: Mirror) -> Board | None:
    return Board(dict(mirror.lights), mirror.manager) if mirror.manager else None


def claim_for(rule: Rule, order: int, looks: Mapping[str, Look], scene: str = "") -> Wanted:
    fade, label = {"fade_ms": rule.fade_ms or 0}, label_of(rule.name)
    options = {"label": label, "priority": rule.priority, "order": order, "follow_base": True}
    if scene:
        fade = {} if rule.fade_ms is None else fade  # The scene has a fade of its own.
        return Wanted("", fade, options | {"scene": scene, "looks": looks})
    if len(looks) > 1:
        return Wanted("", fade, options | {"looks": looks})
    ((target, look),) = looks.items()
    return Wanted(target, {**fade, **look}, options)
