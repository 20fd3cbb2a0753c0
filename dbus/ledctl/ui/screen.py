"""The whole terminal, for the live view: taken, read from, and given back as it was."""

import os
import signal
import termios
import tty
from contextlib import suppress
from select import select
from typing import Any, Self

_ENTER, _LEAVE = b"\x1b[?1049h\x1b[?25l\x1b[?7l", b"\x1b[?7h\x1b[?25h\x1b[?1049l"


def _in_background() -> bool:
    try:
        return os.tcgetpgrp(0) != os.getpgrp()
    except OSError:
        return False


class Screen:
    def __enter__(self) -> Self:
        self._modes: Any = None  # as they were, while the keyboard is ours
        self.spoilt = True  # by a new size or a pause, so it must be drawn again
        self._woken, waker = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
        signal.set_wakeup_fd(waker)
        signal.signal(signal.SIGWINCH, lambda *_: None)
        signal.signal(signal.SIGTSTP, self._pause)
        self._take()
        return self

    def __exit__(self, *_: object) -> None:
        self._give_back()

    def _take(self) -> None:
        if os.isatty(0) and not _in_background():
            self._modes = termios.tcgetattr(0)
            tty.setcbreak(0, termios.TCSANOW)
        os.write(1, _ENTER)

    def _give_back(self) -> None:
        with suppress(OSError, termios.error):  # the terminal may have closed
            if self._modes:
                termios.tcsetattr(0, termios.TCSANOW, self._modes)
            os.write(1, _LEAVE)
        self._modes = None

    def _pause(self, *_: object) -> None:
        self._give_back()
        os.kill(os.getpid(), signal.SIGSTOP)
        self._take()

    def draw(self, lines: list[str]) -> None:
        print("\x1b[H" + "\x1b[K\n".join(lines) + "\x1b[J", end="", flush=True)
        self.spoilt = False

    def wait(self, timeout_s: float, *files: int) -> bool:
        """Wait for a key, a new size or one of the files. False if the user wants to leave."""
        keyboard = [0] if self._modes else []
        ready = select([self._woken, *keyboard, *files], [], [], max(0, timeout_s))[0]
        if self._woken in ready:
            os.read(self._woken, 256)
            self.spoilt = True
        elif 0 in ready:
            keys = os.read(0, 256)
            return bool(keys) and (keys.startswith(b"\x1b") or b"q" not in keys.lower())
        return True
