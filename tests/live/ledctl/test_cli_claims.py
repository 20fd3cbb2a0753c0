"""ledctl claim, claims, release, stream and identify, also while the service is away."""

import json
import signal
import subprocess
from itertools import compress, groupby, product
from math import nan

import pytest

from ledctl import Client, LeddError, looks
from ledd.lights.look import parse_look
from ledd_common.errors import InvalidArgs, LimitExceeded
from support import wire
from support.boards import cat
from support.live import BIN, eventually

PIPES = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)


def start(live, *words):
    return live.spawn([BIN / "ledctl", "--session", *words], **PIPES)


def shown(live, key, light="status"):
    return live.peer.objects()[f"/org/ledd1/light/{light}"]["org.ledd1.Light"][key][1]


def send(process, text):
    process.stdin.write(text)
    process.stdin.flush()


def test_a_named_claim_lasts_until_it_is_released(demo):
    demo.ctl("claim", "status", "--name", "disk", "--color", "orange")
    demo.ctl("claim", "status", "--name", "disk", "--color", "red", "--pattern", "blink")
    (claim,) = demo.json("claims")
    assert (claim["name"], claim["detached"], claim["showing"]) == ("disk", True, ["status"])
    assert claim["look"]["color"] == shown(demo, "Color") == "red"
    assert claim["label"] == "" != claim["program"] and "ledctl" not in claim["program"]
    assert "disk" in demo.ctl("claims") and "disk" in demo.ctl("get", "status")
    assert [demo.json("release", "disk")["released"] for _ in "12"] == [True, False]
    assert (shown(demo, "Color"), demo.ctl("claims")) == ("teal", "No claims.\n")


def test_a_claim_for_a_time_is_released_by_its_id(demo):
    claim = demo.json("claim", "status", "--color", "red", "--for", "1h")
    demo.ctl("release", str(claim["id"]))
    assert shown(demo, "Color") == "teal"


def test_what_is_hidden_says_so(demo):
    demo.ctl("claim", "status", "--name", "alarm", "--color", "red", "--priority", "200")
    for words in ("set case --color blue", "off status", "toggle case", "scene work"):
        result = demo.try_ctl(*words.split())
        assert result.returncode == 0
        assert 'the change to status is hidden until the claim "alarm" ends' in result.stderr
    assert demo.json("on", "case")["hidden"] == {"status": "alarm"}
    assert "hides this one on status;" in demo.try_ctl("claim", "case", "--for", "1s").stderr
    assert demo.try_ctl("on", "desk").stderr == ""


def test_a_command_runs_without_the_service_and_gets_its_light_each_time_it_is_back(live):
    job = start(live, "claim", "status", "--color", "red", "--", "sh", "-c", "echo go; cat; exit 7")
    assert job.stdout.readline() == "go\n"
    assert "going on without the light: ledd is not running" in job.stderr.readline()
    for _ in range(2):
        live.start(cat(), "--simulate")
        eventually(lambda: shown(live, "Color") == "red")
        live.stop()
    live.start()
    eventually(lambda: shown(live, "Holder") == "sh")
    assert shown(live, "GivenHolder") == ""
    job.communicate("")
    assert (job.returncode, shown(live, "On")) == (7, False)


def test_a_claim_that_waits_outlasts_a_restart_but_needs_the_service_at_first(live):
    assert live.try_ctl("claim", "status", "--color", "red").returncode == 1
    live.start(cat(), "--simulate")
    job = start(live, "--json", "claim", "status", "--color", "red", "--name", "n", "--wait")
    assert json.loads(job.stdout.readline())["id"]
    live.stop()
    live.start()
    eventually(lambda: shown(live, "Color") == "red")
    live.ctl("release", "n")
    assert job.wait(20) == 0


