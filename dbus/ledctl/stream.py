"""Shows lines of text, or frames, on a light, as they come."""

import json
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from itertools import count
from time import monotonic, sleep
from typing import Any

from ledctl import looks
from ledctl.errors import LeddError
from ledctl.hold import Hold
from ledctl.ui import terminal
from ledd_common import merging, units
from ledd_common.errors import InvalidArgs, LimitExceeded
from ledd_common.frames import check_length
from ledd_common.text import quote

_FRAME_S = 1 / 60
_LONGEST_LINE = 16384  # enough for a look with 1000 colours

Line = tuple[int, Mapping[str, Any]]  # its number and its look


@lru_cache(maxsize=1024)
def parse(line: str) -> Mapping[str, Any]:
    """Turn a colour, a brightness or a JSON object into a look."""
    if not line.startswith("{"):
        return looks.check(_from_word(line))
    try:
        return looks.check(json.loads(line))
    except (ValueError, RecursionError) as error:
        cause = getattr(error, "msg", "too deep")
        raise InvalidArgs(f"{quote(line)} is not JSON: {cause}") from None


def _from_word(line: str) -> dict[str, Any]:
    if not (len(line) == 6 and line.isdecimal()):  # "000080" is navy
        with suppress(ValueError):
            return dict([units.brightness(line)])
    return {"color": line}


def _valid(numbered: Iterable[tuple[bytes, int]], warn: Callable[[str], None]) -> Iterator[Line]:
    for line, number in numbered:
        try:
            if len(line) > _LONGEST_LINE:
                raise LimitExceeded(f"it is longer than {_LONGEST_LINE} bytes")
            if text := line.decode("utf-8-sig", "replace").strip():
                yield number, parse(text)
        except LeddError as error:
            warn(f"line {number}: {error}")


def _merged(lines: list[Line]) -> list[Line]:
    """Join neighbouring lines wherever one look does exactly what they would do in turn."""
    result: list[Line] = []
    for number, look in lines:
        while result and (both := merging.merged(result[-1][1], look)) is not None:
            result.pop()
            look = both
        result.append((number, look))
    return result


def _show(hold: Hold, lines: list[Line], fade_ms: float, warn: Callable[[str], None]) -> None:
    lines = [(number, {"fade_ms": fade_ms, **look}) for number, look in lines]
    # The line that takes the claim joins the claim's options, so it must not depend on the next.
    lines = _merged(lines) if hold.claim else [lines[0], *_merged(lines[1:])]
    for number, look in lines:
        try:
            hold.update(look)
        except LeddError as error:
            warn(f"line {number}: {error}")


def follow_frames(hold: Hold, file: int, size: int) -> None:
    """Show each frame of so many bytes, until the input ends or another client ends the claim."""
    unshown = b""
    while not hold.dismissed:
        if hold.wait(file):
            if not (data := os.read(file, 1 << 16)):
                break
            unshown += data
            if whole := len(unshown) - len(unshown) % size:
                hold.show(unshown[whole - size : whole])  # Any before it are already too late.
                unshown = unshown[whole:]
    _let_the_last_be_seen(hold)
    if unshown and not hold.dismissed:
        check_length(len(unshown), size)


def _let_the_last_be_seen(hold: Hold) -> None:
    if hold.claim:
        hold.settle()
        sleep(2 * _FRAME_S)


def follow(
    hold: Hold, file: int, fade_ms: float = 0, warn: Callable[[str], None] = terminal.warn
) -> None:
    """Show each line of a file descriptor until it ends, or another client ends the claim."""
    numbers, unfinished = count(1), b""
    pending: list[Line] = []
    due_s = 0.0  # Lines are shown once a frame at most.
    has_ended = False
    while not (has_ended or hold.dismissed):
        if hold.wait(file, max(0, due_s - monotonic()) if pending else None):
            has_ended = not (data := os.read(file, 1 << 16))
            *whole, unfinished = (unfinished[: _LONGEST_LINE + 1] + (data or b"\n")).split(b"\n")
            pending += _valid(zip(whole, numbers, strict=False), warn)
        if pending and (has_ended or monotonic() >= due_s) and not hold.dismissed:
            due_s = monotonic() + _FRAME_S
            _show(hold, pending, fade_ms, warn)
            pending = []
    _let_the_last_be_seen(hold)
