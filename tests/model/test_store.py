"""The state file, and when it is written."""

import json
import logging

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ledd.errors import Failed, LimitExceeded
from ledd.lights.state import LightState
from ledd.sim.clock import VirtualClock
from ledd.storage import statefile
from ledd.storage.store import Store
from support.boards import ROOT

SECOND = 10**9


class Disk:
    def __init__(self, folder, monkeypatch):
        self.clock = VirtualClock()
        self.folder, self.path = folder, folder / "state.json"
        self.writes = 0
        write = statefile.write

        def counted(*args):
            write(*args)
            self.writes += 1

        monkeypatch.setattr(statefile, "write", counted)

    def open(self):
        self.store = Store(self.folder, self.clock.now_ns)
        self.store.clear_away()
        return self.store

    def change(self, count, every_s, restless=False, level=lambda n: n % 100):
        for number in range(count):
            self.states = {"a": LightState(True, brightness=level(number))}
            self.store.touch(restless)
            self.pass_time(every_s)

    def pass_time(self, seconds):
        self.clock.time_ns += int(seconds * SECOND)
        if self.store.due_ns <= self.clock.time_ns:
            self.store.flush(self.states, "")


@pytest.fixture
def disk(tmp_path, monkeypatch):
    return Disk(tmp_path, monkeypatch)


def test_a_burst_costs_one_write_and_no_change_costs_none(disk):
    disk.open()
    disk.change(1000, 0.005)
    disk.pass_time(2)
    assert disk.writes == 1
    disk.change(1, 600, level=lambda _: 99)
    assert (disk.writes, disk.open().saved.lights) == (1, disk.states)


@pytest.mark.parametrize(("restless", "writes"), [(False, 10), (True, 0)])
def test_changes_that_never_pause(disk, restless, writes):
    disk.open()
    disk.change(1201, 0.5, restless, level=lambda n: n / 20)
    assert disk.writes == writes


@pytest.mark.parametrize(
    "data",
    [b"", b'{"version": 1, "lig', b"\0" * 99, b"[]", b"[" * 10**5, b'{"version": 2, "new": true}'],
    ids=lambda data: repr(data[:12]),
)
def test_an_unusable_file_is_set_aside_and_never_overwritten(disk, data, caplog):
    for number in (1, 2):
        disk.path.write_bytes(data)
        disk.open().save_scene("x", {}, {})
        assert (disk.folder / f"state.json.unusable-{number}").read_bytes() == data
    assert ("newer" if b"new" in data else "damaged") in caplog.text


def test_a_folder_that_cannot_be_written_costs_one_warning(disk, caplog):
    (disk.folder / "state.json.new").mkdir()
    store = disk.open()
    disk.change(5, 100)
    assert [record.levelno for record in caplog.records] == [logging.WARNING]
    with pytest.raises(Failed, match='cannot save "x"'):
        store.save_scene("x", {}, {})
    assert not store.saved.scenes
    (disk.folder / "state.json.new").rmdir()
    disk.pass_time(100)
    assert disk.open().saved.lights == disk.states


def test_a_full_disk_leaves_the_old_file_whole(disk):
    disk.open().save_scene("old", {}, {})
    (disk.folder / "state.json.new").symlink_to("/dev/full")
    with pytest.raises(Failed, match="No space"):
        disk.store.save_scene("new", {}, {})
    assert list(disk.open().saved.scenes) == ["old"]


def test_the_limit_on_saved_scenes(disk, monkeypatch):
    monkeypatch.setattr(statefile, "write", lambda *_: None)
    store = disk.open()
    for number in [*range(256), 0]:
        store.save_scene(str(number), {}, {})
    with pytest.raises(LimitExceeded):
        store.save_scene("more", {}, {})


def test_format_1_opens_whole():
    saved = statefile.read(ROOT / "tests/data/state-1.json")
    assert saved.lights == {
        "status": LightState(True, "teal", 30.5, "breathe", 2500, 0),
        "café": LightState(False, "2700K", 100, "none", 0, 0),
    }
    assert saved.scenes == {"ring": {"status": LightState(True, "#ff0000", 80, "blink", 200, 3)}}
    assert saved.active_scene == "ring"


names = st.text(min_size=1, max_size=8, alphabet='aé "\\/<日').filter(
    lambda name: name == name.strip()
)
states = st.dictionaries(
    names,
    st.builds(
        LightState,
        st.booleans(),
        st.sampled_from(["red", "#012345", "2700K"]),
        st.floats(0, 100),
        names,
        st.sampled_from([0, 20, 86_400_000]),
        st.integers(0, 10**6),
    ),
    max_size=3,
)
saves = st.builds(statefile.Saved, states, st.dictionaries(names, states, max_size=2), names)
json_values = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=3), inner, max_size=2)
    ),
)


@given(saves)
def test_what_is_written_reads_back(saved):
    assert statefile.decode(statefile.encode(saved)) == saved


@given(saves, st.data(), json_values)
def test_any_damage_is_either_harmless_or_named(saved, data, junk):
    node = document = json.loads(statefile.encode(saved))
    while (
        isinstance(child := node[key := data.draw(st.sampled_from(sorted(node)))], dict) and child
    ):
        if data.draw(st.booleans()):
            break
        node = child
    node[key] = junk
    try:
        decoded = statefile.decode(json.dumps(document).encode())
    except statefile.Unusable as problem:
        assert str(problem).isprintable()
    else:
        assert statefile.decode(statefile.encode(decoded)) == decoded


def test_text_that_is_not_unicode_does_not_stop_saves(disk):
    text = (ROOT / "tests/data/state-1.json").read_text().replace("breathe", "\\ud800")
    disk.path.write_text(text)
    store = disk.open()
    store.save_scene("x", {}, store.saved.lights)
    assert list(disk.open().saved.scenes) == ["ring", "x"]