def test_a_command_runs_without_a_bus_and_beside_a_service_that_hangs(live):
    command = ["claim", "status", "--color", "red", "--", "echo", "ran"]
    assert live.run(BIN / "ledctl", *command).stdout == "ran\n"
    live.start(cat(), "--simulate").daemon.send_signal(signal.SIGSTOP)
    result = live.try_ctl(*command)
    live.daemon.send_signal(signal.SIGCONT)
    assert (result.returncode, result.stdout) == (0, "ran\n")
    eventually(lambda: live.json("claims") == [])


def test_a_mistake_is_refused_before_the_command_runs(live):
    def refused(words):
        result = live.try_ctl("claim", *words.split(), "--", "echo", "ran")
        assert (result.returncode, result.stdout) == (1, ""), words
        return result.stderr

    for words in ("--color rde", "--brightness 101", "--priority 256", "--for 25h", "--repeat 2"):
        assert "not running" not in refused(f"status {words}")
    live.start(cat(), "--simulate")
    assert 'did you mean "status"' in refused("statsu --color red")
    assert 'did you mean "blink"' in refused("status --pattern blnk")


def test_a_claim_that_was_released_is_not_taken_again(live):
    live.start(cat(), "--simulate")
    job = start(live, "claim", "status", "--name", "job", "--color", "red", "--", "cat")
    eventually(lambda: live.json("release", "job")["released"])
    live.stop()
    live.start()
    send(job, "alive\n")
    assert (job.stdout.readline(), live.json("claims")) == ("alive\n", [])


@pytest.mark.parametrize(
    "key", ["brightness", "brightness_step", "current_ma", "period_ms", "repeat", "fade_ms"]
)
def test_what_is_checked_without_the_service_is_what_the_service_checks(key):
    def takes(check, value):
        try:
            check({key: value})
        except (LeddError, InvalidArgs, LimitExceeded):
            return False
        return True

    edges = (-100, 0, 20, 100, 1000, 1_000_000, 86_400_000)
    for value in [edge + step for edge in edges for step in (-1, 0, 1)] + [
        2.5,
        True,
        nan,
        "1m",
        "5",
    ]:
        assert takes(looks.check, value) == takes(parse_look, value), value


def test_a_claim_is_refused_ahead_only_if_the_service_would_refuse_it(demo, monkeypatch):
    def takes(check, *target, **look):
        try:
            check(*target, **look)
        except LeddError:
            return False
        return True

    patterns, counts = (None, "none", "blink"), (None, 0, 2)
    monkeypatch.setenv("DBUS_SESSION_BUS_ADDRESS", demo.address)
    with Client(session=True, start=False) as client:
        for pattern, repeat, then in product(patterns, counts, (None, "steady", "off")):
            look = {"color": "red", "pattern": pattern, "repeat": repeat, "then": then}
            assert takes(looks.check_claim, look) == takes(client.claim, "status", **look), look


def test_stream_shows_each_line_and_skips_the_bad_ones(demo):
    stream = start(demo, "stream", "status", "--brightness", "70")
    for line, color, brightness in [
        ("red\n", "red", 70),
        ("40%\r\n", "red", 40),
        ("\n10%+\n", "red", 50),
        ('rde\n{"pattern": "no-such"}\n{"x\n101\n000080\n', "#000080", 50),
        ('{"color": [0, 255, 0], "brightness": 5}\n', "#00ff00", 5),
    ]:
        send(stream, line)
        expected = [color, brightness]
        eventually(lambda e=expected: [shown(demo, key) for key in ("Color", "Brightness")] == e)
    errors = stream.communicate("")[1]
    assert sorted(line.split(":")[1] for line in errors.splitlines()) == [
        f" line {number}" for number in (5, 6, 7, 8)
    ]
    assert (stream.returncode, shown(demo, "Color")) == (0, "teal")


def test_a_fast_writer_builds_no_backlog_and_its_last_line_reaches_the_chip(live):
    live.start(cat()).peer.listen()
    lines = "".join(f"{30 + number % 40}\n" for number in range(100_000)) + "100"
    assert live.try_ctl("stream", "keys", input=lines).returncode == 0
    assert len(live.peer.heard()) < 1000
    assert any(flowing[1] == 20 for _, flowing in wire.cat3626(live.events()))
    assert not any(live.flowing())


