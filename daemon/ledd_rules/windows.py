"""Windows of local time, and how people write them."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

from ledd_common.text import quote, unknown
from ledd_rules.facts import CLOCK, Fact

DAY_S = 24 * 3600
DAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")  # as datetime.weekday() counts
EVERY_DAY = frozenset(range(7))

_FULL_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_WORDS = {"weekday": "mon-fri", "weekend": "sat-sun", "daily": "mon-sun"}
_TIME_WORDS = {"noon": "12:00", "midnight": "0:00"}
_RANGE = re.compile(r"\.\.+|[-–—−]|\b(?:to|until)\b")
_TIME = re.compile(r"([0-9]{1,2})(?:[:.h]?([0-5][0-9])(?::([0-5][0-9]))?|h)? ?(?:([ap])\.?m\.?)?")
_EXAMPLE = 'write a start and an end, such as "22:00-07:00"'


def _second_of_day(local: datetime) -> int:
    return local.hour * 3600 + local.minute * 60 + local.second


class Window(NamedTuple):
    """From a start to an end, which is excluded. An end before the start is on the next day.

    So is all of a window that starts at 24:00.
    """

    start_s: int = 0
    end_s: int = DAY_S
    days: frozenset[int] = EVERY_DAY  # those on which it starts
    fact: Fact = CLOCK

    def is_met(self, reading: datetime, was_met: bool = False) -> bool:
        now_s, today = _second_of_day(reading), reading.weekday()
        if self.start_s < self.end_s:
            return self.start_s <= now_s < self.end_s and today in self.days
        if now_s >= self.start_s:
            return today in self.days
        yesterday = (today - 1) % 7
        return now_s < self.end_s and yesterday in self.days


def seconds_to_next_check(local: datetime, windows: Iterable[Window]) -> int:
    """Until a window starts or ends, or else the next minute.

    No timer tells of DST or of a new time zone, so the clock is read every minute.
    """
    now_s = _second_of_day(local)
    edges_s = [edge_s for window in windows for edge_s in (window.start_s, window.end_s)]
    return min([60 - local.second, *((edge_s - now_s) % DAY_S or DAY_S for edge_s in edges_s)])


def parse_window(text: str) -> Window:
    ends = [end.strip() for end in _RANGE.split(_plain(text))]
    if len(ends) > 2 and re.search("[,;]", text):
        raise ValueError(f'{quote(text)} is several windows; write a list as ["a", "b"]')
    if len(ends) != 2:
        raise ValueError(f"{quote(text)} is not a window of time; {_EXAMPLE}")
    start, end = ends
    start_s, end_s = _parse_time(start), _parse_time(end)
    if start_s == end_s:
        raise ValueError(f'{quote(text)} ends when it starts; for all day, write "00:00-24:00"')
    if _is_ambiguous(start, end):
        raise ValueError(
            f"{quote(text)} is ambiguous; give am or pm at both ends, "
            'or two digits for each hour, as in "09:00-17:00"'
        )
    return Window(start_s, end_s or DAY_S)


def _is_ambiguous(start: str, end: str) -> bool:
    """Whether it may be meant on a 12-hour clock, as "9-5" and "1pm-5" are, with another result."""
    if _has_am_or_pm(end):
        return _may_lack_am_or_pm(start)
    if not _may_lack_am_or_pm(end):
        return False
    is_twelve_hour = _has_am_or_pm(start) or start in _TIME_WORDS
    # "11:00-10:00" is left alone, as the 24-hour clock has no other way to write it.
    is_twelve_hour |= _may_lack_am_or_pm(start) and bool(re.match(r"[1-9]\b", end))
    length_s = (_parse_time(end) - _parse_time(start)) % DAY_S
    return is_twelve_hour and length_s > DAY_S / 2


def _has_am_or_pm(time: str) -> bool:
    return time.rstrip(".").endswith("m")


def _may_lack_am_or_pm(time: str) -> bool:
    return bool(re.match(r"([1-9]|1[0-2])\b", time)) and not _has_am_or_pm(time)


def _parse_time(text: str) -> int:
    if found := _TIME.fullmatch(_TIME_WORDS.get(text, text)):
        hours, minutes, seconds = (int(part or 0) for part in found.groups()[:3])
        half_of_day = found[4]
        is_possible = half_of_day is None or 1 <= hours <= 12
        if half_of_day:
            hours = hours % 12 + (12 if half_of_day == "p" else 0)
        total_s = hours * 3600 + minutes * 60 + seconds
        if is_possible and total_s <= DAY_S:
            return total_s
    raise ValueError(f"{quote(text)} is not a time of day; {_EXAMPLE}")


def parse_days(text: str) -> frozenset[int]:
    """The days in "Sat", "Mon..Fri", "Fri..Mon", or a list of these, such as "Mon, Wed"."""
    days: set[int] = set()
    ranges = re.sub(rf"\s*(?:{_RANGE.pattern})\s*", "-", _plain(text)).strip(",;")
    for part in re.split(r"(?:[\s,;/&+]|\band\b)+", ranges):
        ends = _DAY_WORDS.get(part.removesuffix("s"), part).split("-")
        if len(ends) > 2:
            raise ValueError(f'{quote(text)} is not a range of days such as "Mon..Fri"')
        first, last = _parse_day(ends[0]), _parse_day(ends[-1])
        days.update((first + later) % 7 for later in range((last - first) % 7 + 1))
    return frozenset(days)


def _parse_day(text: str) -> int:
    word = text.strip(" .")
    for day, name in enumerate(_FULL_NAMES):
        if len(word) >= 2 and f"{name}s".startswith(word):
            return day
    raise ValueError(unknown("day", word, DAY_NAMES))


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip().lower()
