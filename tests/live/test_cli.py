"""ledctl and ledd, as a user meets them."""

import configparser
import json
import os
import pty
import re
import shlex
import subprocess
import sys
from contextlib import suppress

import pytest

from ledd import manuals
from support.boards import ROOT, cat, pins
from support.live import BIN, eventually

DEMO = (ROOT / "config/demo.toml").read_text()


def test_arguments_as_people_type_them(demo):
    for words, key, value in [
        (["--brightness", "50%"], "brightness", 50),
        (["--brightness", "+10"], "brightness", 60),
        (["--brightness", "-10%"], "brightness", 50),
        (["--brightness=-2,5"], "brightness", 47.5),
        (["--current", "20 MA"], "brightness", 100),
        (["--colour", "Light Blue"], "color", "lightblue"),
        (["--color", "2700k", "--fade", "0"], "color", "2700K"),
        (["--pattern", "blink", "--period", "1,5 S"], "period_ms", 1500),
        (["--pattern", "Breathe"], "pattern", "breathe"),
        (["--pattern", "None"], "pattern", "none"),
    ]:
        demo.ctl("set", "status", *words)
        assert demo.json("get", "status")[key] == value
    for verb, on in (("toggle", False), ("TOGGLE", True), ("off", False), ("on", True)):
        assert demo.run(BIN / "leddctl", verb, "status").returncode == 0
        assert json.loads(demo.ctl("get", "status", "--json"))["on"] is on


BAD_INPUT = [
    (1, "set statsu --color red", 'no light "statsu"; did you mean "status"?'),
    (1, "set status --color red --brightness 101", "from 0 to 100"),
    (1, "set status --current 1A", "over the max_ma"),
    (1, "scene wrok", 'did you mean "work"?'),
    (1, "get case", "is a group"),
    (1, "get \x1b[2J", '"\\x1b[2J"'),
    (1, "save \udcff", "not valid UTF-8"),
    (1, "trace --svg /no/such/x.svg", "folder does not exist"),
    (2, "set status --color red --fade 5", "ambiguous"),
    (2, "set status --brightness nan", "not a number"),
    (2, "set status", "nothing to set"),
    (2, "set status --colr \x1b", "unrecognized"),
    (2, "set status red", 'as in "--color red" (see "ledctl set --help")'),
    (2, "set status --color", "needs quotes"),
    (2, "stauts", 'did you mean "status"?'),
    (2, "claim status --", "give a command"),
    (2, "", "required"),
]


def test_bad_input_gets_one_clear_line_and_changes_nothing(demo):
    before = demo.json("list")
    for status, words, message in BAD_INPUT:
        result = demo.try_ctl(*words.split())
        assert (result.returncode, result.stdout) == (status, ""), words
        assert message in result.stderr
        assert result.stderr.removesuffix("\n").isprintable()
    assert demo.json("list") == before


def test_without_a_daemon_or_a_bus(live):
    for result, message in (
        (live.try_ctl("list"), "ledd is not running on the session bus"),
        (live.run(BIN / "ledctl", "list"), "cannot reach the system bus"),
        (live.run(BIN / "ledd", "--simulate"), "cannot reach the system bus"),
        (live.run(*live.command()), "ledd.toml: cannot be read"),
    ):
        assert (result.returncode, result.stderr.count("\n")) == (1, 1)
        assert message in result.stderr


def test_check_touches_no_hardware(live):
    for text, status in ((DEMO, 0), (cat("x = 1\ny = 2"), 1)):
        live.config.write_text(text)
        result = live.run(*live.command("--check"), env=live.tapped())
        assert (result.returncode, result.stderr.count("\n")) == (status, 2 * status)
    assert not list(live.tap.iterdir())


HUGE = {
    "MiB": "#" * 2**21,
    "levels deep": "a = " + "[" * 200_000,
    "nested": "a" + ".a" * 400_000 + " = 1",
    "digits": "a = " + "9" * 500_000,
    "the limit is 256": "[pattern.p]\nsteps = [" + "{}," * 100_000 + "]",
    "the limit is 512": "".join(f"[light.l{n}]\n" for n in range(50_000)),
    "stopped after": "".join(f"k{n} = 1\n" for n in range(50_000)),
    "64 characters": f"[light.{'x' * 500_000}]",
    "contains itself": "[group]\n" + "".join(f"g{n} = ['g{n + 1}', 'g0']\n" for n in range(250)),
}


@pytest.mark.parametrize("message", HUGE)
def test_a_huge_config_is_refused_within_bounds(live, message):
    live.config.write_text(HUGE[message])
    result = live.run("prlimit", f"--as={300 << 20}", "--cpu=10", *live.command("--check"))
    assert (result.returncode, message in result.stderr) == (1, True), result.stderr[-300:]


