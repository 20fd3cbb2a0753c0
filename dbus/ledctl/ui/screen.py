"""Takes over the whole terminal for a live view, and restores it afterwards."""

import os
import signal
import termios
import tty
from contextlib import suppress
from select import select
from typing import Any, Self

_STDIN, _STDOUT = 0, 1
_ENTER = b"\x1b[?1049h\x1b[?25l\x1b[?7l"  # the alternate screen, with no cursor and no wrapping
_LEAVE = b"\x1b[?7h\x1b[?25h\x1b[?1049l"
_HOME, _CLEAR_LINE, _CLEAR_BELOW = "\x1b[H", "\x1b[K", "\x1b[J"


def _in_background() -> bool:
    try:
        return os.tcgetpgrp(_STDIN) != os.getpgrp()
    except OSError:
        return False


class Screen:
    def __enter__(self) -> Self:
        self._saved_modes: Any = None  # None unless we read the keyboard
        self.keys = b""  # those that ended the last wait
        self.needs_redraw = True  # also after a change of size, or a pause
        self._lines: list[str] = []
        self._signal_pipe, writer = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
        signal.set_wakeup_fd(writer)
        signal.signal(signal.SIGWINCH, lambda *_: None)
        signal.signal(signal.SIGTSTP, self._pause)
        self._take()
        return self

    def __exit__(self, *_: object) -> None:
        self._give_back()

    def _take(self) -> None:
        if os.isatty(_STDIN) and not _in_background():
            self._saved_modes = termios.tcgetattr(_STDIN)
            tty.setcbreak(_STDIN, termios.TCSANOW)
        os.write(_STDOUT, _ENTER)

    def _give_back(self) -> None:
        with suppress(OSError, termios.error):  # the terminal may have closed
            if self._saved_modes:
                termios.tcsetattr(_STDIN, termios.TCSANOW, self._saved_modes)
            os.write(_STDOUT, _LEAVE)
        self._saved_modes = None

    def _pause(self, *_: object) -> None:
        self._give_back()
        os.kill(os.getpid(), signal.SIGSTOP)
        self._take()

    def draw(self, lines: list[str]) -> None:
        if self.needs_redraw or lines != self._lines:
            print(_HOME + f"{_CLEAR_LINE}\n".join(lines) + _CLEAR_BELOW, end="", flush=True)
        self._lines, self.needs_redraw = lines, False

    def wait(self, timeout_s: float, *files: int) -> bool:
        """Wait for a key, a new size or one of the files. False if the user wants to leave."""
        self.keys = b""
        keyboard = [_STDIN] if self._saved_modes else []
        ready, _, _ = select([self._signal_pipe, *keyboard, *files], [], [], max(0, timeout_s))
        if self._signal_pipe in ready:
            os.read(self._signal_pipe, 256)
            self.needs_redraw = True
        elif _STDIN in ready:
            self.keys = keys = os.read(_STDIN, 256)
            # A function key sends an escape sequence, which may contain a "Q".
            return bool(keys) and (keys.startswith(b"\x1b") or b"q" not in keys.lower())
        return True
