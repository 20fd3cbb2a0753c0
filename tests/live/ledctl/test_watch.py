"""ledctl watch, on a terminal and in a pipe."""

import os
import pty
import re
import subprocess
import termios
from select import select

import pytest

from support.boards import cat
from support.live import BIN, eventually


class Terminal:
    def __init__(self, live, columns=80, **env):
        self.ours, self.theirs = pty.openpty()
        termios.tcsetwinsize(self.theirs, (24, columns))
        self.modes = termios.tcgetattr(self.theirs)
        env = {"TERM": "xterm", "NO_COLOR": "", "COLUMNS": "", "LC_ALL": "C.UTF-8", **env}
        command = [BIN / "ledctl", "--session", "watch"]
        self.watcher = live.spawn(command, env, stdin=self.theirs, stdout=self.theirs)
        self._written = b""

    def written(self):
        while select([self.ours], [], [], 0)[0]:
            self._written += os.read(self.ours, 65536)
        return self._written

    def lines(self):
        frames = re.findall(r"(?s)\x1b\[H(.*?)\x1b\[J", self.written().decode(errors="replace"))
        return re.sub(r"\x1b\[[\d;]*[mK]", "", "".join(frames[-1:])).splitlines()

    def await_text(self, text):
        eventually(lambda: text in "\n".join(self.lines()))

    def leave(self):
        os.write(self.ours, b"q")
        eventually(lambda: bool(self.written()) and self.watcher.poll() == 0)
        assert self.written().endswith(b"\x1b[?25h\x1b[?1049l")
        assert termios.tcgetattr(self.theirs) == self.modes
        os.close(self.ours)
        os.close(self.theirs)


def test_it_follows_a_fade_until_q(live):
    live.start(cat(), "--simulate").set("status", color="red", brightness=100, fade_ms=30_000)
    terminal = Terminal(live)

    def reds():
        return [int(r) for r in re.findall(rb"status +\x1b\[48;2;(\d+);0;0m", terminal.written())]

    eventually(lambda: len(set(reds())) > 3)
    assert reds() == sorted(reds())
    terminal.leave()


def test_it_waits_for_a_service_that_restarts(live):
    live.start(cat(), "--simulate")
    terminal = Terminal(live)
    terminal.await_text("keys")
    live.stop()
    terminal.await_text("ledd is not running")
    live.start().ctl("claim", "keys", "--name", "mail", "--brightness", "42")
    terminal.await_text("42% [mail]")
    terminal.leave()


@pytest.mark.parametrize("locale", ["C", "C.UTF-8"])
def test_it_keeps_to_40_columns_and_to_the_locale(demo, locale):
    demo.ctl("scene", "party", "--fade", "0")
    terminal = Terminal(demo, 40, LC_ALL=locale)
    terminal.await_text("backlight")
    assert max(map(len, terminal.lines())) <= 40
    assert terminal.written().isascii() == (locale == "C")
    terminal.leave()


def test_in_a_pipe_it_prints_a_line_for_each_change_and_makes_no_call_for_it(demo):
    watcher = demo.spawn([BIN / "ledctl", "watch"], stdout=subprocess.PIPE)
    assert [watcher.stdout.readline() for _ in range(8)][:2] == [
        "scene idle\n",
        "status: teal 30% breathe\n",
    ]
    rule = "type=method_call,destination=org.ledd1"
    monitor = demo.spawn(["dbus-monitor", "--session", rule], stdout=subprocess.PIPE)
    assert any("NameLost" in line for line in monitor.stdout)
    for brightness in (5, 6):
        demo.set("keys", brightness=brightness)
        assert watcher.stdout.readline() == f"keys: {brightness}%\n"
    demo.peer.call("Reload")
    calls = []
    while "Reload" not in calls:
        calls += re.findall(r"member=(\w+)", monitor.stdout.readline())
    assert calls == ["Set", "Sync", "Set", "Sync", "Reload"]
