"""What a timing process asks of the kernel for itself."""

import ctypes
import os
import resource
import signal
from contextlib import suppress

_PR_SET_PDEATHSIG = 1
_PR_SET_TIMERSLACK = 29
_MCL_CURRENT, _MCL_ONFAULT = 1, 4
_LONGEST_RUN_US = 2_000_000

_libc = ctypes.CDLL(None)


def end_with_parent() -> None:
    """Die within three seconds of the daemon, even if stopped or stuck.

    The closed socket normally ends the process first, after it has darkened its chips.
    """
    parent = os.getppid()

    def check(*_: object) -> None:
        if os.getppid() != parent:
            signal.alarm(3)

    signal.signal(signal.SIGCONT, check)
    _libc.prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGCONT), 0, 0, 0)


def steady_the_process() -> None:
    """Take away what makes wake-ups late, as far as permissions allow."""
    _libc.prctl(_PR_SET_TIMERSLACK, ctypes.c_ulong(1), 0, 0, 0)
    _libc.mlockall(_MCL_CURRENT | _MCL_ONFAULT)
    with suppress(ValueError):
        # The kernel kills a real-time process that runs this long without sleeping.
        resource.setrlimit(resource.RLIMIT_RTTIME, (_LONGEST_RUN_US, _LONGEST_RUN_US))
