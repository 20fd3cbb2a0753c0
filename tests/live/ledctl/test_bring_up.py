"""identify CHIP, calibrate and try, as the wire sees them."""

import os
import pty
import signal
import subprocess
import termios
from select import select

import pytest

from support import wire
from support.boards import cat
from support.live import BIN, eventually

BARE_CHIP = cat().partition("[light.status]")[0]
AS_IT_WAS = [0, 20, 0, 20, 0, 0]  # the light "keys" alone
RIGHT, LEFT, DOWN = b"\x1b[C", b"\x1b[D", b"\x1b[B"


@pytest.fixture
def board(live):
    live.start(cat(status="balance = [1, 0.75, 0.95]")).set("keys", brightness=100)
    return live


def spawn(live, *words, **options):
    command = [BIN / "ledctl", "--session", *words]
    return live.spawn(command, {"TERM": "xterm"}, stderr=subprocess.PIPE, **options)


def shows(live, currents):
    eventually(lambda: list(live.flowing()) == currents)


def test_identify_finds_the_channels_of_a_chip_with_no_light(live):
    said = live.start(BARE_CHIP).ctl("identify", "front", "--for", "10ms")
    names = ["A1", "A2", "B1", "B2", "C1", "C2"]
    assert said.splitlines() == [f"unused: channel {name} of front" for name in names]
    shows(live, [0] * 6)
    history = [list(ma) for _, ma in wire.cat3626(live.events()) if any(ma)]
    assert list(dict.fromkeys(ma.index(5) for ma in history)) == list(range(6))
    assert {sum(ma) for ma in history} == {5}


def test_a_light_goes_before_a_chip_of_its_name(live):
    live.start(f'{BARE_CHIP}[light.front]\nchip = "front"\nchannels = "B2"')
    assert live.ctl("identify", "front", "--for", "0") == "front: channel B2 of front\n"
    assert live.ctl("identify", "--chip", "front", "--for", "0").count("unused") == 5


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL, "restart"])
def test_identify_leaves_the_lights_as_they_were(board, ending):
    identify = spawn(board, "identify", "front", "--for", "1h", stdout=subprocess.PIPE)
    assert identify.stdout.readline() == "status: channel A1 of front, which should be red\n"
    shows(board, [5, 0, 0, 0, 0, 0])
    if ending == "restart":
        board.stop()
        board.start()
    else:
        assert f"process {identify.pid} is trying" in board.try_ctl("identify", "front").stderr
        identify.send_signal(ending)
    shows(board, AS_IT_WAS)


@pytest.mark.parametrize("ending", [b"\n", signal.SIGINT, "restart"])
def test_calibrate_changes_the_balance_live_and_prints_it(board, ending):
    ours, theirs = pty.openpty()
    modes = termios.tcgetattr(theirs)
    calibrate = spawn(board, "calibrate", "status", stdin=theirs, stdout=theirs)
    assert select([ours], [], [], 20)[0]
    os.write(ours, DOWN + LEFT * 25 + DOWN + RIGHT * 9)
    eventually(lambda: board.mean()[::2] == pytest.approx([20, 10, 20], rel=0.05))
    if ending == "restart":
        board.stop()
        board.start()
    elif ending == signal.SIGINT:
        calibrate.send_signal(ending)
    else:
        os.write(ours, ending)
    assert calibrate.wait(20) == {b"\n": 0, signal.SIGINT: 130, "restart": 1}[ending]
    written = b""
    while select([ours], [], [], 0)[0]:
        written += os.read(ours, 65536)
    assert written.endswith(b"\nbalance = [1.0, 0.5, 1.0]\r\n")
    assert termios.tcgetattr(theirs) == modes
    shows(board, AS_IT_WAS)
    board.set("status", color="lime", brightness=100)
    board.set("keys", on=False)
    shows(board, [0, 0, 15, 0, 0, 0])
    os.close(ours)
    os.close(theirs)


def test_try_plays_steps_or_a_file_and_leaves_nothing_behind(board):
    steps = '{ color = "blue", hold = "50ms" }, { brightness = 0, hold = "50ms" }'
    file = board.folder / "new.toml"
    file.write_text(f"[pattern.a]\r\nsteps = [{steps}]\r\n[pattern.b]\r\n", "utf-8-sig")
    board.ctl("try", "status", steps, "--repeat", "2")
    board.ctl("try", "status", "a", "--file", file, "--repeat", "1")
    assert len(wire.pulses(wire.cat3626(board.events()), 4)) == 3
    refused = board.try_ctl("try", "status", '{ color = "blue", hold = 50 }')
    assert (refused.returncode, "steps.1.hold: " in refused.stderr) == (1, True)

    playing = spawn(board, "try", "status", steps)
    eventually(lambda: board.json("get", "status")["holder"] == "try")
    board.stop()
    board.start()
    assert playing.wait(20) == 1
    shows(board, AS_IT_WAS)
    assert "(trial)" not in board.json("list")["patterns"]
    assert board.json("status")["notes"] == []
