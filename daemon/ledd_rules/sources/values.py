"""Polls a number or a word in a file, and how full a disk is."""

import glob
import os
import stat
from itertools import islice
from math import isfinite
from pathlib import Path

from ledd_rules import facts
from ledd_rules.facts import Fact, Unknown
from ledd_rules.sources.base import Job, real_path
from ledd_rules.sources.polling import poll

_LONGEST_FILE = 4096  # bytes, which is all that a file in /sys can hold


async def follow_value(job: Job) -> None:
    (fact,) = job.facts
    await poll(job, lambda: {fact: read(fact)}, fact.subject)


def read(fact: Fact) -> float | str | Unknown:
    try:
        path = _find(fact.subject)
        if fact.kind == facts.DISK:
            return _percent_in_use(path)
        text = _text_of(path)
        return _first_number(text) if fact.kind == facts.FILE_NUMBER else text
    except OSError as error:
        return Unknown(f"{fact.subject} cannot be read: {error.strerror}")
    except ValueError as error:
        return Unknown(f"{fact.subject} {error}")


def _find(written: str) -> Path:
    """A glob stands for a name that the kernel numbers anew at each boot, such as hwmon3."""
    path = real_path(written)
    if not facts.is_glob(written) or os.path.lexists(path):
        return Path(path)
    found = list(islice(glob.iglob(path), 2))  # noqa: PTH207
    if len(found) != 1:
        raise ValueError("matches more than one file" if found else "matches no file")
    return Path(found[0])


def _percent_in_use(path: Path) -> float:
    """As df counts it, so a disk is full when only the space reserved for root is left."""
    disk = os.statvfs(path)
    used = disk.f_blocks - disk.f_bfree
    if not used + disk.f_bavail:
        raise ValueError("is on a file system that has no size")
    return round(100 * used / (used + disk.f_bavail), 3)


def _text_of(path: Path) -> str:
    # Even to open a FIFO or a device would disturb whoever is at its other end.
    if not stat.S_ISREG(path.stat().st_mode):
        raise ValueError("is not a regular file")
    descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK | os.O_NOCTTY)
    try:
        content = os.read(descriptor, _LONGEST_FILE + 1)
    finally:
        os.close(descriptor)
    if len(content) > _LONGEST_FILE:
        raise ValueError(f"is longer than {_LONGEST_FILE} bytes, the limit")
    try:
        text = content.decode("utf-8-sig").rstrip("\0").strip()  # A device tree's text ends in 0.
    except UnicodeDecodeError:
        raise ValueError("does not hold UTF-8 text") from None
    if not text:  # as for a moment, while a script writes it
        raise ValueError("is empty")
    return text


def _first_number(text: str) -> float:
    word = text.split()[0].removesuffix("%")
    try:
        number = float.fromhex(word) if word.lower().startswith("0x") else float(word)
    except (ValueError, OverflowError):
        raise ValueError("does not begin with a number") from None
    if not isfinite(number):
        raise ValueError("does not begin with a finite number")
    return number
