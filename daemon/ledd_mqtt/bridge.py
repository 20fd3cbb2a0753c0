"""Commands from the broker go to ledd, and ledd's changes go to the broker."""

import asyncio
import logging
from hashlib import sha256
from pathlib import Path
from random import uniform
from typing import NoReturn

from ledctl.aio import Client, Mirror
from ledd_common.errors import LeddError, LimitExceeded
from ledd_common.text import printable, quote
from ledd_mqtt import commands
from ledd_mqtt.backlog import Backlog
from ledd_mqtt.config import Settings
from ledd_mqtt.link import Link
from ledd_mqtt.log_limit import RateLimitedLog
from ledd_mqtt.publisher import Publisher
from ledd_mqtt.session import Message, Session
from ledd_mqtt.storage import KnownEntities
from ledd_mqtt.topics import MAX_TOPIC_LENGTH, OFFLINE, ONLINE, Topics, as_json
from ledd_service import notify

_LEDD_TIMEOUT_S = 5
_REPORT_INTERVAL_S = 0.1
_MAX_RANDOM_DELAY_S = 1.0
_ERRORS_WORTH_SENDING_EARLY = 256
_MAX_WAITING_ERRORS = 1024
_MAX_TOPICS_TO_CLEAR = 1024


async def run(settings: Settings, session_bus: bool, state_folder: Path) -> None:
    """Run until a signal ends the process. Raises LeddError if D-Bus itself is lost."""
    async with Client(session_bus, start=False, timeout_s=_LEDD_TIMEOUT_S) as client:
        await _Bridge(settings, client, state_folder).run()