def test_watch_moves_on_a_terminal(demo):
    demo.set("all", on=False)
    demo.set("status", color="red", brightness=100, pattern="none", fade_ms=4000)
    ours, theirs = pty.openpty()
    env = {"TERM": "xterm", "NO_COLOR": ""}
    watcher = demo.spawn([BIN / "ledctl", "watch", "--for", "1s"], env, stdout=theirs)
    os.close(theirs)
    screen = b""
    with pytest.raises(OSError):
        while True:
            screen += os.read(ours, 65536)
    os.close(ours)
    assert watcher.wait() == 0
    reds = [int(red) for red in re.findall(rb"status +\x1b\[48;2;(\d+);0;0m", screen)]
    assert len(set(reds)) > 3 and reds == sorted(reds)
    assert screen.endswith(b"\x1b[?25h\x1b[?1049l")


def test_watch_prints_a_line_for_each_change(demo):
    watcher = demo.spawn([BIN / "ledctl", "watch"], stdout=subprocess.PIPE)
    assert [watcher.stdout.readline() for _ in range(7)][:2] == [
        "scene idle\n",
        "status: teal 30% breathe\n",
    ]
    demo.set("keys", brightness=5)
    assert watcher.stdout.readline() == "keys: 5%\n"


def test_doctor_with_the_daemon_down_touches_nothing(live):
    live.config.write_text(pins().replace('"gpiochip0"', '"/dev/no-such-chip"'))
    result = live.try_ctl("--json", "doctor", "--config", live.config, env=live.tapped())
    levels = {finding["topic"]: finding["level"] for finding in json.loads(result.stdout)}
    assert (result.returncode, levels["config"], levels["device"], levels["service"]) == (
        1,
        "ok",
        "problem",
        "problem",
    )
    assert "real-time" in levels
    live.config.write_text(cat("pwm_hs = 1"))
    assert 'did you mean "pwm_hz"' in live.try_ctl("doctor", "--config", live.config).stdout
    assert not list(live.tap.iterdir())


def test_doctor_finds_nothing_wrong_with_a_working_board(live):
    live.start(pins())
    result = live.try_ctl("doctor", env=live.tapped())
    assert (result.returncode, "pins is working" in result.stdout) == (0, True), result.stdout


@pytest.mark.parametrize("shell", ["bash", "zsh", "fish"])
def test_completion_has_live_names(demo, shell):
    script = demo.folder / "completion"
    script.write_text(demo.ctl("completion", shell))
    setup = {
        "bash": f"source {script}",
        "zsh": f"autoload compinit; compinit -uD; source {script}",
        "fish": f"source {script}",
    }[shell]
    flags = {"bash": ["--norc"], "zsh": ["-f"], "fish": ["--no-config"]}[shell]
    ours, theirs = pty.openpty()
    env = {"TERM": "dumb", "HOME": str(demo.folder)}
    terminal = demo.spawn(
        ["setsid", "-cw", shell, *flags, "-i"], env, stdin=theirs, stdout=theirs, stderr=theirs
    )
    os.close(theirs)
    os.set_blocking(ours, False)
    os.write(ours, f"{setup}\nledctl scene even\t\nledctl of\tbackl\t\nexit\n".encode())

    def finished():
        with suppress(OSError):
            os.read(ours, 65536)
        return terminal.poll() is not None

    eventually(finished, 60)
    os.close(ours)
    assert (demo.json("get", "desk")["color"], demo.json("get", "backlight")["on"]) == (
        "2200K",
        False,
    )


@pytest.mark.parametrize(
    ("page", "words"),
    [("ledctl.1", "--brightness"), ("ledd.8", "--state-dir"), ("ledd.toml.5", "max_ma")],
)
def test_manuals_render_cleanly(live, page, words):
    result = live.run(
        "man", "--warnings", "-l", "-", input=manuals.pages()[page], env={"LC_ALL": "C.UTF-8"}
    )
    assert (result.stderr, words in result.stdout.replace("\u2010", "-")) == ("", True)


def test_the_notifier_example(demo):
    notifier = demo.spawn([sys.executable, ROOT / "examples/notifier.py"])
    light = lambda: demo.peer.objects()["/org/ledd1/light/status"]["org.ledd1.Light"]  # noqa: E731
    eventually(lambda: light()["Color"] == ("s", "blue"))
    assert (notifier.wait(20), light()["Color"]) == (0, ("s", "teal"))


@pytest.mark.parametrize("tool", ["busctl", "gdbus"])
def test_the_shell_examples(demo, tool):
    demo.set("status", color="red")
    assert demo.run(ROOT / f"examples/scene-{tool}.sh").returncode == 0
    assert [demo.json("get", name)["color"] for name in ("status", "desk")] == ["teal", "2200K"]


def test_the_launcher_example(demo):
    path = ROOT / "examples/ledd-scenes.desktop"
    assert demo.run("desktop-file-validate", path).stdout == ""
    entry = configparser.ConfigParser()
    entry.read(path)
    for action in entry["Desktop Entry"]["Actions"].rstrip(";").split(";"):
        demo.run(*shlex.split(entry[f"Desktop Action {action}"]["Exec"]))
        assert demo.json("list")["active_scene"] == action


def test_doctor_asks_for_no_hardware_of_the_simulator(demo):
    assert demo.run(BIN / "ledctl", "doctor").returncode == 0
