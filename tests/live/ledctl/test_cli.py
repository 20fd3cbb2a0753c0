"""ledctl and ledd, as a user meets them."""

import json
import os
import pty
import re
from contextlib import suppress

import pytest

from ledd.commands.install import manuals
from support.boards import ROOT, cat, ncp, pins, spanning
from support.live import BIN, eventually

DEMO = (ROOT / "config/demo.toml").read_text()


def test_arguments_as_people_type_them(demo):
    for words, key, value in [
        (["--brightness", "50%"], "brightness", 50),
        (["--brightness", "+10"], "brightness", 60),
        (["--brightness", "-10%"], "brightness", 50),
        (["--brightness=-2,5"], "brightness", 47.5),
        (["--current", "20 MA"], "brightness", 100),
        (["--brightness", "10%-"], "brightness", 90),
        (["--brightness", "5%+"], "brightness", 95),
        (["--color", "rgb(255, 0, 0)"], "color", "#ff0000"),
        (["--color", "hsl(120, 100%, 50%)"], "color", "#00ff00"),
        (["--color", "0,0,255"], "color", "#0000ff"),
        (["--color", "[255, 255, 0]"], "color", "#ffff00"),
        (["--color", "ff8800"], "color", "#ff8800"),
        (["--dimmer", "30%"], "dimmer", 30),
        (["--pattern", "flash", "--period", "1m30s"], "period_ms", 90_000),
        (["--pattern", "flash", "--repeat", "50", "--then", "Off"], "then", "off"),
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
    (1, "on desk statsu", 'no light "statsu"'),
    (1, "show wrok", 'did you mean "work"?'),
    (1, "save mine desk statsu", 'no light "statsu"'),
    (1, "stream statsu", 'no light "statsu"'),
    (2, "set keys 50", 'as in "--brightness 50"'),
    (2, "set keys off", 'as in "ledctl off keys"'),
    (2, "on desk 2700K", 'as in "--color 2700K"'),
    (2, "scene work --next", "one of the two"),
    (2, "help stauts", 'did you mean "status"?'),
    (1, "set status --color red --brightness 101", "from 0 to 100"),
    (1, "set status --current 1A", "over the max_ma"),
    (1, "scene wrok", 'did you mean "work"?'),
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
    demo.ctl("scene", "idle", "--fade", "0")
    before = demo.json("list")
    for status, words, message in BAD_INPUT:
        result = demo.try_ctl(*words.split())
        assert (result.returncode, result.stdout) == (status, ""), words
        assert message in result.stderr
        assert result.stderr.removesuffix("\n").isprintable()
    assert demo.json("list") == before


def test_a_refusal_names_the_flag_that_was_typed(demo):
    for words in [
        "claim status --for 25h",
        "claim status --priority 256",
        f"claim status --name {'n' * 65}",
        f"claim status --for 1s --label {'n' * 65}",
        "set status --color red --fade 25h",
        "set status --pattern blink --period 5ms",
        "set status --pattern blink --period 25h",
        "set status --pattern blink --repeat 1.5",
        "set status --pattern blink --repeat 1 --then never",
        "set status --pattern blink --then off",
        "set status --brightness 101",
        "set status --brightness +101",
        "set status --brightness 5 --current 5",
        "set status --current 2A",
        "set status --dimmer 0",
        "toggle status --fade 25h",
        "scene work --fade 25h",
        "stream status --priority 256",
        "identify status --brightness 101",
        "identify status --for 25h",
        "trace --for 31s",
        "trace --for 0",
    ]:
        result = demo.try_ctl(*words.split())
        assert result.returncode and words.split()[-2] in result.stderr, (words, result.stderr)
        assert not re.search(r"_(ms|ma|step)\b", result.stderr), result.stderr


def test_several_targets_and_on_with_options(demo):
    demo.ctl("on", "desk", "--color", "red", "logo", "--brightness", "20")
    lights = demo.json("get", "desk", "logo")
    assert [(x["on"], x["color"], x["brightness"]) for x in lights] == [(True, "red", 20)] * 2
    demo.ctl("toggle", "keys", "logo")
    assert [(x["name"], x["on"]) for x in demo.json("get", "case")] == [
        ("status", True),
        ("keys", False),
        ("logo", False),
    ]


def test_saving_some_lights_keeps_the_others_in_the_scene(demo):
    demo.set("desk", color="red")
    demo.ctl("save", "mine")
    before = demo.json("show", "mine")
    demo.set("desk", color="blue")
    demo.set("keys", brightness=3)
    demo.ctl("save", "mine", "desk")
    after = demo.json("show", "mine")
    assert after.pop("desk")["color"] == "blue"
    assert after == {light: look for light, look in before.items() if light != "desk"}
    demo.ctl("forget", "mine")


def test_waiting_for_a_light_that_cannot_show_fails(live):
    live.start(cat(), "--simulate")
    live.ctl("inject", live.json("get", "keys")["chip"], "nak")
    for words in ("set keys --brightness 33", "claim keys --brightness 77 --for 300ms"):
        result = live.try_ctl(*words.split(), "--wait")
        assert (result.returncode, "keys cannot show it" in result.stderr) == (1, True), words
    assert live.json("get", "keys")["brightness"] == 33


def test_scenes_are_shown_saved_in_part_and_stepped_through(demo):
    demo.set("desk", color="red", brightness=20)
    demo.ctl("save", "reading", "desk")
    assert list(demo.json("show", "reading")) == ["desk"]
    assert re.search(r"desk .* red 20%", demo.ctl("show", "reading"))
    assert re.search(r"keys +500ms +.*90% breathe every 1.5s", demo.ctl("show", "party"))
    scenes = demo.json("list")["scenes"]
    demo.ctl("scene", scenes[-2])
    demo.set("keys", brightness=3)
    assert [demo.ctl("scene", "--next").strip() for _ in "12"] == [scenes[-1], scenes[0]]


def test_a_fade_under_way_is_reported(live):
    live.start(cat(), "--simulate").ctl("set", "keys", "--brightness", "100", "--fade", "30m")
    for words in (["get", "keys"], ["list"], ["status"]):
        assert re.search(r" [0-4][.\d]*% (→|->) 100% in (29m|30m)", live.ctl(*words)), words
    fade = live.json("get", "keys")["fade"]
    assert fade["brightness"] < 5 and fade["target_brightness"] == 100
    assert 29 * 60_000 < fade["fade_ms"] <= 30 * 60_000
    assert live.json("get", "status")["fade"] is None


def test_a_light_on_several_chips_is_shown_with_each_of_them(live):
    wiring = {
        "red": ('driver = "pwm"\npwmchip = 0', 0),
        "green": ('driver = "pwm"\npwmchip = 1', 0),
    }
    wiring["blue"] = ('driver = "cat3626"\nbus = 1', "A1")
    live.start(spanning(wiring), "--simulate").ctl("set", "l", "--color", "lime")
    assert " red,green,blue " in live.ctl("list")
    places = re.findall(r"Chip: +(.*)", live.ctl("get", "l"))
    assert places == ["red, 0 (red)", "green, 0 (green)", "blue, A1 (blue)"]
    assert live.json("get", "l")["channel_chips"] == ["red", "green", "blue"]
    assert re.search(r"^l +green +0 +100", live.ctl("trace", "--for", "50ms"), re.MULTILINE)
    assert live.ctl("identify", "l", "--for", "10ms").splitlines() == [
        "l: channel 0 of red, which should be red",
        "l: channel 0 of green, which should be green",
        "l: channel A1 of blue, which should be blue",
    ]


def test_reload_prints_the_notes(live):
    live.start(cat(), "--simulate")
    assert live.try_ctl("reload").stderr == ""
    live.config.write_text(ncp(light="max_ma = 48", rref=30000))
    result = live.try_ctl("reload")
    assert result.returncode == 0 and re.match(r"ledctl: note: .*37", result.stderr)
    (note,) = live.json("reload")["notes"]
    assert f"note: {note}" in live.ctl("status") and live.json("status")["notes"] == [note]


def test_tables_keep_to_40_columns_in_the_c_locale(demo):
    demo.ctl("claim", "case", "--name", "alarm", "--pattern", "blink", "--repeat", "900")
    demo.ctl("set", "desk", "--color", "dodgerblue", "--fade", "1h")
    for words in ("list", "get all", "status", "claims", "show party", "trace --for 50ms"):
        narrow = demo.try_ctl(*words.split(), env={"COLUMNS": "40", "LC_ALL": "C"}).stdout
        assert narrow.isascii() and "\\" not in narrow, narrow
        assert 0 < max(map(len, narrow.splitlines())) <= 40, narrow


def test_help_is_a_command(live):
    assert live.ctl("help") == live.ctl("--help")
    assert live.ctl("help", "claim") == live.ctl("claim", "--help")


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
    "the limit is 1024": f"[light.{'x' * 500_000}]",
    "contains itself": "[group]\n" + "".join(f"g{n} = ['g{n + 1}', 'g0']\n" for n in range(250)),
}