class _Bridge:
    _mirror: Mirror

    def __init__(self, settings: Settings, client: Client, state_folder: Path) -> None:
        self._topics = topics = Topics(
            settings.name, settings.shared, settings.discovery_prefix, settings.birth_topic
        )
        self._client = client
        self._loop = asyncio.get_running_loop()
        self._has_commands, self._has_news = asyncio.Event(), asyncio.Event()
        file = f"entities-{sha256(topics.discovery.encode()).hexdigest()[:8]}.json"
        self._publisher = Publisher(topics, KnownEntities(state_folder / file), self._has_news.set)
        self._link = Link(settings, topics, self._on_message, self._publisher.start_over)
        self._backlog = Backlog(self._groups)
        self._log, self._overload_log = RateLimitedLog(), RateLimitedLog(max_lines=1)
        self._ledd_was_running = True
        self._errors: list[str] = []  # payloads that wait for the error topic
        self._errors_left_out = 0
        self._topics_to_clear: set[str] = set()
        self._birth_timer: asyncio.TimerHandle | None = None
        self._clearing_timer: asyncio.TimerHandle | None = None

    async def run(self) -> None:
        notify.ready()
        self._mirror = await self._client.mirror(self._publisher.note_changes)
        self._has_news.set()
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._client.connection.lost())
            tasks.create_task(self._link.run())
            tasks.create_task(self._run_commands())
            tasks.create_task(self._report())

    def _groups(self) -> dict[str, list[str]]:
        return self._mirror.manager.groups if self._mirror.manager else {}

    def _on_message(self, message: Message) -> None:
        topic = message.topic
        if len(topic) > MAX_TOPIC_LENGTH and topic not in self._topics.subscriptions:
            self._refuse(topic, LimitExceeded(f"the topic is over {MAX_TOPIC_LENGTH} characters"))
        elif topic in self._topics.births:
            if message.payload == ONLINE.encode() and not (message.from_store or self._birth_timer):
                # Home Assistant asks for a random delay, so that its devices do not answer at once.
                self._birth_timer = self._loop.call_later(_random_delay_s(), self._answer_birth)
        elif topic != self._topics.discovery and commands.is_command(topic):
            self._on_command(message)
        elif message.from_store:
            self._publisher.note_stored(topic, message.payload)
        elif topic == self._topics.status and message.payload == OFFLINE.encode():
            self._publisher.note_offline()

    def _answer_birth(self) -> None:
        self._birth_timer = None
        self._publisher.start_over(after_birth=True)

    def _on_command(self, message: Message) -> None:
        topic = message.topic
        if message.retained:
            self._note_retained_command(message)
        if message.from_store:
            self._log.log(f"passed over the retained command on {quote(topic)}: it is not new")
            return
        try:
            if command := commands.parse(topic, message.payload):
                self._backlog.add(command)
                self._has_commands.set()
        except LeddError as error:
            self._refuse(topic, error)
        if self._backlog.full and self._link.session:
            self._overload_log.log(
                "commands come faster than ledd takes them; the broker may drop some"
            )
            self._link.session.wire.set_reading(False)

    def _note_retained_command(self, message: Message) -> None:
        """It must leave the store, or a linked broker would send it again as if it were new.

        Every board that follows a shared name has been sent the command by now. Each waits for a
        random time, so that one of them clears it and the others need not.
        """
        if not message.payload:
            self._topics_to_clear.discard(message.topic)
        elif len(self._topics_to_clear) < _MAX_TOPICS_TO_CLEAR:
            self._topics_to_clear.add(message.topic)
            if not self._clearing_timer:
                self._clearing_timer = self._loop.call_later(_random_delay_s(), self._clear_topics)

    def _clear_topics(self) -> None:
        # Whatever is not cleared now comes from the store on the next connection.
        topics, self._topics_to_clear, self._clearing_timer = self._topics_to_clear, set(), None
        if session := self._link.session:
            for topic in topics:
                session.publish(topic, "")

    async def _run_commands(self) -> NoReturn:
        while True:
            if self._link.session and not self._backlog.full:
                self._link.session.wire.set_reading(True)
            if not self._backlog:
                self._has_commands.clear()
                await self._has_commands.wait()
            command = self._backlog.take()
            try:
                await command.run(self._client)
            except LeddError as error:
                self._refuse(command.topic, error)
                # After a timeout, each of the other commands would wait as long and come too late.
                while error.name == "Timeout" and self._backlog:
                    self._refuse(self._backlog.take().topic, error)

    def _refuse(self, topic: str, error: LeddError) -> None:
        self._log.log(f"refused {quote(topic)}: {error}")
        if len(self._errors) < _MAX_WAITING_ERRORS:
            report = {"topic": topic[:MAX_TOPIC_LENGTH], "error": printable(str(error))}
            self._errors.append(as_json(report))
        else:
            self._errors_left_out += 1
        self._has_news.set()
        session = self._link.session
        if len(self._errors) >= _ERRORS_WORTH_SENDING_EARLY and session and session.idle.is_set():
            self._publish_errors(session)

    async def _report(self) -> NoReturn:
        """Publish what has changed, at most ten times a second, and then the refusals."""
        while True:
            await self._has_news.wait()
            self._has_news.clear()
            self._log_whether_ledd_runs()
            # A new session and the end of a reload are news too, so nothing is left waiting.
            if not (session := self._link.session) or self._mirror.reloading:
                continue
            if not session.limits.wildcards:
                lights, groups = self._mirror.lights, self._groups()
                session.subscribe(commands.topics_for(self._topics, lights, groups))
            self._publisher.publish_changes(self._mirror, session)
            self._publish_errors(session)
            if not session.idle.is_set():
                await asyncio.sleep(_REPORT_INTERVAL_S)
                await session.idle.wait()

    def _log_whether_ledd_runs(self) -> None:
        if (is_running := self._mirror.running) != self._ledd_was_running:
            self._ledd_was_running = is_running
            logging.info("ledd is running" if is_running else "ledd is not running; waiting for it")

    def _publish_errors(self, session: Session) -> None:
        if self._errors_left_out:
            summary = f"{self._errors_left_out} more commands were refused"
            self._errors.append(as_json({"topic": "", "error": summary}))
        for payload in self._errors:
            session.publish(self._topics.of("error"), payload, retain=False)
        self._errors, self._errors_left_out = [], 0


def _random_delay_s() -> float:
    return uniform(0, _MAX_RANDOM_DELAY_S)
