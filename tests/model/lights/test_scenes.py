"""Scenes: ending patterns, stepping through them, saving some lights, and starting a boot."""

import shutil

import pytest

from ledd import config
from ledd.config import ConfigError
from ledd_common.errors import NotFound
from support.boards import ROOT, cat, pca, wired
from support.virtual import Virtual, load

BOARD = pca() + f'[light.m]\nchip = "c"\n{wired(4, 5, 6)}\n'
SCENES = """
[scene.party]
lights.all = { pattern = "blink", period = "200ms" }
[scene.slow]
lights.l = { pattern = "blink" }
[scene.night]
lights.all = { on = false }
[scene.dusk]
lights.all = { dimmer = 30 }
"""
ENDING = "scenes_end_patterns = true\n"


def flashes(board, ms=1900):
    since_ns = board.now_ns
    board.run(ms)
    return len(board.pulses("c", 0, since_ns))


@pytest.mark.parametrize("top", ["", ENDING])
def test_a_scene_ends_the_patterns_and_periods_that_it_does_not_name(top):
    for last, expected in (("night", 0), ("slow", 2), ("dusk", 9)):
        board = Virtual(top + BOARD + SCENES)
        board.scene("party")
        board.run(150)
        board.scene(last)
        board.set("l", on=True)
        assert flashes(board) in (expected, expected + (expected > 2))


def test_the_demo_does_not_bring_the_rainbow_back():
    board = Virtual((ROOT / "config/demo.toml").read_text())
    board.scene("party")
    board.scene("night", 0)
    board.set("desk", on=True)
    assert board.mean("lamp") == pytest.approx(board.mean("lamp", settle_ms=700), rel=0.01)
    assert board.config.notes == ()


@pytest.mark.parametrize(
    ("earlier", "later", "expected"),
    [
        ("fade_ms = 50", 'fade = "2s"', {"fade_ms": 2000}),
        ('fade = "2s"', "fade_ms = 50", {"fade_ms": 50}),
        ("period_ms = 50", 'period = "2s"', {"period_ms": 2000}),
        ("brightness = 50", 'current = "2mA"', {"current_ma": 2, "brightness": None}),
        ("current_ma = 2", "brightness = 50", {"current_ma": None, "brightness": 50}),
    ],
)
def test_a_later_file_wins_however_a_key_is_spelt(tmp_path, earlier, later, expected):
    look = '[scene.s.lights.keys]\npattern = "blink"\n'
    (tmp_path / "ledd.toml").write_text(cat() + look + earlier)
    (tmp_path / "ledd.d").mkdir()
    (tmp_path / "ledd.d/later.toml").write_text(look + later)
    found = config.load(tmp_path / "ledd.toml").catalogue.scenes["s"].looks["keys"]
    assert {key: getattr(found, key) for key in expected} == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (BOARD + '[scene.s]\nlights.l = { pattern = "blink", then = "off" }', "no repeat"),
        (BOARD + '[scene.s]\nlights.all = { period = "1s" }', "but no pattern"),
        (BOARD + "[scene.s]\nlights.l = { repeat = 2 }", "but no pattern"),
        (BOARD + "[scene.s]\nlights.l = { fill = 50 }", "fill is for a row"),
        (BOARD + "[scene.s]\nlights.l = { on = true }\nlights.L = { on = false }", "spelling"),
        (BOARD + '[pattern.Kernel]\nsteps = [{ hold = "1s" }]', "rename it"),
        ("scenes_end_patterns = false\n" + BOARD, "remove this line"),
        ('on_boot = "default_scene"\n' + BOARD, "needs a default_scene"),
    ],
)
def test_a_key_that_would_do_nothing_is_refused(text, cause):
    with pytest.raises(ConfigError, match=cause):
        load(text)


def test_the_next_scene_follows_the_last_also_after_a_change_and_a_restart():
    board, seen = Virtual(BOARD + SCENES), []
    board.controller.save_scene("mine")
    for _ in range(6):
        seen.append(board.controller.scenes.next_name())
        board.scene(seen[-1])
        board.set("l", brightness=len(seen))
        board.stop()
        board = Virtual(BOARD + SCENES, state_dir=board.state_dir)
    assert seen == ["party", "slow", "night", "dusk", "mine", "party"]
    with pytest.raises(NotFound, match="no scenes"):
        Virtual(BOARD).controller.scenes.next_name()


def test_a_scene_of_some_lights_leaves_the_others():
    board = Virtual(BOARD)
    board.controller.save_scene("mine")
    board.set("all", color="red")
    board.controller.save_scene("mine", ["l"], replace=True)
    board.set("all", color="blue")
    board.scene("mine")
    assert board.mean("c", settle_ms=50)[:7] == [1, 0, 0, 0, 0, 0, 1]


def test_an_appliance_starts_each_boot_in_its_default_scene_but_not_each_restart():
    text = 'default_scene = "red"\non_boot = "default_scene"\n' + BOARD
    text += '[scene.red]\nlights.l = { color = "red" }'
    board = Virtual(text)
    board.set("all", color="blue")
    red, blue = [1, 0, 0, 0, 0, 0, 0], [0, 0, 1, 0, 0, 0, 1]
    for reboot, expected in ((False, blue), (True, red), (False, red)):
        board.stop()
        if reboot:
            shutil.rmtree(board.runtime_dir)
        board = Virtual(text, state_dir=board.state_dir)
        assert board.mean("c", settle_ms=50)[:7] == expected
