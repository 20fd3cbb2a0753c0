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
    assert holds(act, "trigger") == ["none [mmc0]"]
    live.ctl("set", "all", "--color", "red", "--brightness", "100", "--pattern", "none", "--wait")
    levels = [holds(led, "brightness")[0] for led in (act, *keyboards, *three, own)]
    assert levels == ["1", "1", "1", "255", "0", "0", "0"]
    assert holds(status, "multi_intensity") == ["0 0 255 255"]
    assert holds(fan, "enable") == ["0"]
    assert len(load(text.replace("\n#[", "\n[").replace("\n#ch", "\nch")).catalogue.lights) == 7


def contents(root):
    files = (path for path in (root / "devices").rglob("*") if path.is_file())
    return {path: (path.read_text(), path.stat().st_mtime_ns) for path in files}


def test_what_is_detected_changes_nothing_and_a_claim_only_borrows(live, root):
    act = make_led(root, "ACT", "timer", brightness=40, delay_on=100, delay_off=900)
    keys = make_led(root, "tpacpi::kbd_backlight", top=2, brightness=1)
    make_led(root, "0003:054C:05C4.000A:global", top=1)
    make_led(root, "mt76-phy3", "phy3tpt")
    make_led(root, "hp::hddprotect", device=None)
    for name in ("mmc0", "default-on"):
        make_led(root, name, name, device=None)
    risky = [make_led(root, "tpacpi::power"), make_led(root, "mdio:01:green:lan", device="phy")]
    (root / "devices/phy/phy_id").write_text("0x001cc916\n")
    before, text = contents(root), detect(live)
    assert text.count("could never give this one back") == len(risky)
    live.start(text)
    lights = live.json("list")["lights"]
    assert {(light["channels"][0], light["pattern"], light["follow"]) for light in lights} == {
        ("ACT", "kernel", False),
        ("tpacpi::kbd_backlight", "kernel", True),
        ("0003:054C:05C4.*:global", "kernel", False),
        ("mt76-phy*", "kernel", False),
        ("hp::hddprotect", "kernel", False),
    }
    eventually(lambda: live.json("get", "tpacpi-kbd_backlight")["brightness"] < 100)
    assert contents(root) == before

    live.ctl("claim", "all", "--pattern", "blink", "--name", "hello")
    eventually(lambda: holds(act, "trigger", "brightness") == ["none", "255"])
    eventually(lambda: holds(keys, "brightness") == ["0"])
    live.ctl("release", "hello")
    eventually(lambda: holds(act, "trigger", "brightness") == ["timer", "40"])
    eventually(lambda: holds(keys, "brightness") == ["1"])
    assert all(before[path] == now for path, now in contents(root).items() if "power" in str(path))


def test_a_backlight_steps_follows_and_says_when_it_is_absent(live, root):
    keys = make_led(root, "kbd", top=3)
    live.start(sysfs('channels = "kbd"\nfollow = true') + '[light.m]\nchip = "c"\nchannels = "x"')
    seen = []
    for step in ["up"] * 3 + ["down"] * 3:
        live.ctl("set", "l", "--brightness", step, "--wait")
        seen += holds(keys, "brightness")
    assert seen == list("123210")
    (keys / "brightness").write_text("3\n")
    eventually(lambda: live.json("get", "l")["brightness"] == 100)
    assert 'LED "x" does not exist' in live.ctl("get", "m")
    assert (live.json("get", "l")["fault"], holds(keys, "brightness")) == ("", ["3"])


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


def save(live, path):
    return live.run(BIN / "ledd", "--detect", "--save", "--config", path)


def test_saving_adds_only_what_the_config_lacks_and_changes_no_file(live, root):
    for name in ("ACT", "PWR", "input3::capslock", "tpacpi::power"):
        make_led(root, name)
    make_pwm_chip(root, "pwmchip0", "1f00098000.pwm")
    own = sysfs('channels = ["act", "input3::caps*"]').replace("light.l", "light.PWR")
    live.start(own + '[chip.kernel]\ndriver = "pwm"\npwmchip = 0\n')
    before, folder = live.config.read_text(), live.config.parent / "ledd.d"
    assert save(live, live.config).stdout.startswith(f"added to {folder}/detected.toml: pwr-2\n")
    first = (folder / "detected.toml").read_text()
    assert "nothing to add" in save(live, live.config).stdout

    make_led(root, "input9::capslock")
    make_led(root, "wlan")
    assert "detected-2.toml: wlan\n" in save(live, live.config).stdout
    assert (live.config.read_text(), (folder / "detected.toml").read_text()) == (before, first)
    live.ctl("reload")
    assert [light["name"] for light in live.json("list")["lights"]] == ["PWR", "wlan", "pwr-2"]


@pytest.mark.parametrize("leds", [[], ["ACT"]])
def test_saving_makes_a_config_where_there_is_none(live, root, leds):
    for name in leds:
        make_led(root, name)
    path = live.folder / "etc/ledd/ledd.toml"
    assert [save(live, path).returncode for _ in range(2)] == [0, 0]
    assert [file.name for file in path.parent.rglob("*.toml")] == ["detected.toml"]
    assert f"{len(leds)} light" in live.run(BIN / "ledd", "--check", "--config", path).stdout
    assert live.run(BIN / "ledd", "--check", "--config", path.with_stem("led")).returncode == 1


def test_nothing_is_saved_beside_a_config_with_a_mistake(live, root):
    make_led(root, "ACT")
    (path := live.folder / "bad.toml").write_text("[chip.c]")
    result = save(live, path)
    assert (result.returncode, "chip.c.driver" in result.stderr) == (1, True)
    assert not (live.folder / "ledd.d").exists()


def test_a_detected_led_lights_for_a_brightness_and_for_on_if_it_has_no_job(live, root):
    act, spare = make_led(root, "ACT", "mmc0"), make_led(root, "spare")
    live.start(detect(live))
    live.ctl("on", "all", "--wait")
    assert [holds(led, "brightness") for led in (act, spare)] == [["0"], ["255"]]
    assert holds(act, "trigger") == ["none [mmc0]"]
    live.ctl("set", "act", "--brightness", "100", "--wait")
    assert holds(act, "trigger", "brightness") == ["none", "255"]
