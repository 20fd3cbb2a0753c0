"""One line of the doctor's report, from ledctl itself or from "ledd --check --examine"."""

from typing import Literal, NamedTuple

Level = Literal["ok", "warning", "problem"]


class Finding(NamedTuple):
    level: Level
    topic: str
    text: str
    cure: str = ""
