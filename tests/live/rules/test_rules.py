"""ledd-rules beside the real ledd: its claims, reloads, restarts and commands."""

import re
import signal
import socket
import time

import pytest

from ledd_rules import conditions
from support import wire
from support.boards import ROOT
from support.live import count_wakeups, eventually
from support.rules import Rules, write_supply

BOARD = """
[chip.front]
driver = "cat3626"
bus = 1
[light.status]
chip = "front"
red = "A1"
green = "B1"
blue = "C1"
[light.keys]
chip = "front"
channels = ["A2"]
[light.logo]
chip = "front"
channels = ["B2"]
"""


def rule(name, look, more="", target="status", when=None):
    when = f'exists = "FLAGS/{name}"' if when is None else when
    return f"[rule.{name}]\nwhen = {{ {when} }}\n{more}\nlights.{target} = {{ {look} }}\n"


def always(name, look, more="", target="status"):
    return rule(name, look, more, target, when="")


@pytest.fixture
def rules(live):
    rig = Rules(live.start(BOARD))
    yield rig
    assert "Traceback" not in rig.log()


def shown(live, light="status"):
    sample = live.peer.call("Sample", "s", light)[0]
    return sample["hex"][1], pytest.approx(sample["brightness"][1], abs=0.1)


def test_a_rule_shows_while_it_holds_is_named_and_keeps_the_users_brightness(live, rules):
    live.set("status", color="blue", brightness=30)
    beneath = live.flowing()
    rules.start(rule("alarm", 'color = "red"'))
    (rules.flags / "alarm").touch()
    rules.expect("alarm")
    assert shown(live) == ("#ff0000", 30)
    assert "rule alarm" in live.ctl("claims") and "rule alarm" in live.ctl("get", "status")
    live.set("status", brightness=70)
    assert shown(live) == ("#ff0000", 70)
    live.set("status", brightness=30)
    (rules.flags / "alarm").unlink()
    rules.expect()
    assert shown(live) == ("#0000ff", 30)
    eventually(lambda: live.flowing() == beneath)


def test_between_equals_the_later_rule_wins_whichever_began_first(live, rules):
    rules.start(rule("first", 'color = "red"') + rule("second", 'color = "lime"'))
    (rules.flags / "second").touch()
    rules.expect("second")
    (rules.flags / "first").touch()
    rules.expect("first", "second")
    assert shown(live)[0] == "#00ff00"
    live.ctl("claim", "status", "--color", "blue", "--name", "newer")
    assert shown(live)[0] == "#0000ff"


def test_a_dimmer_scales_what_is_beneath_and_not_an_alert_above(live, rules):
    live.set("all", brightness=50)
    night = always("night", "dimmer = 20", "priority = 40\nlights.logo = { dimmer = 50 }", "all")
    rules.start(night + rule("alert", "brightness = 90", "priority = 60"))
    eventually(
        lambda: [shown(live, name)[1] for name in ("status", "keys", "logo")] == [10, 10, 25]
    )
    (rules.flags / "alert").touch()
    eventually(lambda: shown(live)[1] == 90)


def test_after_waits_and_a_meter_moves_its_one_claim(live, rules):
    write_supply(rules.sysfs, "cell", type="Battery", capacity=50)
    meter = 'after = "1s"\nmeter = { of = "battery", colors = ["red", "yellow", "lime"] }'
    rules.start(rule("gauge", "brightness = 40", meter))
    began_s = time.monotonic()
    (rules.flags / "gauge").touch()
    rules.expect("gauge")
    assert time.monotonic() - began_s >= 1
    assert shown(live) == ("#ffff00", 40)
    (claim,) = rules.claims()
    write_supply(rules.sysfs, "cell", capacity=25)
    eventually(lambda: shown(live) == ("#ffa000", 40))
    assert [each["id"] for each in rules.claims()] == [claim["id"]]


def test_a_meter_colours_a_pattern_unless_every_step_has_its_own_colour(live, rules):
    steps = '[{ hold = "1h", brightness = 100 }, { hold = "1s", color = "blue" }]'
    live.config.write_text(f"{BOARD}[pattern.partly]\nsteps = {steps}\n")
    live.ctl("reload")
    write_supply(rules.sysfs, "cell", type="Battery", capacity=50)
    more = 'meter = { of = "battery", colors = "red" }\nlights.keys = { on = true }'
    rules.start(always("r", 'pattern = "partly"', more, "all")).expect("r")
    assert shown(live)[0] == "#ff0000"
    rules.reload(always("r", 'pattern = "rainbow"', more, "all"))
    eventually(lambda: "rainbow" in live.ctl("get", "status"))


