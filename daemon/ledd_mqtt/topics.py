"""How topics are named and payloads are encoded. A name always fills one level of a topic."""

import json
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from urllib.parse import unquote

from ledd_common.errors import InvalidArgs, LimitExceeded

ROOT = "ledd"
ONLINE, OFFLINE = "online", "offline"
MAX_PAYLOAD_BYTES = 16384  # enough for a look with 1000 colours
MAX_TOPIC_LENGTH = 2048


def escape(name: str) -> str:
    """Make a name fit to be one level of a topic."""
    return re.sub(r"[%/+#]", lambda found: f"%{ord(found[0]):02X}", name)


def identifier(name: str) -> str:
    """Spell a name in the characters that Home Assistant allows in an id, keeping it unique."""

    def spell(found: re.Match[bytes]) -> bytes:
        return b"_" + found[0].hex().encode()

    return re.sub(rb"[^A-Za-z0-9-]", spell, name.encode()).decode()


def path(topic: str) -> list[str]:
    """Return the unescaped levels of a topic that follow `ledd/BOARD/`."""
    return [unquote(level) for level in topic.split("/")[2:]]


@dataclass(frozen=True)
class Topics:
    """The topics of one board."""

    board: str
    shared: tuple[str, ...] = ()
    discovery_prefix: str = "homeassistant"
    birth_topic: str = ""

    def of(self, *names: str) -> str:
        """Return the topic with these levels under the board's own name."""
        return "/".join((ROOT, *map(escape, (self.board, *names))))

    def of_every_name(self, *names: str) -> list[str]:
        """Return that topic, and its counterpart under each shared name."""
        return [Topics(board).of(*names) for board in (self.board, *self.shared)]

    @cached_property
    def board_id(self) -> str:
        return f"{ROOT}-{identifier(self.board)}"

    @cached_property
    def status(self) -> str:
        return self.of("status")

    @cached_property
    def discovery(self) -> str:
        return f"{self.discovery_prefix}/device/{self.board_id}/config"

    @cached_property
    def births(self) -> list[str]:
        """Where Home Assistant may announce that it has started.

        Its birth topic is a setting of its own, and does not follow the discovery prefix.
        """
        if self.birth_topic:
            return [self.birth_topic]
        return sorted({"homeassistant/status", f"{self.discovery_prefix}/status"})

    @property
    def subscriptions(self) -> list[str]:
        """These cover the board's own reports too, which shows what an earlier run left behind."""
        return [*(f"{root}/#" for root in self.of_every_name()), self.discovery, *self.births]


def decode_text(payload: bytes) -> str:
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise LimitExceeded(f"a payload may have {MAX_PAYLOAD_BYTES} bytes at most")
    try:
        return payload.decode("utf-8-sig").strip()
    except UnicodeDecodeError:
        raise InvalidArgs("the payload is not UTF-8") from None


def decode_object(text: str) -> dict[str, Any]:
    """Parse a JSON object. A key that is null counts as left out."""
    try:
        parsed = json.loads(text)
    except RecursionError:
        raise LimitExceeded("the payload is nested too deeply") from None
    except ValueError as error:
        raise InvalidArgs(f"the payload is not JSON: {error}") from None
    if not isinstance(parsed, dict):
        raise InvalidArgs("the payload must be a JSON object")
    return {key: value for key, value in parsed.items() if value is not None}


def as_json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))
