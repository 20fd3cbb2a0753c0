"""What is read from a folder that stands in for /sys, and which folders tell of a path."""

import asyncio
import os
import shutil
import threading
from pathlib import Path
from time import monotonic

import pytest

from ledd_rules.explain import take_snapshot
from ledd_rules.facts import BATTERY, EXISTS, POWER, TEMPERATURE, Fact, Unknown
from ledd_rules.sources import base
from ledd_rules.sources.readings import Readings
from ledd_service.wakeup import Wakeup
from support.rules import write_files, write_supply, write_zone


@pytest.fixture
def sysfs(tmp_path, monkeypatch):
    monkeypatch.setenv("LEDD_SYSFS", str(tmp_path))
    return tmp_path


def read(fact):
    reading = asyncio.run(take_snapshot([fact], connection=None))[fact]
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
        ([battery(capacity_level="Critical")], 1),
        ([battery(capacity_level="Normal")], 55),
        ([battery(capacity_level="Unknown")], None),
        ([battery(capacity=42, capacity_level="Critical")], 42),
        *(([battery(capacity=odd)], None) for odd in (-1, 255, "9" * 400)),
        ([battery(capacity=0, status="Full")], None),
        ([battery(capacity=0, energy_now=30, energy_full=40)], 75),
        ([battery(capacity=0, status="Discharging")], 0),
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
        ([battery(status="Unknown", capacity=50), PLUGGED], "plugged"),
        ([battery(status="Unknown", capacity=50, power_now=0), PLUGGED], "plugged"),
        ([battery(status="Discharging", capacity=9, power_now=0), PLUGGED], "plugged"),
        ([battery(status="Discharging", capacity=9, current_now=-5), PLUGGED], "battery plugged"),
        ([battery(status="Discharging", capacity=9, power_now=0), UNPLUGGED], "battery"),
        ([battery(status="N/A")], None),
        ([battery(capacity=50), UNPLUGGED, PLUGGED | {"scope": "Device"}], "battery"),
    ],
)
def test_the_state_of_power(sysfs, supplies, states):
    for number, files in enumerate(supplies):
        write_supply(sysfs, f"supply{number}", **files)
    assert read(POWER) == (None if states is None else tuple(states.split()))


def test_a_file_that_is_not_ready_is_unknown_and_the_rest_is_read(sysfs, monkeypatch):
    """An empty pipe that does not block gives EAGAIN, as such a file does."""
    write_supply(sysfs, "cell", type="Battery", status="Charging")
    write_zone(sysfs, 0, 50)
    write_zone(sysfs, 1, 99)
    reader, writer = os.pipe2(os.O_NONBLOCK)
    real_open, real_os_open = open, os.open

    def is_not_ready(path):
        return str(path).endswith(("capacity", "zone1/temp"))

    def builtin_open(path, *how, **more):
        return real_open(os.dup(reader) if is_not_ready(path) else path, *how, **more)

    def os_open(path, *how, **more):
        return os.dup(reader) if is_not_ready(path) else real_os_open(path, *how, **more)

    monkeypatch.setattr("builtins.open", builtin_open)
    monkeypatch.setattr(os, "open", os_open)
    assert [read(BATTERY), read(POWER), read(TEMPERATURE)] == [None, ("charging", "plugged"), 50]
    os.close(reader)
    os.close(writer)


def test_the_hottest_zone_that_can_be_read(sysfs):
    write_files(sysfs / "class/thermal/cooling_device0", temp=99_000)
    (sysfs / "class/thermal/thermal_zone0/temp").mkdir(parents=True)
    for number, odd in enumerate(("9" * 400, -273_150, 2**31 - 1, "nan"), 2):
        write_files(sysfs / f"class/thermal/thermal_zone{number}", temp=odd)
    assert read(TEMPERATURE) is None
    write_zone(sysfs, 1, 61.5)
    write_zone(sysfs, 10, -4)
    assert read(TEMPERATURE) == 61.5


def test_hwmon_gives_the_temperature_of_a_board_with_no_thermal_zone(sysfs):
    chips = sysfs / "class/hwmon"
    write_files(chips / "hwmon0", temp1_input=48_500, temp1_crit=110_000, fan1_input=90_000)
    write_files(chips / "hwmon1", temp1_input=40_000, temp2_input=127_000, temp2_fault=1)
    write_files(chips / "hwmon2", name="drivetemp", temp1_input=55_000)
    assert read(TEMPERATURE) == 48.5
    write_zone(sysfs, 0, 45)
    assert read(TEMPERATURE) == 45


