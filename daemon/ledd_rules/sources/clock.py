"""The local time, and when the windows that depend on it must be looked at again."""

import time
from collections.abc import Iterable
from datetime import datetime

from ledd_rules.windows import DAY_S, Window, second_of_day


def local_time(epoch_s: int) -> datetime:
    time.tzset()  # the time zone may have been changed
    return datetime.fromtimestamp(epoch_s)


def seconds_to_next_check(local: datetime, windows: Iterable[Window]) -> int:
    """Until a window starts or ends, or else the next minute.

    No timer tells of DST or of a new time zone, so the clock is read every minute.
    """
    now_s = second_of_day(local)
    edges_s = [edge_s for window in windows for edge_s in (window.start_s, window.end_s)]
    return min([60 - local.second, *((edge_s - now_s) % DAY_S or DAY_S for edge_s in edges_s)])
