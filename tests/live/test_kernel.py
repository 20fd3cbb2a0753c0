"""The real programs on a folder that stands in for /sys."""

import os
import signal

import pytest

from support.boards import pwm, sysfs
from support.folders import holds, make_led, make_pwm_chip
from support.live import BIN, eventually, is_alive
from support.virtual import load


@pytest.fixture
def root(live):
    live.env |= {"LEDD_SYSFS": str(live.folder / "sys"), "RUNTIME_DIRECTORY": str(live.folder)}
    return live.folder / "sys"


def test_a_crash_loses_no_trigger_and_leaves_no_pwm_lit(live, root):
    act = make_led(root, "ACT", "mmc0", brightness=3)
    channel = make_pwm_chip(root, "pwmchip2", "1f00098000.pwm") / "pwm0"
    live.start(sysfs() + pwm().replace(".c]", ".p]").replace('"c"', '"p"').replace(".l]", ".m]"))
    live.ctl("set", "all", "--brightness", "50", "--wait")
    assert holds(act, "trigger", "brightness") == ["none", "47"]
    assert holds(channel, "period", "enable") == ["666667", "1"]
    assert int(*holds(channel, "duty_cycle")) == pytest.approx(0.1842 * 666667, rel=0.001)

    pids = [bus["pid"] for bus in live.json("status")["buses"]]
    for pid in [live.daemon.pid, *pids]:
        os.kill(pid, signal.SIGSTOP)
    for pid in [*pids, live.daemon.pid]:
        os.kill(pid, signal.SIGKILL)
    live.daemon.wait()
    eventually(lambda: not any(map(is_alive, pids)))
    assert holds(act, "trigger", "brightness") == ["none", "47"]
    result = live.run(BIN / "ledd", "--session", "--config", live.config, "--after-crash")
    assert result.returncode == 0, result.stderr
    assert holds(act, "trigger", "brightness") == ["mmc0", "3"]
    assert holds(channel, "duty_cycle") == ["0"]
    assert not list((live.folder / "leds").iterdir())


def detect(live):
    result = live.run(BIN / "ledd", "--detect")
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout


def test_what_is_detected_runs(live, root):
    act = make_led(root, "ACT", "mmc0", top=1)
    status = make_led(root, "rgb:status", colours="blue green red amber")
    keyboards = [make_led(root, f"input{n}::capslock", "kbd-capslock", top=1) for n in (3, 12)]
    three = [make_led(root, f"lp5562:{colour}:bar") for colour in ("red", "green", "blue")]
    own = make_led(root, "ledd::kbd_backlight", device="uleds")
    fan = make_pwm_chip(root, "pwmchip0", "1f0009c000.pwm") / "pwm0"
    text = detect(live)
    assert 'pwmchip = "1f0009c000.pwm"' in text
    live.start(text)
    assert {light["name"]: light["kind"] for light in live.json("list")["lights"]} == {
        "act": "single",
        "capslock": "single",
        "rgb-status": "rgb",
        "rgb-status-amber": "single",
        "lp5562-rgb-bar": "rgb",
    }
    live.ctl("set", "all", "--color", "red", "--brightness", "100", "--wait")
    levels = [holds(led, "brightness")[0] for led in (act, *keyboards, *three, own)]
    assert levels == ["1", "1", "1", "255", "0", "0", "0"]
    assert holds(status, "multi_intensity") == ["0 0 255 255"]
    assert holds(fan, "enable") == ["0"]
    assert len(load(text.replace("\n#[", "\n[").replace("\n#ch", "\nch")).catalogue.lights) == 7


ODD = ["all", "ALL", "a*", "ab", 'q"\\', "x\n[chip.y]", "\x1b[2J", " a", "grün", "\udcff", "[", "7"]


@pytest.mark.parametrize("names", [[], ODD, [f"led{n}" for n in range(600)]], ids=len)
def test_what_is_detected_passes_the_check_whatever_is_there(live, root, names):
    for number, name in enumerate(names):
        make_led(root, name)
        if number < 40:
            make_pwm_chip(root, f"pwmchip{number}", name if number % 3 else "twin", count=1)
    text = detect(live)
    assert text.replace("\n", "").isprintable()
    assert bool(load(text).catalogue.lights) == bool(names)
