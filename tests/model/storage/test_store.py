"""The state folder, and when it is written."""

import json
import logging
import os
import re
import shutil
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ledd.lights.look import Look
from ledd.lights.state import LightState, SavedState
from ledd.storage import files, formats
from ledd.storage.store import Store
from ledd_common.errors import Failed, LimitExceeded, NotFound
from support.boards import ROOT, cat, pins
from support.virtual import MS, Virtual

DATA = ROOT / "tests/data"
LIT = {"a": LightState(on=True)}


def opened(folder):
    store = Store(folder, lambda: 0)
    store.tidy()
    return store


def save_base(store, base):
    store.schedule.changed()
    store.flush(base)


def contents(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


class Writes(list):
    """The time in seconds, name and size of each file that a simulated daemon writes."""

    def __init__(self, monkeypatch):
        self.board = Virtual(pins())
        start_ns, write = self.board.now_ns, files.write

        def noted(path, content):
            write(path, content)
            time_s = (self.board.now_ns - start_ns) / MS / 1000
            self.append((time_s, path.name, path.stat().st_size))

        monkeypatch.setattr(files, "write", noted)
        self._changes = 0

    def change(self, count, every_s, automatic=False):
        for _ in range(count):
            self._changes += 1
            # Off, so that there is no PWM to simulate.
            with self.board.controller.change(automatic) as model:
                model.set("power", Look(on=False, brightness=self._changes / 1000))
            self.board.run(every_s * 1000)

    @property
    def times(self):
        return [time_s for time_s, _, _ in self]


@pytest.fixture
def writes(monkeypatch):
    return Writes(monkeypatch)


def test_a_flurry_costs_one_write_and_no_change_costs_none(writes):
    writes.change(100, 0.01)
    writes.board.run(600_000)
    writes.board.set("power", brightness=50)
    writes.board.set("power", on=False, brightness=0.1)
    writes.board.run(600_000)
    writes.board.stop()
    assert writes.times == [2.99]


def test_three_writes_in_a_row_and_then_one_a_minute(writes):
    writes.change(100, 2.5)
    assert writes.times == [2, 4.5, 7, 62, 122, 182, 242]


def test_a_quiet_time_earns_a_new_burst_and_no_more(writes):
    writes.change(3, 3)
    writes.board.run(3591_000)
    writes.change(5, 3)
    writes.board.run(600_000)
    assert writes.times == [2, 5, 8, 3602, 3605, 3608, 3662]


@pytest.mark.parametrize(("automatic", "times"), [(False, [60, 120, 180]), (True, [])])
def test_changes_that_never_pause(writes, automatic, times):
    writes.change(401, 0.5, automatic)
    assert writes.times == times


@pytest.mark.parametrize("event", ["stop", "suspend"])
def test_what_waits_is_written_whatever_the_budget(writes, event):
    writes.change(5, 3)
    getattr(writes.board, event)()
    assert opened(writes.board.state_dir).base.lights["power"].brightness == 0.005


def test_no_write_depends_on_the_other_scenes(writes):
    for number in range(10, 30):
        writes.board.controller.save_scene(str(number))
        writes.change(1, 200)
    assert len(writes) == 60
    assert max(size for _, _, size in writes) < 300


def test_writes_that_are_forced_hold_the_next_back_by_a_minute_at_most(writes):
    for number in range(20):
        writes.board.controller.save_scene(str(number))
    writes.change(1, 100)
    assert writes.times[-1] == 60


def test_a_counted_pattern_is_saved_as_it_will_end():
    first = Virtual(cat())
    first.set("keys", pattern="blink", repeat=1000)
    first.set("status", pattern="blink")
    second = first.restarted(cat(), "reboot")
    assert [second.model.base(n).pattern for n in ("keys", "status")] == ["none", "blink"]
    assert second.model.base("keys").on


def test_a_scene_saved_again_keeps_the_lights_that_have_left_the_config():
    board = Virtual(cat() + pins())
    board.set("all", brightness=70)
    board.controller.save_scene("mine")
    board.configure(cat())
    board.set("all", brightness=20)
    board.controller.save_scene("mine")
    board.stop()
    board = Virtual(cat() + pins(), state_dir=board.state_dir)
    assert board.model.active_scene == "mine"
    board.set("all", brightness=1)
    board.scene("mine")
    assert [board.model.base(name).brightness for name in ("keys", "power")] == [20, 70]


def test_a_scene_can_be_replaced_by_some_lights(tmp_path):
    opened(tmp_path).save_scene("x", LIT)
    opened(tmp_path).save_scene("x", {"b": LightState()}, replace=True)
    assert opened(tmp_path).scenes == {"x": {"b": LightState()}}


def test_scenes_keep_their_order_and_their_names_stay_out_of_paths(tmp_path):
    names = ["z", "../up", "a/b", ".", "日" * 64, *"987654"]
    for name in [*names, "gone"]:
        opened(tmp_path).save_scene(name, {})
    store = opened(tmp_path)
    store.forget_scene("gone")
    store.save_scene("z", LIT)
    with pytest.raises(NotFound):
        store.forget_scene("gone")
    assert list(opened(tmp_path).scenes) == list(store.scenes) == names
    assert contents(tmp_path).keys() == {f"scenes/{number}.json" for number in range(1, 12)}


def test_a_scene_whose_file_has_gone_can_be_forgotten(tmp_path):
    (store := opened(tmp_path)).save_scene("mine", LIT)
    (tmp_path / "scenes/1.json").unlink()
    store.forget_scene("mine")
    assert not store.scenes


def test_the_limit_on_saved_scenes(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "write", lambda *_: None)
    store = opened(tmp_path)
    for number in range(256):
        store.save_scene(str(number), {})
    store.save_scene("0", LIT)
    with pytest.raises(LimitExceeded):
        store.save_scene("more", {})


@pytest.mark.parametrize(
    "data",
    [b"", b'{"version": 1, "lig', b"\0" * 99, b"[]", b"[" * 10**5, b'{"version": 3, "new": true}'],
    ids=lambda data: repr(data[:12]),
)
@pytest.mark.parametrize("name", ["state.json", "scenes/2.json"])
def test_an_unusable_file_is_set_aside_and_costs_nothing_else(tmp_path, name, data, caplog):
    opened(tmp_path).save_scene("old", LIT)
    for number in (1, 2):
        (tmp_path / name).write_bytes(data)
        opened(tmp_path)
        save_base(store := opened(tmp_path), SavedState(LIT))
        store.save_scene("new", LIT)
        assert (tmp_path / f"{name}.unusable-{number}").read_bytes() == data
    assert ("newer" if b"new" in data else "damaged") in caplog.text
    assert opened(tmp_path).scenes == {"old": LIT, "new": LIT}
    assert not (tmp_path / "scenes/2.json").exists() or name == "state.json"


@pytest.mark.parametrize(
    "bad", [{"brightness": 900}, {"color": "reed"}, {"on": "yes"}, {"glow": 1}, 7, None], ids=str
)
@pytest.mark.parametrize("name", ["state.json", "scenes/1.json"])
def test_a_bad_value_costs_only_its_light_and_is_told(tmp_path, name, bad):
    both = {"a": LightState(on=True), "b": LightState(on=True)}
    (store := opened(tmp_path)).save_scene("mine", both)
    save_base(store, SavedState(both, "mine", {"a": 40}))
    document = json.loads((tmp_path / name).read_text())
    document["lights"]["b"] = bad
    (tmp_path / name).write_text(damaged := json.dumps(document))
    store = opened(tmp_path)
    assert store.base == SavedState(LIT if name == "state.json" else both, "mine", {"a": 40})
    assert store.scenes == {"mine": both if name == "state.json" else LIT}
    assert f'{name}: the light "b" is left out' in store.notes[0]
    assert (tmp_path / f"{name}.unusable-1").read_text() == damaged
    again = opened(tmp_path)
    assert (again.base, again.scenes, again.notes) == (store.base, store.scenes, [])


def test_a_folder_that_cannot_be_made_is_told_before_any_change(tmp_path):
    (tmp_path / "file").touch()
    assert "Not a directory" in opened(tmp_path / "file/state").notes[0]


def test_other_things_in_the_place_of_files_are_set_aside(tmp_path):
    os.mkfifo(tmp_path / "state.json")
    (tmp_path / "scenes").write_text("a file")
    opened(tmp_path).save_scene("x", LIT)
    shutil.copy(tmp_path / "scenes/1.json", tmp_path / "scenes/2.json")
    opened(tmp_path).forget_scene("x")
    assert not opened(tmp_path).scenes
    assert contents(tmp_path).keys() == {"scenes.unusable-1", "scenes/2.json.unusable-1"}
    assert (tmp_path / "state.json.unusable-1").is_fifo()


def test_a_folder_that_cannot_be_written_costs_one_warning(writes, caplog):
    obstacle = writes.board.state_dir / ".state.json.new"
    obstacle.mkdir(parents=True)
    writes.change(5, 100)
    assert [record.levelno for record in caplog.records] == [logging.WARNING]
    assert "cannot write" in writes.board.controller.notes[0]
    obstacle.rmdir()
    writes.board.run(60_000)
    assert not writes.board.controller.notes
    assert opened(writes.board.state_dir).base.lights["power"].brightness == 0.005


def test_a_full_disk_leaves_the_old_file_whole(tmp_path, monkeypatch):
    (store := opened(tmp_path)).save_scene("old", LIT)
    before = contents(tmp_path)
    monkeypatch.setattr(os, "fsync", lambda _: Path("/dev/full").write_bytes(b"x"))
    with pytest.raises(Failed, match=r'cannot save "old".*No space'):
        store.save_scene("old", {}, replace=True)
    assert (store.scenes, contents(tmp_path)) == ({"old": LIT}, before)
    assert not os.path.lexists(tmp_path / "scenes/.1.json.new")


@pytest.mark.parametrize(
    "lights",
    [{"a": LightState(brightness=101)}, dict.fromkeys("abcdefghijklmnop", LightState())],
    ids=["wrong", "too large"],
)
def test_nothing_is_saved_that_would_then_be_refused(tmp_path, monkeypatch, lights, caplog):
    monkeypatch.setattr(files, "LARGEST_BYTES", 1000)
    save_base(store := opened(tmp_path), SavedState(LIT))
    store.save_scene("x", LIT)
    before = contents(tmp_path)
    save_base(store, SavedState(lights))
    with pytest.raises(Failed, match="what was to be written is"):
        store.save_scene("x", lights)
    assert contents(tmp_path) == before
    assert "cannot write" in caplog.text


def test_data_is_on_the_disk_before_its_name_and_both_before_the_call_returns(
    tmp_path, monkeypatch
):
    synced = []

    def fsync(descriptor):
        path = Path(f"/proc/self/fd/{descriptor}").resolve()
        held = [p.name for p in path.iterdir()] if path.is_dir() else path.read_bytes()
        synced.append((str(path.relative_to(tmp_path)), held))

    monkeypatch.setattr(os, "fsync", fsync)
    (store := opened(tmp_path)).save_scene("x", LIT)
    data = (tmp_path / "scenes/1.json").read_bytes()
    store.forget_scene("x")
    assert synced == [
        (".", ["scenes"]),
        ("scenes/.1.json.new", data),
        ("scenes", ["1.json"]),
        ("scenes", []),
    ]


SAMPLE_LIGHTS = {
    "status": LightState(on=True, color="teal", brightness=30.5, pattern="breathe", period_ms=2500),
    "café": LightState(on=False, color="2700K", brightness=100, pattern="none"),
}
RINGING = LightState(
    on=True, color="#ff0000", brightness=80, pattern="blink", period_ms=200, repeat=3
)
SAMPLE_SCENES = {"ring": {"status": RINGING}}


def test_format_1_opens_whole_and_is_kept(tmp_path):
    shutil.copy(DATA / "state-1.json", tmp_path / "state.json")
    for store in (Store(tmp_path, lambda: 0), opened(tmp_path), opened(tmp_path)):
        assert (store.base, store.scenes) == (SavedState(SAMPLE_LIGHTS, "ring"), SAMPLE_SCENES)
    assert json.loads((tmp_path / "state.json").read_text())["version"] == 2
    assert (tmp_path / "state.json.format-1").read_bytes() == (DATA / "state-1.json").read_bytes()


def test_format_2_opens_whole():
    store = Store(DATA / "state-2", lambda: 0)
    assert store.base == SavedState(SAMPLE_LIGHTS, "ring", {"status": 40})
    assert store.scenes == SAMPLE_SCENES


def at_every_line(folder, work):
    """All that a kill could leave in a folder while `work` runs."""
    seen = []

    def trace(frame, event, arg):
        if re.search("ledd/storage/|ledd_service/atomic", frame.f_code.co_filename):
            if (now := contents(folder)) not in seen:
                seen.append(now)
            return trace
        return None

    previous = sys.gettrace()
    sys.settrace(trace)
    try:
        work()
    finally:
        sys.settrace(previous)
    return seen


def test_a_migration_survives_a_kill_at_every_point_and_then_another(tmp_path):
    document = json.loads((DATA / "state-1.json").read_text())
    document["scenes"] |= {"zz": document["lights"], "aa": {}}
    scenes = [*SAMPLE_SCENES.items(), ("zz", SAMPLE_LIGHTS), ("aa", {})]
    left = [{"state.json": json.dumps(document).encode()}]
    for number, remains in enumerate(left):
        folder = tmp_path / str(number)
        for name, data in remains.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(data[: len(data) // 2] if name.endswith(".new") else data)
        store = Store(folder, lambda: 0)
        assert (store.base, list(store.scenes.items())) == (
            SavedState(SAMPLE_LIGHTS, "ring"),
            scenes,
        )
        if number < 12:
            left += [found for found in at_every_line(folder, store.tidy) if found not in left]
        opened(folder).forget_scene("zz")
        assert list(opened(folder).scenes) == ["ring", "aa"]
        assert not list(folder.rglob("*unusable*"))
    assert len(left) > 12


def test_a_migration_that_fails_loses_nothing_and_is_tried_again(tmp_path, caplog):
    shutil.copy(DATA / "state-1.json", tmp_path / "state.json")
    (obstacle := tmp_path / "scenes/.1.json.new").mkdir(parents=True)
    save_base(store := opened(tmp_path), SavedState(LIT))
    with pytest.raises(Failed):
        store.forget_scene("ring")
    assert "cannot write" in caplog.text
    assert contents(tmp_path) == {"state.json": (DATA / "state-1.json").read_bytes()}
    obstacle.rmdir()
    save_base(store, SavedState(LIT))
    assert (opened(tmp_path).base, opened(tmp_path).scenes) == (SavedState(LIT), SAMPLE_SCENES)


def test_scenes_from_before_and_after_a_downgrade_are_merged(tmp_path):
    for name in ("ring", "newer"):
        opened(tmp_path).save_scene(name, LIT)
    shutil.copy(DATA / "state-1.json", tmp_path / "state.json")
    opened(tmp_path)
    assert opened(tmp_path).scenes == SAMPLE_SCENES | {"newer": LIT}


def test_text_that_is_not_unicode_does_not_stop_saves(tmp_path):
    text = (DATA / "state-1.json").read_text().replace("breathe", "\\ud800")
    (tmp_path / "state.json").write_text(text)
    store = opened(tmp_path)
    store.save_scene("x", store.base.lights)
    assert list(opened(tmp_path).scenes) == ["ring", "x"]


def test_the_examples_in_the_manual_open():
    base, scene = re.findall(r"```json\n(.*?)```", (ROOT / "docs/state.md").read_text(), re.DOTALL)
    assert formats.decode(base.encode(), is_scene=False).content.lights["status"].color == "teal"
    assert formats.decode(scene.encode(), is_scene=True).content.name == "calm"
    assert (
        not formats.decode(base.encode(), False).losses
        + formats.decode(scene.encode(), True).losses
    )


names = st.text(min_size=1, max_size=8, alphabet='aé "\\/<日').filter(
    lambda name: name == name.strip()
)
states = st.dictionaries(
    names,
    st.builds(
        lambda **keys: LightState(**keys),  # given the class, it would draw every other key too
        on=st.booleans(),
        color=st.sampled_from(["red", "#012345", "2700K"]),
        colors=st.sampled_from([(), ("red", "#012345", "2700K")]),
        brightness=st.floats(0, 100),
        pattern=names,
        period_ms=st.sampled_from([0, 20, 86_400_000]),
        repeat=st.integers(0, 10**6),
        then=st.sampled_from(["steady", "hold", "off", "back"]),
        fill=st.floats(0, 100),
        position=st.floats(0, 100),
        background=st.sampled_from(["black", "navy"]),
        spread=st.floats(-1000, 1000),
    ),
    max_size=3,
)
bases = st.builds(
    SavedState, states, names, st.dictionaries(names, st.floats(1, 100), max_size=2), names
)
json_values = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=3), inner, max_size=2)
    ),
)


@given(bases, names)
def test_what_is_written_reads_back(base, name):
    for content in (base, formats.SavedScene(name, base.lights)):
        assert formats.decode(formats.encode(content), content is not base) == (content, [], None)


@given(bases, st.data(), json_values)
def test_any_damage_is_either_harmless_or_named(base, data, junk):
    node = document = json.loads(formats.encode(base))
    while (
        isinstance(child := node[key := data.draw(st.sampled_from(sorted(node)))], dict) and child
    ):
        if data.draw(st.booleans()):
            break
        node = child
    node[key] = junk
    try:
        decoded, losses, _ = formats.decode(json.dumps(document).encode(), is_scene=False)
    except formats.Unusable as problem:
        assert str(problem).isprintable()
    else:
        assert all(loss.isprintable() for loss in losses)
        assert formats.decode(formats.encode(decoded), is_scene=False) == (decoded, [], None)
