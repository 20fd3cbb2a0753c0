"""ledd.testing, as an app's tests use it."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from ledctl import LeddError
from ledd.testing import eventually, simulated_board
from support.boards import cat
from support.live import BIN, is_alive


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    """The one folder in which a board's files can be."""
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    for variable in ("HOME", "XDG_RUNTIME_DIR", "XDG_STATE_HOME"):
        monkeypatch.setenv(variable, str(folder))
    return folder


def pids_of(board):
    return [board.bus.pid, board.daemon.pid, *(bus.pid for bus in board.client.status().buses)]


def test_it_runs_an_apps_config_shows_a_fault_and_leaves_nothing(tmp_path, temporary, monkeypatch):
    (tmp_path / "ledd.d").mkdir()
    (tmp_path / "my board.toml").write_text(cat())
    (tmp_path / "ledd.d/more.toml").write_text('scene.ok.lights.status = { color = "lime" }')
    monkeypatch.chdir(tmp_path)
    environment = dict(os.environ)
    with pytest.raises(ZeroDivisionError), simulated_board("my board.toml") as board:
        subprocess.run([BIN / "ledctl", "scene", "ok"], env=board.env, check=True)
        board.expect("status", on=True, color="lime", fault="")
        with pytest.raises(AssertionError, match=r"status has \{'color': 'lime'\}, and not .*red"):
            board.expect("status", color="red", timeout_s=0)
        board.inject("front", "nak")
        board.client.set("status", color="blue")
        board.expect("status", fault=bool)
        board.inject("front", "hang")
        pids = [*pids_of(board), board.spawn(["sleep", "60"]).pid]
        socket = Path(board.address.removeprefix("unix:path=").partition(",")[0])
        raise ZeroDivisionError
    assert (list(filter(is_alive, pids)), list(temporary.iterdir())) == ([], [])
    assert (socket.exists(), dict(os.environ)) == (False, environment)


@pytest.mark.parametrize(
    ("config", "cause"), [(cat("pwm_hs = 1"), 'did you mean "pwm_hz"'), ("nowhere.toml", "nowhere")]
)
def test_a_bad_config_raises_with_its_mistake(temporary, config, cause):
    with pytest.raises(LeddError, match=cause), simulated_board(config):
        pass
    assert list(temporary.iterdir()) == []


def test_its_processes_end_when_the_tests_are_killed(tmp_path):
    code = f"""
import os
from ledd.testing import simulated_board
with simulated_board({cat()!r}) as board:
    print(board.bus.pid, board.daemon.pid, board.client.status().buses[0].pid, flush=True)
    os.kill(os.getpid(), 9)
"""
    env = {**os.environ, "TMPDIR": str(tmp_path)}
    said = subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True)
    pids = said.stdout.split()
    assert len(pids) == 3, said.stderr
    eventually(lambda: not any(map(is_alive, pids)))