def test_a_counted_pattern_plays_once_each_time_that_its_rule_begins(live, rules):
    rules.start(rule("ping", 'pattern = "blink", period = "1s", repeat = 1') + rule("other", ""))
    for _ in range(2):
        (rules.flags / "ping").touch()
        rules.expect("ping")
        rules.expect()
        (rules.flags / "other").touch()
        eventually(lambda: "other" in rules.holding())
        assert rules.holding() == {"other"}
        (rules.flags / "ping").unlink()
        (rules.flags / "other").unlink()
        rules.expect()


def test_a_reload_that_gives_one_light_a_look_of_its_own_never_uncovers_it(live, rules):
    live.set("all", brightness=100)
    night = always("night", "on = false", target="all")
    rules.start(night).expect("night")
    live.sync()
    live.peer.listen()
    rules.reload(night + "lights.keys = { on = false }")
    eventually(lambda: [claim["target"] == "" for claim in rules.claims()] == [True])
    assert not [body for _, _, body in live.peer.heard() if body[1:] and "On" in body[1]]


def test_a_reload_writes_nothing_to_a_light_whose_look_stays(live, rules):
    live.set("all", brightness=100)
    hidden, top = always("hidden", 'color = "red"'), always("top", 'color = "lime"')
    dim = always("dim", "dimmer = 100", target="keys")
    rules.start(dim + hidden + top).expect("dim", "hidden", "top")
    live.sync()
    live.peer.listen()
    since_ns = time.monotonic_ns()
    new = always("a", 'color = "blue"') + always("b", 'color = "blue"')
    for text, names in [
        (new + dim + hidden + top, "a b dim hidden top"),
        (top + dim, "top dim"),
        (top.replace("top", "renamed"), "renamed"),
    ]:
        rules.reload(text)
        rules.expect(*names.split())
    live.sync()
    assert not [body for _, _, body in live.peer.heard() if body[1:] and "Hex" in body[1]]
    assert (
        len({str(state) for at_ns, state in wire.cat3626(live.events()) if at_ns >= since_ns}) <= 1
    )
    rules.reload(always("renamed", 'color = "blue"'))
    eventually(lambda: shown(live)[0] == "#0000ff")


@pytest.mark.parametrize("bad", ["[rules.x]", "[rules"])
def test_files_with_a_mistake_outside_any_rule_are_refused_and_the_old_rules_run_on(rules, bad):
    rules.start(always("old", "") + rule("later", "")).expect("old")
    rules.reload(always("new", "") + bad)
    assert f"{rules.file}: " in rules.log() and "the old rules run on" in rules.log()
    (rules.flags / "later").touch()
    rules.expect("old", "later")


@pytest.mark.parametrize("typo", ['colr = "red"', "color = red", 'pattern = "blnk"'])
def test_a_typo_costs_only_its_rule_at_a_start_and_leaves_it_as_it_was_at_a_reload(
    live, rules, typo
):
    rules.start(always("a", typo) + always("b", "", target="keys")).expect("b")
    eventually(lambda: 'rule "a"' in rules.log())
    assert rules.run("--check").returncode == 1
    rules.reload(always("a", 'color = "red"'))
    rules.expect("a")
    rules.reload(always("a", typo) + always("c", "", target="keys"))
    rules.expect("a", "c")
    assert shown(live)[0] == "#ff0000" and "runs on as it was" in rules.log()


def test_the_narrower_target_wins_key_by_key_in_one_claim_so_no_dimmer_counts_twice(live, rules):
    live.set("all", brightness=100)
    more = 'lights.STATUS = { color = "red", dimmer = 50 }\nlights.logo = { on = false }'
    rules.start(always("r", "brightness = 40, dimmer = 50", more, "all")).expect("r")
    assert [shown(live, name)[1] for name in ("status", "keys", "logo")] == [20, 20, 0]
    assert shown(live)[0] == "#ff0000" and len(rules.claims()) == 1


def test_whatever_check_accepts_shows(live, rules):
    names = [f"{number:064}" for number in range(500)]
    live.config.write_text(
        '[chip.s]\ndriver = "ws2812"\nspi = "0.0"\npixels = 500\n'
        + "".join(f'[light.{name}]\nchip = "s"\npixels = "{int(name)}"\n' for name in names)
    )
    live.ctl("reload")

    def own_looks(count):
        return "".join(f"lights.{n} = {{ brightness = {1 + int(n) % 9} }}\n" for n in names[:count])

    text = "".join(f"[rule.r{number}]\n{own_looks(100)}" for number in range(11))
    text += always("alarm", 'color = "red"', own_looks(500), "all")
    rules.write(text)
    assert rules.run("--check").returncode == 0
    rules.start(text).expect("alarm", *(f"r{number}" for number in range(11)))
    assert [shown(live, name)[0] for name in (names[0], names[-1])] == ["#ff0000"] * 2


