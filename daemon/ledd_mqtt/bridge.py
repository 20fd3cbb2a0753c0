"""Commands from the broker go to ledd, and ledd's changes go to the broker."""

import asyncio
import logging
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
from ledd_mqtt.session import Session
from ledd_mqtt.topics import MAX_TOPIC_LENGTH, ONLINE, as_json
from ledd_mqtt.wire import Message
from ledd_service import notify
from ledd_service.wakeup import Wakeup

_LEDD_TIMEOUT_S = 5
_REPORT_INTERVAL_S = 0.1
_MAX_RANDOM_DELAY_S = 1.0
_ERRORS_WORTH_SENDING_EARLY = 256
_MAX_WAITING_ERRORS = 1024
_MAX_TOPICS_TO_CLEAR = 1024


async def run(settings: Settings, session_bus: bool, state_folder: Path) -> None:
    """Run until a signal ends the process. Raises LeddError if D-Bus itself is lost."""
    async with Client(session_bus, start=False, timeout_s=_LEDD_TIMEOUT_S) as client:
        notify.ready()
        await _Bridge(settings, client, await client.mirror(), state_folder).run()


class _Bridge:
    def __init__(self, settings: Settings, client: Client, mirror: Mirror, folder: Path) -> None:
        self._topics, self._client, self._mirror = settings.topics, client, mirror
        self._has_commands, self._has_news = Wakeup(), Wakeup()
        self._publisher = Publisher(self._topics, mirror, folder, self._has_news.set)
        self._link = Link(settings, self._on_message, self._publisher.start_over)
        self._backlog = Backlog(self._groups)
        self._log, self._overload_log = RateLimitedLog(), RateLimitedLog(max_lines=1)
        self._errors: list[str] = []  # payloads that wait for the error topic
        self._errors_left_out = 0
        self._answers: dict[str, asyncio.TimerHandle] = {}  # by the topic that is to be answered

    async def run(self) -> None:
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
            if message.payload == ONLINE.encode() and not message.from_store:
                self._answer_soon(topic)
        elif topic != self._topics.discovery and commands.is_command(topic):
            self._on_command(*message)
        else:
            self._publisher.note_report(message)

    def _on_command(self, topic: str, payload: bytes, retained: bool, from_store: bool) -> None:
        if retained and not payload and topic in self._answers:
            self._answers.pop(topic).cancel()  # Another board has cleared it.
        elif retained and payload and len(self._answers) < _MAX_TOPICS_TO_CLEAR:
            self._answer_soon(topic)
        if from_store:
            self._log.log(f"passed over the retained command on {quote(topic)}: it is not new")
            return
        try:
            if command := commands.parse(topic, payload):
                self._backlog.add(command)
                self._has_commands.set()
        except LeddError as error:
            self._refuse(topic, error)
        if self._backlog.full and self._link.session:
            self._overload_log.log(
                "commands come faster than ledd takes them; the broker may drop some"
            )
            self._link.session.set_reading(False)

    def _answer_soon(self, topic: str) -> None:
        """Many boards hear a birth message or a shared command, and must not answer at once."""
        if topic not in self._answers:
            loop, delay_s = asyncio.get_running_loop(), uniform(0, _MAX_RANDOM_DELAY_S)
            self._answers[topic] = loop.call_later(delay_s, self._answer, topic)

    def _answer(self, topic: str) -> None:
        del self._answers[topic]
        if topic in self._topics.births:
            self._publisher.start_over(after_birth=True)
        elif self._link.session:
            # A retained command must leave the store, or a linked broker would send it again as if
            # it were new. What is not cleared now comes from the store on the next connection.
            self._link.session.publish(topic, "")

    async def _run_commands(self) -> NoReturn:
        while True:
            if self._link.session:
                self._link.session.set_reading(not self._backlog.full)
            while not self._backlog:
                await self._has_commands.sleep()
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
        mirror, is_running = self._mirror, True
        while True:
            if mirror.running != is_running:
                is_running = mirror.running
                state = "running" if is_running else "not running; waiting for it"
                logging.info("ledd is %s", state)
            # A new session is news too, so nothing is left waiting.
            if session := self._link.session:
                if not session.has_wildcards:
                    session.subscribe(
                        commands.topics_for(self._topics, mirror.lights, self._groups())
                    )
                self._publisher.publish_changes(session)
                self._publish_errors(session)
                if not session.idle.is_set():
                    await asyncio.sleep(_REPORT_INTERVAL_S)
                    await session.idle.wait()
            await self._has_news.sleep()

    def _publish_errors(self, session: Session) -> None:
        if self._errors_left_out:
            summary = f"{self._errors_left_out} more commands were refused"
            self._errors.append(as_json({"topic": "", "error": summary}))
        for payload in self._errors:
            session.publish(self._topics.of("error"), payload, retain=False)
        self._errors, self._errors_left_out = [], 0