def test_lines_that_come_in_one_read_do_what_they_would_do_apart(demo):
    stream = start(demo, "stream", "status")
    send(stream, "red\n")
    eventually(lambda: shown(demo, "Color") == "red")
    send(stream, '{"on": false}\n-10\n{"dimmer": 50}\n')
    eventually(lambda: shown(demo, "ClaimDimmer") == 50)
    assert not shown(demo, "On")
    assert stream.communicate("")[1] == ""


def test_a_stream_finds_its_pattern_however_an_accent_was_typed(live):
    pattern = '[pattern."caf\u00e9"]\nsteps = [{ brightness = 100, hold = "1s" }]\n'
    live.start(f"{cat()}\n{pattern}", "--simulate")
    done = live.try_ctl("stream", "status", "--pattern", "cafe\u0301", input="red\n")
    assert (done.returncode, done.stderr) == (0, "")


def test_a_stream_to_no_lights_is_no_error(live):
    live.start("", "--simulate")
    done = live.try_ctl("stream", "all", input="red\n+10\n")
    assert (done.returncode, done.stderr) == (0, "")


def test_a_held_claim_comes_back_from_a_restart_as_it_was(live):
    live.start(cat(), "--simulate").set("status", brightness=100)
    stream = start(live, "stream", "status")
    send(stream, "red\n-10\n")
    eventually(lambda: shown(live, "Brightness") == 90)
    holder = start(live, "stream", "keys")
    send(holder, '{"pattern": "blink"}\n')
    eventually(lambda: shown(live, "Pattern", "keys") == "blink")
    live.set("all", brightness=1)
    live.stop()
    live.start(cat(), "--simulate")
    eventually(lambda: len(live.json("claims")) == 2)
    assert [shown(live, "Brightness", light) for light in ("status", "keys")] == [90, 100]


def test_a_claim_that_only_dims_is_reported_as_such(demo):
    demo.ctl("claim", "all", "--name", "night", "--dimmer", "20", "--order", "2", "--follow-base")
    assert demo.try_ctl("set", "status", "--color", "red").stderr == ""
    light = demo.json("get", "status")
    assert [light[key] for key in ("color", "dimmer", "claim_dimmer", "claim")] == [
        "red",
        100,
        20,
        0,
    ]
    told = demo.ctl("get", "status")
    assert "Dimmed by:" in told and "dimmer 20%" in told and "Held by" not in told
    (claim,) = demo.json("claims")
    assert (claim["covers"], claim["order"], claim["follow_base"]) == (False, 2, True)
    assert claim["showing"] == claim["lights"]


def test_stream_outlasts_the_service_but_not_a_release(live):
    stream = start(live, "stream", "status", "--name", "meter")
    send(stream, "red\n")
    assert "going on without the light" in stream.stderr.readline()
    send(stream, "30\n")
    live.start(cat(), "--simulate")
    eventually(lambda: (shown(live, "Color"), shown(live, "Brightness")) == ("red", 30))
    live.ctl("release", "meter")
    assert stream.wait(20) == 0


def test_identify_lights_one_channel_at_a_time_and_names_it(live):
    live.start(cat()).set("status", color="white", brightness=100)
    before = live.flowing()
    told = live.ctl("--json", "identify", "status", "--for", "50ms", "--brightness", "100")
    named = [(line["channel"], line["component"]) for line in map(json.loads, told.splitlines())]
    assert named == [("A1", "red"), ("B1", "green"), ("C1", "blue")]
    lit = [list(compress("AABBCC", flowing)) for _, flowing in wire.cat3626(live.events())]
    alone = "".join(channels[0] for channels in lit if len(channels) == 1)
    assert "ABC" in "".join(pair for pair, _ in groupby(alone))
    live.sync()
    assert live.flowing() == before