def test_a_rule_keeps_its_age_through_reloads_and_restarts(live, rules):
    text = always("fine", 'color = "lime"')
    rules.start(text).expect("fine")
    live.ctl("claim", "status", "--color", "red", "--name", "disk")

    def is_back_beneath(old_id):
        def ids():
            return [claim["id"] for claim in rules.claims() if claim["label"] == "rule fine"]

        eventually(lambda: ids() not in ([], [old_id]))
        assert shown(live)[0] == "#ff0000"
        return ids()[0]

    claim_id = is_back_beneath(None)
    rules.reload(text := always("first", "", target="keys") + text)
    claim_id = is_back_beneath(claim_id)
    live.stop()
    live.start()
    claim_id = is_back_beneath(claim_id)
    for stop in ("terminate", "kill"):
        time.sleep(0.2)  # for the new id to reach its record
        getattr(rules.process, stop)()
        rules.process.wait(20)
        rules.start(text)
        claim_id = is_back_beneath(claim_id)


def test_a_restart_does_not_wait_out_an_after_or_play_a_count_again(rules):
    once = always("once", 'pattern = "blink", period = "20ms", repeat = 1')
    rules.start(once + always("slow", "")).expect("slow")
    time.sleep(0.3)
    rules.process.kill()
    rules.expect()
    rules.start(once.replace("20ms", "1h") + always("slow", "", 'after = "1h"')).expect("slow")


def test_a_restart_keeps_a_passed_threshold_of_an_unless(rules):
    text = always("fine", "", "unless = { battery_below = 15 }") + always("other", "")
    write_supply(rules.sysfs, "cell", type="Battery", capacity=14)
    rules.start(text).expect("other")
    rules.process.kill()
    rules.expect()
    write_supply(rules.sysfs, "cell", capacity=16)
    rules.start(text).expect("other")
    assert '"fine" holds' not in rules.log()


def test_it_waits_for_ledd_and_puts_its_claims_back_with_their_fades_going_on(live, rules):
    live.set("status", brightness=80)
    live.stop()
    rules.start(always("night", "on = false", 'fade = "1h"'))
    eventually(lambda: "ledd is not running" in rules.log())
    live.start()
    rules.expect("night")
    assert shown(live)[1] == 80
    time.sleep(1)
    live.daemon.kill()
    live.start()
    eventually(
        lambda: [claim["look"].get("fade_ms") for claim in rules.claims()] == [("u", 3600_000)]
    )
    sample = live.peer.call("Sample", "s", "status")[0]
    assert 3500_000 < sample["remaining_ms"][1] <= 3599_000


def test_it_follows_lights_and_patterns_through_reloads_of_ledd(live, rules):
    lamp = '[light.lamp]\nchip = "front"\nchannels = ["C2"]\n'
    slow = '[pattern.slow]\nsteps = [{ brightness = 100, hold = "1s" }]\n'
    rules.start(
        always("every", "brightness = 5", "lights.status = { brightness = 9 }", "all")
        + always("fancy", 'pattern = "slow"', target="keys")
    )
    rules.expect("every")
    eventually(lambda: 'rule "fancy": no pattern "slow"' in rules.log())
    for _ in range(2):
        live.config.write_text(BOARD + lamp + slow)
        live.ctl("reload")
        rules.expect("every", "fancy")
        eventually(lambda: shown(live, "lamp")[1] == 5)
        assert shown(live)[1] == 9
        live.config.write_text(BOARD)
        live.ctl("reload")
        rules.expect("every")


def test_a_ledd_that_hangs_and_comes_back_gets_each_claim_once(live, rules):
    rules.start(always("on", "") + rule("late", "")).expect("on")
    live.daemon.send_signal(signal.SIGSTOP)
    try:
        (rules.flags / "late").touch()
        eventually(lambda: '"late" holds' in rules.log())
    finally:
        live.daemon.send_signal(signal.SIGCONT)
    eventually(lambda: len(rules.claims()) == 2)
    assert rules.holding() == {"on", "late"}


@pytest.mark.parametrize(("number", "status"), [(signal.SIGKILL, -9), (signal.SIGTERM, 0)])
def test_however_it_ends_it_leaves_no_claim(rules, number, status):
    rules.start(always("on", "")).expect("on")
    rules.process.send_signal(number)
    assert rules.process.wait(20) == status
    rules.expect()


def test_with_only_events_and_times_it_sleeps_while_others_use_the_lights(live, rules):
    when = 'time = "00:00-24:00", online = [true, false], exists = "FLAGS"'
    (rules.flags / "deep").mkdir()
    rules.start(rule("quiet", "", when=when.replace("FLAGS", "FLAGS/deep"))).expect("quiet")
    time.sleep(0.5)
    before = count_wakeups([rules.process.pid])
    for level in range(1, 10):
        live.set("keys", brightness=level)
        time.sleep(0.5)
    assert count_wakeups([rules.process.pid]) - before <= 1


