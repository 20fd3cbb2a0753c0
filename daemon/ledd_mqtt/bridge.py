"""The main loop: commands from the broker go to ledd, and ledd's changes go to the broker."""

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
from ledd_mqtt.journal import RateLimitedLog, log, notify_systemd
from ledd_mqtt.link import Link, Message
from ledd_mqtt.publisher import Publisher
from ledd_mqtt.session import Session
from ledd_mqtt.storage import KnownEntities, RetainedCommands
from ledd_mqtt.topics import OFFLINE, ONLINE, Topics, as_json

_LEDD_TIMEOUT_S = 5  # A call blocks the loop, so this must be well within the keep-alive.
_REPORT_INTERVAL_S = 0.1
_READS_PER_TURN = 256
_MAX_BIRTH_DELAY_S = 1.0
_MAX_WAITING_ERRORS = 1024


class Bridge:
    def __init__(self, settings: Settings, session_bus: bool, state_dir: Path) -> None:
        self._topics = topics = Topics(
            settings.name, settings.shared, settings.discovery_prefix, settings.birth_topic
        )
        self._client = Client(session_bus, start=False, timeout_s=_LEDD_TIMEOUT_S)
        self._mirror = self._client.mirror()
        self._link = Link(settings, topics)
        suffix = f"{sha256(topics.discovery.encode()).hexdigest()[:8]}.json"
        self._publisher = Publisher(topics, KnownEntities(state_dir / f"entities-{suffix}"))
        self._retained_commands = RetainedCommands(state_dir / f"retained-{suffix}")
        self._backlog = Backlog(self._groups)
        self._log = RateLimitedLog()
        self._overload_log = RateLimitedLog(max_lines=1)
        self._errors: list[str] = []  # payloads that wait for the error topic
        self._errors_left_out = 0
        self._state_changed = False
        self._next_report_s = 0.0
        self._answer_birth_at_s = inf

    def run(self) -> NoReturn:
        """Run until a signal ends the process. Raises LeddError if D-Bus itself is lost."""
        notify_systemd("READY=1")
        if not self._mirror.running:
            self._log_whether_ledd_runs()
        while True:
            self._wait()
            self._read_broker()
            self._link.run_timers()
            if self._backlog:
                self._run_next_command()
            self._read_ledd()
            if self._link.session:
                self._report(self._link.session)
            self._link.write()
            self._retained_commands.save_if_due()

    def close(self) -> None:
        self._link.close()
        self._retained_commands.save()
        self._mirror.close()
        self._client.close()

    def _groups(self) -> dict[str, list[str]]:
        return self._mirror.manager.groups if self._mirror.manager else {}

    def _log_whether_ledd_runs(self) -> None:
        log("ledd is running" if self._mirror.running else "ledd is not running; waiting for it")

    def _wait(self) -> None:
        """Sleep until the broker or ledd has sent something, or something is due."""
        link = self._link
        if self._backlog or link.has_input:
            return
        due_s = link.next_timer_s
        if link.session and not link.session.busy:
            due_s = min(due_s, max(self._next_report_s, self._report_wanted_at_s(link.session)))
        sockets = [link.socket] if link.socket else []
        for_writing = sockets if link.has_output else []
        select([self._mirror, *sockets], for_writing, [], max(0, due_s - monotonic()))

    def _read_broker(self) -> None:
        """Read far ahead of ledd, so that the backlog can shorten a flood of commands."""
        for _ in range(_READS_PER_TURN):
            if not self._link.has_input:
                return
            if self._backlog.full:
                self._overload_log.log(
                    "commands come faster than ledd takes them; the broker may drop some"
                )
                return
            for message in self._link.read():
                self._handle_message(message)

    def _read_ledd(self) -> None:
        readable, _, _ = select([self._mirror], [], [], 0)
        if readable and (changes := self._mirror.update()):
            self._state_changed = True
            if changes.service:
                self._log_whether_ledd_runs()

    def _handle_message(self, message: Message) -> None:
        topic = message.topic
        if topic in self._topics.births:
            if message.payload == ONLINE.encode() and not message.from_store:
                # Home Assistant asks for a random delay, so that its devices do not answer at once.
                answer_at_s = monotonic() + uniform(0, _MAX_BIRTH_DELAY_S)
                self._answer_birth_at_s = min(self._answer_birth_at_s, answer_at_s)
        elif topic != self._topics.discovery and commands.is_command(topic):
            self._handle_command(message)
        elif message.from_store:
            self._publisher.note_stored(topic, message.payload)
            self._state_changed = True
        elif topic == self._topics.status and message.payload == OFFLINE.encode():
            self._publisher.note_offline()
            self._state_changed = True

    def _handle_command(self, message: Message) -> None:
        topic, payload = message.topic, message.payload
        if message.retained:
            is_new = self._retained_commands.record(topic, payload)
            if payload and (message.from_store or not is_new):
                self._log.log(f"passed over the retained command on {quote(topic)}: it is not new")
                return
        try:
            if command := commands.parse(topic, payload, self._mirror.lights):
                self._backlog.add(command)
        except LeddError as error:
            self._refuse(topic, error)

    def _run_next_command(self) -> None:
        command = self._backlog.take()
        try:
            command.run(self._client)
        except LeddError as error:
            self._refuse(command.topic, error)
            # After a timeout, each of the other commands would wait as long and come too late.
            while error.name == "Timeout" and self._backlog:
                self._refuse(self._backlog.take().topic, error)

    def _refuse(self, topic: str, error: LeddError) -> None:
        self._log.log(f"refused {quote(topic)}: {error}")
        if len(self._errors) < _MAX_WAITING_ERRORS:
            topic = topic[: commands.MAX_TOPIC_LENGTH]
            self._errors.append(as_json({"topic": topic, "error": printable(str(error))}))
        else:
            self._errors_left_out += 1

    def _report_wanted_at_s(self, session: Session) -> float:
        if self._state_changed or self._errors or session.must_republish:
            return 0
        return min(self._answer_birth_at_s, self._publisher.repeat_states_at_s)

    def _report(self, session: Session) -> None:
        """Publish what has changed, at most ten times a second, and then the refusals."""
        if session.busy:
            return
        now_s = monotonic()
        if now_s >= max(self._next_report_s, self._report_wanted_at_s(session)):
            self._publish_state(session, now_s)
            self._publish_errors(session)
            if session.busy:
                self._next_report_s = now_s + _REPORT_INTERVAL_S
        elif len(self._errors) >= _READS_PER_TURN:
            self._publish_errors(session)

    def _publish_state(self, session: Session, now_s: float) -> None:
        after_birth = now_s >= self._answer_birth_at_s
        if after_birth or session.must_republish:
            self._publisher.start_over(after_birth=after_birth)
            self._answer_birth_at_s, session.must_republish = inf, False
        if not session.limits.wildcards:
            session.subscribe(
                commands.topics_for(self._topics, self._mirror.lights, self._groups())
            )
        self._publisher.publish_changes(self._mirror, session)
        self._state_changed = False

    def _publish_errors(self, session: Session) -> None:
        if self._errors_left_out:
            summary = f"{self._errors_left_out} more commands were refused"
            self._errors.append(as_json({"topic": "", "error": summary}))
        for payload in self._errors:
            session.publish(self._topics.of("error"), payload, retain=False)
        self._errors, self._errors_left_out = [], 0
