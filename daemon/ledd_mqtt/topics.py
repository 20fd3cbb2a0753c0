"""How topics are named and payloads are encoded. A name always fills one level of a topic."""

import json
import re
from collections.abc import Sequence
from typing import Any
from urllib.parse import unquote

from ledd_common.errors import InvalidArgs, LimitExceeded

ROOT = "ledd"
ONLINE, OFFLINE = "online", "offline"
MAX_PAYLOAD_BYTES = 16384  # enough for a look with 1000 colours
MAX_TOPIC_LENGTH = 2048


def identifier(name: str) -> str:
    """Spell a name in the characters that Home Assistant allows in an id, keeping it unique."""
    spelt = re.sub(rb"[^A-Za-z0-9-]", lambda found: b"_%02x" % found[0][0], name.encode())
    return spelt.decode()


def path(topic: str) -> list[str]:
    """Return the unescaped levels of a topic that follow `ledd/BOARD/`."""
    return [unquote(level) for level in topic.split("/")[2:]]


def root_of(topic: str) -> str:
    return "/".join(topic.split("/")[:2])


def _topic(*names: str) -> str:
    levels = (re.sub(r"[%/+#]", lambda found: f"%{ord(found[0]):02X}", name) for name in names)
    return "/".join((ROOT, *levels))


class Topics:
    """The topics of one board."""

    def __init__(self, board: str, shared: Sequence[str], prefix: str, birth_topic: str) -> None:
        self.board, self.shared = board, shared
        self.board_id = f"{ROOT}-{identifier(board)}"
        self.status = self.of("status")
        self.discovery = f"{prefix}/device/{self.board_id}/config"
        # Home Assistant's birth topic is a setting of its own, and does not follow the prefix.
        usual_births = sorted({"homeassistant/status", f"{prefix}/status"})
        self.births = [birth_topic] if birth_topic else usual_births
        # These cover the board's own reports too, which shows what an earlier run left behind.
        filters = [f"{root}/#" for root in self.of_every_name()]
        self.subscriptions = [*filters, self.discovery, *self.births]

    def of(self, *names: str) -> str:
        """Return the topic with these levels under the board's own name."""
        return _topic(self.board, *names)

    def of_every_name(self, *names: str) -> list[str]:
        """Return that topic, and its counterpart under each shared name."""
        return [_topic(board, *names) for board in (self.board, *self.shared)]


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
