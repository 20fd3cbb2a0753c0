"""ledd --check, and the doctor's use of it."""

import json

from support.boards import cat, ncp, pins

NOTED = ncp("budget_ma = 100")
LOOSE = (
    cat('budget_ma = "0.06 A"', status='balance = [1, "70%", 1]', keys='max_ma = "15,2 mA"')
    + pins(light='active_low = "yes"')
    + """
[group]
case = ["Status", "keys"]
everything = ["case", "power"]
[scene.night]
fade = "1m30s"
lights.everything = { colour = "rgb(255, 128, 0)", brightness = "20%" }
lights.keys = { brightness = 5 }
[pattern.alarm]
steps = [{ color = "ff0000", hold = "0.1s" }, { brightness = 0, fade = "1.4s" }]
"""
)


def check(live, text, *flags):
    live.config.write_text(text)
    result = live.run(*live.command("--check", *flags))
    return result.returncode, json.loads(result.stdout) if "--json" in flags else result.stdout


def test_a_note_is_listed_apart_and_refuses_nothing(live):
    status, report = check(live, NOTED, "--json")
    (note,) = report["notes"]
    assert (status, report["problems"], "chip.badge.budget_ma" in note) == (0, [], True)
    status, printed = check(live, NOTED)
    assert (status, printed.splitlines()[1:]) == (0, [f"note: {note}"])
    findings = json.loads(live.try_ctl("--json", "doctor", "--config", live.config).stdout)
    assert [finding["level"] for finding in findings if finding["text"] == note] == ["warning"]


def test_it_shows_what_it_understood(live):
    status, printed = check(live, LOOSE, "--show")
    assert status == 0
    for expected in (
        "chip front: driver cat3626, bus /dev/i2c-1, address 0x66, enable line 17 of",
        "budget 60 mA",
        "read_back 5s",
        "unused C2\n",
        "  green: channel B1, balance 0.7\n",
        "light keys: chip front, kind single, max 15.2 mA, full 15 mA\n",
        "  single: channel 4, active_low true\n",
        "group everything: status, keys, power\n",
        "scene night: fade 90s\n",
        "  keys: color #ff8000, brightness 5",
        "pattern alarm: period 1.5s\n  step 1: color #ff0000, fade 0ms, hold 100ms\n",
    ):
        assert expected in printed
    known = check(live, LOOSE, "--show", "--json")[1]["config"]
    assert (known["scenes"]["night"]["fade_ms"], known["lights"]["keys"]["full_ma"]) == (90_000, 15)
    assert list(known["patterns"]) == ["alarm"]


def test_a_config_with_a_mistake_is_not_shown(live):
    assert check(live, cat("x = 1"), "--show") == (1, "")
    assert check(live, cat("x = 1"), "--show", "--json")[1]["config"] is None
