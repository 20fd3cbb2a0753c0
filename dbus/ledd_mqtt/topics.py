"""Where things are on the broker. A name always fills exactly one level of a topic."""

import re
from dataclasses import dataclass
from urllib.parse import unquote

ROOT = "ledd"


def level(name: str) -> str:
    return re.sub(r"[%/+#]", lambda found: f"%{ord(found[0]):02X}", name)


def identifier(name: str) -> str:
    """In the few characters that Home Assistant allows in an id. No two names share one."""
    return re.sub(rb"[^A-Za-z0-9-]", lambda found: b"_%02x" % found[0][0], name.encode()).decode()


@dataclass(frozen=True)
class Topics:
    board: str
    shared: tuple[str, ...] = ()
    discovery_prefix: str = "homeassistant"

    def of(self, *names: str) -> str:
        return "/".join((ROOT, *map(level, (self.board, *names))))

    @property
    def board_id(self) -> str:
        return f"{ROOT}-{identifier(self.board)}"

    @property
    def discovery(self) -> str:
        return f"{self.discovery_prefix}/device/{self.board_id}/config"

    @property
    def birth(self) -> str:
        return f"{self.discovery_prefix}/status"

    @property
    def subscriptions(self) -> list[str]:
        """The board's own retained messages are among them, to learn what an earlier run left."""
        trees = [f"{ROOT}/{level(name)}/#" for name in (self.board, *self.shared)]
        return [*trees, self.discovery, self.birth]


def path(topic: str) -> list[str]:
    """The names in a topic, after the board's."""
    return [unquote(each) for each in topic.split("/")[2:]]