@pytest.mark.parametrize("message", HUGE)
def test_a_huge_config_is_refused_within_bounds(live, message):
    live.config.write_text(HUGE[message])
    result = live.run("prlimit", f"--as={300 << 20}", "--cpu=10", *live.command("--check"))
    assert (result.returncode, message in result.stderr) == (1, True), result.stderr[-300:]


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
    demo.ctl("claim", "keys", "--name", "mail", "--brightness", "5")
    typed = ["scene even\t", "of\tbackl\t", "set logo --color dodg\t", "release ma\t"]
    os.write(ours, "\nledctl ".join([setup, *typed]).encode() + b"\nexit\n")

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
    assert (demo.json("get", "logo")["color"], demo.json("claims")) == ("dodgerblue", [])


@pytest.mark.parametrize(
    ("page", "words"),
    [
        ("ledctl.1", "--brightness N"),
        ("ledctl.1", "ledctl release disk-full"),
        ("ledd.8", "--state-dir"),
        ("ledd.toml.5", "max_ma"),
    ],
)
def test_manuals_render_cleanly(live, page, words):
    result = live.run(
        "man", "--warnings", "-l", "-", input=manuals.pages()[page], env={"LC_ALL": "C.UTF-8"}
    )
    assert (result.stderr, words in result.stdout.replace("\u2010", "-")) == ("", True)


def test_doctor_asks_for_no_hardware_of_the_simulator(demo):
    assert demo.run(BIN / "ledctl", "doctor").returncode == 0
