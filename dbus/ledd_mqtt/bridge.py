"""The loop: commands from the broker go to ledd, and ledd's signals go to the broker."""

from collections import deque
from hashlib import sha256
from math import inf
from pathlib import Path
from random import uniform
from select import select
from time import monotonic
from typing import NoReturn

from ledctl import LeddError
from ledctl.client import Client
from ledd_common.text import printable, quote
from ledd_mqtt import commands
from ledd_mqtt.backlog import Backlog
from ledd_mqtt.config import Settings
from ledd_mqtt.journal import Ration, notify, say
from ledd_mqtt.link import Link
from ledd_mqtt.payloads import as_json
from ledd_mqtt.publisher import Publisher
from ledd_mqtt.roster import Roster
from ledd_mqtt.topics import Topics

_PATIENCE_S = 5  # with ledd; well within the broker's with the bridge
_REPORT_EVERY_S = 0.1
_READS_IN_A_TURN = 256
_BIRTH_DELAY_S = 1.0
_KEPT_ERRORS = 32


class Bridge:
    def __init__(self, settings: Settings, session: bool, state_dir: Path) -> None:
        self._topics = topics = Topics(settings.name, settings.shared, settings.discovery_prefix)
        self._client = Client(session, start=False, timeout_s=_PATIENCE_S)
        self._mirror = self._client.mirror()
        self._link = Link(settings, topics, self._connected, self._received)
        roster = state_dir / f"entities-{sha256(topics.discovery.encode()).hexdigest()[:8]}.json"
        self._publisher = Publisher(topics, Roster(roster))
        self._backlog = Backlog()
        self._errors: deque[str] = deque(maxlen=_KEPT_ERRORS)
        self._log = Ration()
        self._has_news = False
        self._next_report_s = 0.0
        self._greet_s = inf  # when to answer Home Assistant's birth

    def run(self) -> NoReturn:
        """NotRunning if the bus is lost."""
        notify("READY=1")
        if not self._mirror.running:
            self._say_how_ledd_is()
        while True:
            self._link.tend()
            readable = self._wait()
            if self._link.socket in readable or self._link.buffered:
                self._read()
            if self._backlog:
                self._run_next()
            if self._mirror in readable and (changes := self._mirror.update()):
                self._has_news = True
                if changes.service:
                    self._say_how_ledd_is()
            self._report()

    def close(self) -> None:
        self._link.close()
        self._mirror.close()
        self._client.close()

    def _say_how_ledd_is(self) -> None:
        say("ledd is running" if self._mirror.running else "ledd is not running; waiting for it")

    def _can_report(self) -> bool:
        return self._link.connected and not self._link.congested

    def _wait(self) -> list[object]:
        link = self._link
        due_s = min(link.due_s, self._greet_s)
        if (self._has_news or self._errors) and self._can_report():
            due_s = min(due_s, self._next_report_s)
        wait_s = 0 if self._backlog or link.buffered else max(0, due_s - monotonic())
        sockets = [link.socket] if link.socket else []
        readable, writable, _ = select(
            [self._mirror, *sockets], sockets if link.congested else [], [], wait_s
        )
        if writable:
            link.write()
        return readable

    def _read(self) -> None:
        """Far ahead of ledd, so that a flood coalesces. What does not fit waits at the broker."""
        link = self._link
        for _ in range(_READS_IN_A_TURN):
            if self._backlog.full:
                return
            link.read()
            if not (link.socket and (link.buffered or select([link.socket], [], [], 0)[0])):
                return

    def _connected(self) -> None:
        self._publisher.start_over()
        self._has_news, self._greet_s = True, inf

    def _received(self, topic: str, payload: bytes, retained: bool) -> None:
        if topic == self._topics.birth:
            if payload == b"online" and not retained:
                self._greet_s = min(self._greet_s, monotonic() + uniform(0, _BIRTH_DELAY_S))
        elif topic == self._topics.discovery or not commands.is_command(topic):
            if retained:
                self._publisher.found(topic, payload)
                self._has_news = True
        elif retained:
            self._log.say(f"passed over the retained command on {quote(topic)}", monotonic())
        else:
            try:
                if command := commands.parse(topic, payload):
                    self._backlog.add(command)
            except LeddError as error:
                self._refuse(topic, error)

    def _run_next(self) -> None:
        command = self._backlog.take()
        try:
            command.run(self._client)
        except LeddError as error:
            self._refuse(command.topic, error)
            if error.name == "Timeout":  # each of the others would wait as long, and come too late
                self._backlog.clear()
        if not self._backlog:
            self._next_report_s = 0  # somebody waits for the outcome

    def _refuse(self, topic: str, error: LeddError) -> None:
        self._log.say(f"refused {quote(topic)}: {error}", monotonic())
        self._errors.append(as_json({"topic": topic, "error": printable(str(error))}))

    def _report(self) -> None:
        now_s = monotonic()
        if now_s >= self._greet_s:
            self._publisher.start_over(birth=True)
            self._has_news, self._greet_s = True, inf
        if now_s < self._next_report_s or not self._can_report():
            return
        if self._has_news or self._errors:
            self._next_report_s = now_s + _REPORT_EVERY_S
        if self._has_news:
            self._has_news = False
            for topic, payload in self._publisher.news(self._mirror):
                self._link.publish(topic, payload, retain=True)
        while self._errors:
            self._link.publish(self._topics.of("error"), self._errors.popleft(), retain=False)
