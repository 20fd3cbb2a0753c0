"""Each file in examples/ does on the demo board what it says, and so does scripts/demo."""

import configparser
import os
import re
import shlex
import signal
import sys
import time
from contextlib import closing, contextmanager

import pytest

from support.boards import ROOT, cat
from support.live import BIN, eventually
from support.rules import Rules, Systemd, write_supply

EXAMPLES = ROOT / "examples"


def setting(path, key):
    return re.search(rf"(?m)^{key}=(.*)", path.read_text().replace("\\\n", " "))[1]


def command_of(unit):
    return shlex.split(setting(unit, "ExecStart").replace("$$", "$").replace("%%", "%"))


def drop_in(demo, name):
    (demo.folder / "ledd.d").mkdir()
    (demo.folder / "ledd.d" / name).write_text((EXAMPLES / name).read_text())
    assert demo.try_ctl("reload").stderr == ""


def replace(path, text):
    path.with_suffix(".next").write_text(f"{text}\n")
    path.with_suffix(".next").replace(path)


@contextmanager
def pipeline(demo, *command, **env):
    script = demo.spawn(command, env, start_new_session=True)
    try:
        yield
    finally:
        os.killpg(script.pid, signal.SIGTERM)
    eventually(lambda: demo.json("claims") == [])


def test_the_recipes_quote_their_files():
    page = (ROOT / "docs/recipes.md").read_text()
    quoted = re.findall(r"(?ms)\(\.\./examples/([^)]+)\)\n\n```\w+\n(.*?)^```", page)
    assert len(quoted) == page.count("```") / 2
    for name, text in quoted:
        assert (EXAMPLES / name).read_text() == text, name


def run_template(demo, key, failed_unit, **settings):
    """Run the unit that failed-unit.conf names under this key, as systemd would."""
    template = ROOT / "systemd" / setting(EXAMPLES / "failed-unit.conf", key).replace("%n", "")
    variables = "".join(re.findall(r"(?m)^Environment=(.*)", template.read_text()))
    env = dict(pair.split("=", 1) for pair in shlex.split(variables))
    line = setting(template, "ExecStart").replace("@BINDIR@", str(BIN))
    line = line.replace("$$", "$").replace("%%", "%").replace("%i", failed_unit)
    assert demo.run("sh", "-c", line, env=env | settings).stderr == ""


def test_a_failed_unit(demo):
    for key, color in (("OnFailure", "red"), ("Wants", "teal")):
        run_template(demo, key, "backup.service")
        assert demo.json("get", "status")["color"] == color


def test_a_failed_unit_can_hold_a_scene(demo):
    run_template(demo, "OnFailure", "backup.service", LEDD_SCENE="alert")
    assert [(c["name"], c["scene"]) for c in demo.json("claims")] == [("backup.service", "alert")]
    assert demo.json("get", "status")["pattern"] == "alarm"


def test_failed_units_whose_long_names_begin_alike_are_told_apart(demo):
    first, second = (f"backup@{'x' * 100}{number}.service" for number in (1, 2))
    run_template(demo, "OnFailure", first)
    run_template(demo, "OnFailure", second)
    run_template(demo, "Wants", first)
    assert demo.json("get", "status")["color"] == "red"
    run_template(demo, "Wants", second)
    assert demo.json("get", "status")["color"] == "teal"


def test_the_battery(demo):
    replace(capacity := demo.folder / "capacity", 100)
    with pipeline(demo, EXAMPLES / "battery.sh", capacity, EVERY="0.1"):
        for percent, color in ((100, "#00ff00"), (50, "#ffff00"), (0, "#ff0000")):
            replace(capacity, percent)
            eventually(lambda color=color: demo.json("get", "status")["color"] == color)


def test_the_progress_bar(demo):
    feed = f"(echo 10; echo 75; sleep 60) | {EXAMPLES / 'progress.sh'}"
    with pipeline(demo, "sh", "-c", feed):
        eventually(lambda: demo.json("get", "bar")["fill"] == 75)
        assert demo.json("get", "bar")["color"] == "dodgerblue"
    assert demo.json("get", "bar")["fill"] == 100


def test_the_battery_gauge(demo):
    rules = Rules(demo)
    write_supply(rules.sysfs, "cell", type="Battery", capacity=50)
    rules.start((EXAMPLES / "gauge.toml").read_text()).expect("gauge")
    assert [demo.json("get", "bar")[key] for key in ("color", "fill")] == ["yellow", 50]
    write_supply(rules.sysfs, "cell", capacity=0)
    eventually(lambda: [demo.json("get", "bar")[key] for key in ("color", "fill")] == ["red", 0])


def test_the_recipes_that_are_rules_work_together(demo):
    def status(key):
        return demo.json("get", "status")[key]

    rules = Rules(demo)
    now = time.gmtime()
    rules.env["TZ"] = f"LOCAL+{(now.tm_hour - 23) % 24}:{now.tm_min}"  # in which it is 23:00
    write_supply(rules.sysfs, "cell", type="Battery", capacity=50)
    names = ("failed-unit", "battery", "night")
    with closing(Systemd(demo.address)) as systemd:
        rules.start("".join((EXAMPLES / f"{name}.toml").read_text() for name in names))
        rules.expect("battery", "night")
        assert status("color") == "yellow"
        eventually(lambda: demo.peer.call("Sample", "s", "status")[0]["target_brightness"][1] == 12)
        systemd.set_unit("backup.service", "failed")
        eventually(lambda: (status("color"), status("pattern")) == ("red", "blink"))


