"""The condition `value` and a meter's `of`, from the rules' file to the verdict."""

import asyncio
import os
import subprocess
import threading
from datetime import datetime

import pytest

from ledd_rules import config
from ledd_rules.decide import Decider
from ledd_rules.explain import take_snapshot
from ledd_rules.facts import DISK, FILE_NUMBER, Fact, Unknown
from ledd_rules.sources import base, polling, values
from ledd_rules.sources.readings import Readings
from ledd_service.wakeup import Wakeup
from support.rules import write_files


@pytest.fixture
def load(tmp_path):
    def load(keys):
        text = f"[rule.r]\nlights.status = {{ on = true }}\n{keys}"
        (tmp_path / "rules.toml").write_text(text.replace("HERE", str(tmp_path)))
        return config.load(tmp_path / "rules.toml")

    return load


def verdict(loaded):
    assert not loaded.problems
    snapshot = asyncio.run(take_snapshot(loaded.facts, connection=None))
    return Decider(loaded.rules).decide(snapshot, datetime.now(), 0)


@pytest.mark.parametrize(
    ("test", "content", "holds"),
    [
        ("above = 0", b"1\n", True),
        ("above = 0", b"0\n", False),
        ('above = "50000"', b"\xef\xbb\xbf 51000\r\n", True),
        ("above = 2", b"2.52 0.40 0.31 1/99 1234\n", True),
        ("below = -70", b"-71", True),
        ("below = 5", b"degraded", False),
        ("below = 5", b"-inf", False),
        ("above = 1, below = 3", b"2%", True),
        ("above = 1, below = 3", b"3", False),
        ("equals = 16", b"0x10\n", True),
        ("equals = 1", b"1.0\n", True),
        ('equals = ["recover", "resync"]', b"Resync\n", True),
        ('equals = "okay"', b"okay\0", True),
        ('equals = "charging"', b"Not charging\n", False),
    ],
)
def test_a_number_or_a_word_in_a_file(load, tmp_path, test, content, holds):
    (tmp_path / "f").write_bytes(content)
    assert ("r" in verdict(load(f'when.value = {{ file = "HERE/f", {test} }}'))) == holds


def test_a_meter_of_a_file_whose_folder_is_numbered_at_each_boot(load, tmp_path, monkeypatch):
    monkeypatch.setenv("LEDD_SYSFS", str(tmp_path))
    write_files(tmp_path / "sda/hwmon3", temp1_input=35_000)
    meter = 'meter = { of = { file = "/sys/sda/hwmon*/temp1_input" }, from = 30000, to = 50000 }'
    assert verdict(load(meter)) == {"r": 0.25}
    write_files(tmp_path / "sda/hwmon4", temp1_input=45_000)
    assert verdict(load(meter)) == {}


def test_a_disk_is_as_full_as_df_says(load, tmp_path):
    df = subprocess.check_output(["df", "--output=used,avail", tmp_path], text=True)
    used, available = map(int, df.split()[-2:])
    share = pytest.approx(used / (used + available), abs=0.005)
    assert verdict(load('meter.of = { disk = "HERE" }')) == {"r": share}


@pytest.mark.parametrize(
    ("source", "readings", "holds"),
    [
        ('file = "/f", above = 0', [0, 1, 0], "-x-"),
        ('disk = "/srv", above = "90%"', [90, 90.1, 89.5, 88.9, 89.5], "-xx--"),
    ],
)
def test_only_the_threshold_of_a_disk_holds_on(load, source, readings, holds):
    loaded = load(f"when.value = {{ {source} }}")
    decider, (fact,) = Decider(loaded.rules), loaded.facts
    verdicts = [decider.decide({fact: each}, datetime.now(), 0) for each in readings]
    assert "".join("x" if each else "-" for each in verdicts) == holds


def test_what_is_no_small_file_of_text_is_not_known_and_says_why(tmp_path):
    os.mkfifo(tmp_path / "fifo")
    with (tmp_path / "huge").open("w") as huge:
        huge.truncate(1 << 32)
    (tmp_path / "empty").touch()
    (tmp_path / "utf-16").write_text("1", "utf-16")
    reasons = {
        "fifo": "is not a regular file",
        ".": "is not a regular file",
        "huge": "is longer than 4096 bytes",
        "empty": "is empty",
        "utf-16": "UTF-8",
        "absent": "No such file",
        "absent*": "matches no file",
    }
    for name, reason in reasons.items():
        assert reason in values.read(Fact(FILE_NUMBER, str(tmp_path / name))).reason


def test_a_disk_that_hangs_takes_one_thread_and_holds_up_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(base, "POLL_S", 0.01)
    monkeypatch.setattr(polling, "PATIENCE_S", 0.01)
    answer, asked, statvfs = threading.Event(), [], os.statvfs

    def hanging(path):
        asked.append(path)
        answer.wait(30)
        return statvfs(path)

    monkeypatch.setattr(os, "statvfs", hanging)
    disk, file = Fact(DISK, str(tmp_path)), Fact(FILE_NUMBER, str(tmp_path / "f"))

    async def follow():
        readings = Readings(None, changed := Wakeup())
        readings.follow([disk, file])
        for number in range(8):
            write_files(tmp_path, f=number)
            while readings.snapshot.get(file) != number or disk not in readings.snapshot:
                await changed.sleep()
        assert "gave no answer" in readings.snapshot[disk].reason
        assert len(asked) == 1
        answer.set()
        while isinstance(readings.snapshot[disk], Unknown):
            await changed.sleep()

    asyncio.run(asyncio.wait_for(follow(), 20))


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ("when.value = 1", "must be a table"),
        ("when.value = { above = 1 }", "needs one of file"),
        ('when.value = { file = "/a", disk = "/b", above = 1 }', "needs one of file"),
        ('when.value = { file = "/a" }', "needs above, below or both, or else equals"),
        ('when.value = { file = "/a", above = 1, equals = 2 }', "or else equals"),
        ('when.value = { file = "/a", abov = 1 }', 'did you mean "above"?'),
        ('when.value = { file = "a", above = 1 }', "is not a full path"),
        ('when.value = { file = "/a", above = nan }', "value.above"),
        ('when.value = { file = "/a", above = 5, below = 1 }', "give a list of two tables"),
        ('when.value = { file = "/a", equals = true }', "the number or the word"),
        ('when.value = { disk = "/dev/sda1", above = 90 }', "where it is mounted"),
        ('when.value = { disk = "/", above = 0.9 }', "write 90"),
        ('when.value = { disk = "/", equals = 90 }', "give above or below"),
        ('meter.of = "batery"', 'no reading "batery"; did you mean "battery"?'),
        ('meter.of = "disk"', '{ disk = "/PATH" }'),
        ('meter.of = { file = "/a", above = 1 }', 'no key "above"'),
    ],
)
def test_a_mistake_is_named_once(load, keys, said):
    (problem,) = load(keys).problems
    assert said in problem


def test_the_files_that_are_read_are_limited(load):
    rule = "[rule.r{0}]\nlights.a.on = true\nmeter.of.file = '/{0}'\n"
    loaded = load("".join(rule.format(number) for number in range(65)))
    assert loaded.faulty == ("r64",)
    assert "the limit is 64" in loaded.problems[0]
