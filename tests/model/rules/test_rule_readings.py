"""What is read from a folder that stands in for /sys, and which folders tell of a path."""

import shutil
from time import monotonic

import pytest

from ledd_rules.explain import take_snapshot
from ledd_rules.facts import BATTERY, EXISTS, POWER, TEMPERATURE, Fact, Unknown
from ledd_rules.loop import Loop
from ledd_rules.sources import base
from ledd_rules.sources.readings import Readings
from support.rules import write_files, write_supply, write_zone


@pytest.fixture
def sysfs(tmp_path, monkeypatch):
    monkeypatch.setenv("LEDD_SYSFS", str(tmp_path))
    return tmp_path


def read(fact):
    reading = take_snapshot([fact], session=True)[fact]
    return None if isinstance(reading, Unknown) else reading


def battery(**files):
    return {"type": "Battery", **files}


PLUGGED, UNPLUGGED = {"type": "USB", "online": 2}, {"type": "Mains", "online": 0}
MOUSE = battery(scope="Device", capacity=3, status="Discharging")


@pytest.mark.parametrize(
    ("supplies", "percent"),
    [
        ([], None),
        ([PLUGGED, MOUSE], None),
        ([battery(status="Full")], None),
        ([battery(capacity=42), MOUSE, battery(present=0, capacity=0)], 42),
        ([battery(capacity=103)], 100),
        ([battery(capacity="", energy_now=10, energy_full=40)], 25),
        ([battery(charge_now=30, charge_full=40)], 75),
        ([battery(charge_now=30, charge_full=0)], None),
        ([battery(capacity=100, energy_full=20), battery(energy_now=0, energy_full=80)], 20),
        ([battery(capacity=100, charge_full=1), battery(capacity=0, charge_full=3)], 25),
        (
            [
                battery(capacity=100, energy_full=30),
                battery(capacity=0, charge_full=1, voltage_min_design=10**7),
            ],
            75,
        ),
        ([battery(capacity=100, energy_full=20), battery(capacity=0)], 50),
        ([battery(capacity=100), {"type": "UPS", "capacity": 60}], 60),
    ],
)
def test_the_level_of_all_batteries_together(sysfs, supplies, percent):
    for number, files in enumerate(supplies):
        write_supply(sysfs, f"supply{number}", **files)
    assert read(BATTERY) == percent


@pytest.mark.parametrize(
    ("supplies", "states"),
    [
        ([MOUSE], None),
        ([battery(status="Unknown")], None),
        ([PLUGGED, UNPLUGGED], "plugged"),
        ([UNPLUGGED], ""),
        ([battery(status="Discharging")], "battery"),
        ([battery(status="Discharging"), PLUGGED], "battery plugged"),
        ([battery(status="Charging")], "charging plugged"),
        ([battery(status="Full"), battery(status="Charging"), PLUGGED], "charging plugged"),
        ([battery(status="Full"), battery(status="Discharging"), UNPLUGGED], "battery"),
        ([battery(status="Full", capacity=80), PLUGGED], "full plugged"),
        ([battery(status="Full"), UNPLUGGED], "battery"),
        ([battery(status="Not charging", capacity=89), PLUGGED], "plugged"),
        ([battery(status="Not charging", capacity=90), PLUGGED], "full plugged"),
        ([battery(status="Unknown", capacity=50), PLUGGED], "charging plugged"),
        ([battery(capacity=50), UNPLUGGED, PLUGGED | {"scope": "Device"}], "battery"),
    ],
)
def test_the_state_of_power(sysfs, supplies, states):
    for number, files in enumerate(supplies):
        write_supply(sysfs, f"supply{number}", **files)
    assert read(POWER) == (None if states is None else tuple(states.split()))


def test_the_hottest_zone_that_can_be_read(sysfs):
    write_files(sysfs / "class/thermal/cooling_device0", temp=99_000)
    (sysfs / "class/thermal/thermal_zone0/temp").mkdir(parents=True)
    assert read(TEMPERATURE) is None
    write_zone(sysfs, 1, 61.5)
    write_zone(sysfs, 10, -4)
    assert read(TEMPERATURE) == 61.5


def test_a_path_is_followed_without_polling_through_new_folders_moves_and_links(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(base, "POLL_S", 10**9)
    loop, fact = Loop(), Fact(EXISTS, str(tmp_path / "a/b/flag"))
    readings = Readings(loop, True, lambda: None)
    readings.follow([fact])

    def becomes(expected):
        assert readings.snapshot[fact] is not expected
        end_s = monotonic() + 10
        while readings.snapshot[fact] is not expected:
            assert monotonic() < end_s
            loop.run_once(end_s)

    write_files(tmp_path / "a/b", flag="")
    becomes(True)
    (tmp_path / "a").rename(tmp_path / "moved")
    becomes(False)
    (tmp_path / "a").symlink_to("moved")
    becomes(True)
    shutil.rmtree(tmp_path / "moved")
    becomes(False)
    write_files(tmp_path / "moved/b", flag="")
    becomes(True)
    (tmp_path / "a").unlink()
    becomes(False)
    readings.follow([])


def test_a_path_that_cannot_be_looked_for_is_not_known(tmp_path):
    (tmp_path / "loop").symlink_to("loop")
    assert read(Fact(EXISTS, str(tmp_path / "loop"))) is None