def test_it_tells_systemd_that_it_is_ready_and_that_a_bad_file_is_final(live, rules):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(live.folder / "notify"))
        manager.settimeout(20)
        rules.env["NOTIFY_SOCKET"] = manager.getsockname()
        rules.start(always("on", ""))
        assert {manager.recv(999), manager.recv(999)} == {b"READY=1", b"STATUS=Holding: on"}
        rules.write("[rule")
        assert rules.run().returncode == 78


def test_a_rule_in_the_wrong_file_is_told_where_it_belongs(live):
    live.config.write_text(BOARD + always("r", ""))
    assert "rules belong in rules.toml" in live.run(*live.command("--check")).stderr


def test_check_knows_the_lights_only_when_ledd_is_there(live, rules):
    rules.write(always("r", "", target="statsu"))
    result = rules.run("--check")
    assert result.returncode == 1
    assert result.stderr.startswith(f"{rules.file}: rule.r.lights.statsu: ")
    assert 'did you mean "status"?' in result.stderr
    live.stop()
    result = rules.run("--check")
    assert result.returncode == 0 and "no mistakes; 1 rule" in result.stdout
    assert "were not checked" in result.stdout


def test_explain_gives_each_reading_and_agrees_with_the_running_service(rules):
    write_supply(rules.sysfs, "cell", type="Battery", capacity=14, status="Discharging")
    rules.start(
        rule("low", "", 'unless = { power = "charging" }', when="battery_below = 15")
        + rule("hot", "", target="statsu", when="temperature_above = 70")
        + always("slow", "", 'after = "1h"\nmeter = { of = "battery", to = 16, colors = "red" }')
    ).expect("low")
    write_supply(rules.sysfs, "cell", capacity=16)
    assert [" ".join(line.split()) for line in rules.run("--explain").stdout.splitlines()] == [
        "low: holds",
        "when battery_below = 15 yes: the battery is at 16 %",
        'unless power = "charging" no: power is battery',
        "hot: does not hold",
        "when temperature_above = 70 no: not known (no temperature sensor can be read)",
        'cannot be shown: no light "statsu"; did you mean "status"?',
        "slow: waits until its condition has held for 3600 s",
        "meter from 0 to 16 the battery is at 16 %, which gives red",
    ]


def test_explain_knows_a_passed_threshold_of_an_unless(rules):
    write_supply(rules.sysfs, "cell", type="Battery", capacity=14)
    rules.start(always("fine", "", "unless = { battery_below = 15 }") + always("other", ""))
    rules.expect("other")
    write_supply(rules.sysfs, "cell", capacity=16)
    assert "fine: does not hold" in rules.run("--explain").stdout


def test_explain_says_why_a_rule_that_holds_has_no_claim(live, rules):
    once = always("once", 'pattern = "blink", period = "20ms", repeat = 1')
    rules.write(once)
    assert rules.run("--explain").stdout.endswith("ledd-rules is not running, so no rule shows\n")
    rules.start(once + always("old", "")).expect("old")
    rules.write(once + rule("old", "") + always("new", ""))
    said = [line for line in rules.run("--explain").stdout.splitlines() if "when" not in line]
    assert said == [
        "once: holds, as it has no condition",
        "  it has no claim now; its pattern may have played already",
        "old: does not hold",
        "  but ledd-rules has a claim for it; if the files have changed, reload it",
        "new: holds, as it has no condition",
        "  but ledd-rules has no claim for it; if the files have changed, reload it",
    ]
    live.stop()
    assert rules.run("--explain").stdout.endswith("ledd is not running, so no rule shows\n")


def test_the_doctor_knows_the_files_and_the_service(live, rules):
    def said():
        return live.try_ctl("doctor").stdout.replace(str(live.folder), "")

    assert "rules" not in said()
    rules.write(always("r", "", target="statsu"))
    assert 'did you mean "status"?' in said() and "ledd-rules is not running" in said()
    rules.start(always("r", ""))
    assert "no mistakes; 1 rule" in said() and "ledd-rules is running" in said()


def test_the_manuals_rules_have_no_mistakes_and_it_has_every_condition(demo):
    page = (ROOT / "docs/rules.md").read_text()
    assert not [key for key in conditions.KEYS if f"`{key}`" not in page]
    rules = Rules(demo)
    rules.write("".join(re.findall(r"(?ms)^```toml\n(.*?)^```", page)))
    assert rules.run("--check").stdout.splitlines()[0].endswith("no mistakes; 4 rules")