@pytest.fixture
def following(tmp_path, monkeypatch):
    """Follows a path with no polling, and gives a function that waits for its next change."""
    monkeypatch.setattr(base, "POLL_S", 10**9)
    with asyncio.Runner() as runner:

        def follow(path):
            fact, changed = Fact(EXISTS, str(tmp_path / path)), Wakeup()
            readings = Readings(None, changed)

            async def start():
                readings.follow([fact])
                await readings.wait_for_all(10)

            def becomes(expected):
                runner.run(asyncio.sleep(0.03))
                end_s = monotonic() + 10
                while readings.snapshot[fact] is not expected:
                    assert monotonic() < end_s
                    runner.run(changed.sleep(end_s))

            runner.run(start())
            assert readings.snapshot[fact] is False
            return becomes

        yield follow


@pytest.mark.parametrize("replace", [False, True])
def test_a_flag_is_seen_in_a_folder_made_anew_while_the_old_one_is_in_use(
    tmp_path, following, replace
):
    (folder := tmp_path / "a").mkdir()
    in_use = os.open(folder, os.O_RDONLY)
    becomes = following("a/flag")
    if replace:
        write_files(tmp_path / "new", flag="")
        (tmp_path / "new").rename(folder)
    else:
        folder.rmdir()
        becomes(False)
        write_files(folder, flag="")
    becomes(True)
    os.close(in_use)


def test_the_last_part_of_a_path_may_be_a_glob(tmp_path, following):
    becomes = following("dev/ttyUSB*")
    write_files(tmp_path / "dev", ttyS0="")
    becomes(False)
    write_files(tmp_path / "dev", ttyUSB3="")
    becomes(True)
    (tmp_path / "dev/ttyUSB3").unlink()
    becomes(False)


def test_a_path_is_followed_without_polling_through_new_folders_moves_and_links(
    tmp_path, following
):
    becomes = following("a/b/flag")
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


@pytest.fixture
def hung_mount(tmp_path, monkeypatch):
    """A look in the folder "nas" hangs until `answer` is set. `asked` lists those looks."""
    answer, asked, readlink = threading.Event(), [], Path.readlink

    def hanging(path):
        if path.parent.name == "nas" and not answer.is_set():
            asked.append(path)
            answer.wait(30)
        return readlink(path)

    monkeypatch.setattr(Path, "readlink", hanging)
    monkeypatch.setattr(base, "PATIENCE_S", 0.01)
    monkeypatch.setattr(base, "POLL_S", 0.02)
    write_files(tmp_path / "nas", flag="")
    yield answer, asked
    answer.set()


async def until(condition):
    async with asyncio.timeout(10):
        while not condition():
            await asyncio.sleep(0.005)


def test_a_path_on_a_mount_that_hangs_holds_up_no_other_fact(sysfs, hung_mount):
    answer, asked = hung_mount
    write_zone(sysfs, 0, 50)
    (sysfs / "link").symlink_to("nas/flag")
    sound, *hung = (Fact(EXISTS, str(sysfs / name)) for name in ("alarm", "nas/flag", "link"))

    async def follow():
        readings = Readings(None, Wakeup())
        readings.follow([sound, *hung, TEMPERATURE])
        await readings.wait_for_all(10)
        seen = readings.snapshot
        await until(lambda: (seen[TEMPERATURE], seen[sound]) == (50, False))
        assert all("gave no answer" in seen[fact].reason for fact in hung)
        write_files(sysfs, alarm="")
        await until(lambda: seen[sound] is True)
        assert len(asked) == len(hung)
        answer.set()
        await until(lambda: all(seen[fact] is True for fact in hung))
        (sysfs / "nas/flag").unlink()
        await until(lambda: all(seen[fact] is False for fact in hung))

    asyncio.run(follow())


def test_many_paths_on_a_mount_that_begins_to_hang_take_few_threads(
    tmp_path, hung_mount, monkeypatch
):
    answer, asked = hung_mount
    monkeypatch.setattr("ledd_rules.sources.files._MOST_HUNG_LOOKS", 2)
    # A link to itself cannot be looked for, and so is polled as a path on a network is.
    for name in "abcd":
        (tmp_path / "nas" / name).symlink_to(name)
    hung = [Fact(EXISTS, str(tmp_path / "nas" / name)) for name in "abcd"]
    sound = Fact(EXISTS, str(tmp_path / "alarm"))

    async def follow():
        answer.set()
        readings = Readings(None, Wakeup())
        readings.follow([sound, *hung])
        await readings.wait_for_all(10)
        seen = readings.snapshot
        await until(lambda: seen[sound] is False)
        answer.clear()
        await until(lambda: all("no answer" in seen[fact].reason for fact in hung))
        write_files(tmp_path, alarm="")
        await until(lambda: seen[sound] is True)
        assert len(asked) < len(hung)
        answer.set()
        await until(lambda: not any("no answer" in seen[fact].reason for fact in hung))

    asyncio.run(follow())


def test_a_path_that_cannot_be_looked_for_is_not_known(tmp_path):
    (tmp_path / "loop").symlink_to("loop")
    assert read(Fact(EXISTS, str(tmp_path / "loop"))) is None