def test_the_ready_files_suit_the_demo_board(demo):
    for path in (ROOT / "config/rules").glob("*.toml"):
        result = demo.run(BIN / "ledd-rules", "--check", "--config", path)
        # The machine that runs this test may well lack a battery or a sensor.
        lines = [line for line in result.stdout.splitlines() if "cannot be read here" not in line]
        notes = [line for line in lines if "note" in line]
        assert (result.returncode, result.stderr, notes) == (0, "", [])


def test_activity(demo):
    def lit():
        return demo.peer.call("Sample", "s", "keys")[0]["brightness"][1] == 100

    replace(counters := demo.folder / "stat", "  1 2")
    with pipeline(demo, EXAMPLES / "activity.sh", counters):
        eventually(lambda: replace(counters, f"  1 {time.monotonic_ns()}") or lit())
        eventually(lambda: not lit())


def test_the_sunrise_holds_its_last_step(demo):
    drop_in(demo, "sunrise.toml")
    command = command_of(EXAMPLES / "sunrise.service")
    demo.run(*command)
    assert 0 <= demo.peer.call("Sample", "s", "desk")[0]["brightness"][1] < 2
    demo.run(*command, "--period", "300ms", "--wait")
    desk = demo.json("get", "desk")
    assert [desk[key] for key in ("on", "color", "brightness")] == [True, "4000K", 100]


def test_night_dimming(demo):
    for hour, dimmer in ((22, 30), (7, 100), (6, 30), (21, 100), (0, 30)):
        now = time.gmtime()
        zone = f"LOCAL+{(now.tm_hour - hour) % 24}:{now.tm_min}"  # in which it is just that hour
        demo.run(*command_of(EXAMPLES / "night-dimmer.service"), env={"TZ": zone})
        lights = demo.json("list")["lights"]
        assert {light["dimmer"] for light in lights} == {dimmer}
        assert [light["name"] for light in lights if light["on"]] == ["status", "power"]


def test_no_example_calls_ledctl_by_the_name_that_ledmon_has_too():
    for example in EXAMPLES.glob("*.*"):
        if example.suffix != ".py":  # Python imports the library of that name.
            assert not re.search(r"(?<![/\w])ledctl ", example.read_text()), example


def test_systemd_takes_the_units(live):
    for unit in [*EXAMPLES.glob("*.service"), *EXAMPLES.glob("*.timer")]:
        text = unit.read_text().replace("ExecStart=leddctl", f"ExecStart={BIN}/leddctl")
        (live.folder / unit.name).write_text(text)
    units = [*live.folder.glob("*.service"), *live.folder.glob("*.timer")]
    result = live.run("systemd-analyze", "verify", *units)
    assert (len(units), result.returncode, result.stderr) == (4, 0, "")


def test_the_keys(demo):
    lines = (EXAMPLES / "keys.conf").read_text().splitlines()[1:]
    *steps, next_scene = (line.split(None, 2)[2] for line in lines)
    demo.set("backlight", brightness=70)
    for command, brightness in zip(steps, (80, 82, 72, 70), strict=True):
        demo.run("sh", "-c", command)
        assert demo.json("get", "backlight")["brightness"] == brightness
    demo.run("sh", "-c", next_scene)
    assert demo.json("list")["active_scene"] == "work"


def test_the_notifier_example(demo):
    notifier = demo.spawn([sys.executable, EXAMPLES / "notifier.py"])
    light = lambda: demo.peer.objects()["/org/ledd1/light/status"]["org.ledd1.Light"]  # noqa: E731
    eventually(lambda: light()["Color"] == ("s", "blue"))
    assert (notifier.wait(20), light()["Color"]) == (0, ("s", "teal"))


@pytest.mark.parametrize("tool", ["busctl", "gdbus"])
def test_the_shell_examples(demo, tool):
    demo.set("status", color="red")
    assert demo.run(EXAMPLES / f"scene-{tool}.sh").returncode == 0
    assert [demo.json("get", name)["color"] for name in ("status", "desk")] == ["teal", "2200K"]


def test_the_launcher_example(demo):
    path = EXAMPLES / "ledd-scenes.desktop"
    assert demo.run("desktop-file-validate", path).stdout == ""
    entry = configparser.ConfigParser()
    entry.read(path)
    for action in entry["Desktop Entry"]["Actions"].rstrip(";").split(";"):
        demo.run(*shlex.split(entry[f"Desktop Action {action}"]["Exec"]))
        assert demo.json("list")["active_scene"] == action


def test_the_demo_takes_a_config_of_ones_own(live):
    (live.folder / "my board.toml").write_text(cat().replace("keys", "mine"))
    demo = ROOT / "scripts/demo"
    result = live.run(demo, "my board.toml", "ledctl", "get", "mine", cwd=live.folder)
    assert (result.returncode, "mine (single)" in result.stdout) == (0, True), result.stderr
    live.config.write_text(cat("pwm_hs = 1"))
    result = live.run(demo, "--config", live.config, "true")
    assert (result.returncode, 'did you mean "pwm_hz"' in result.stderr) == (1, True)


def test_the_demo_shows_a_rule_at_work(live):
    result = live.run(ROOT / "scripts/demo")
    assert (result.returncode, "rule charging" in result.stdout) == (0, True), result.stderr
