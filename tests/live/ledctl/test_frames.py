"""Frames through the real programs, from each client to the wire."""

import asyncio
import fcntl
import os
import signal
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest
from jeepney.io.blocking import open_dbus_connection

from ledctl import Client, LeddError, NotRunning, aio
from ledctl.hold import Hold
from support import wire
from support.boards import strip
from support.live import BIN, Refused, count_wakeups, eventually

DARK = bytes(6)


@pytest.fixture
def board(live, monkeypatch):
    monkeypatch.setenv("DBUS_SESSION_BUS_ADDRESS", live.address)
    return live.start(strip(pixels=2))


def frames_of(live, since_ns=0):
    history = wire.ws2812(live.events(since_ns))
    return [bytes(code for g, r, b in pixels for code in (r, g, b)) for _, pixels in history]


def shows(live, frame):
    eventually(lambda: frames_of(live)[-1] == frame)


def descriptors(pids):
    return [len(list(Path(f"/proc/{pid}/fd").iterdir())) for pid in pids]


def test_frames_pass_the_daemon_by_and_end_with_their_claim(board):
    pids = [board.daemon.pid, *board.timing_pids()]
    with Client(session=True) as leds:
        before = descriptors(pids)
        claim = leds.claim("l")
        for wrong in (b"abc", 6, "abcdef"):
            with pytest.raises(LeddError, match="a frame"):
                claim.show(wrong)
        claim.show(b"abcdef")
        shows(board, b"abcdef")
        with pytest.raises(LeddError, match="2 pixels has 6 bytes, not 7"):
            claim.show(bytes(7))
        board.daemon.send_signal(signal.SIGSTOP)
        try:
            claim.show(bytearray([255, 0, 0, 0, 0, 47]))
            shows(board, bytes([255, 0, 0, 0, 0, 47]))
        finally:
            board.daemon.send_signal(signal.SIGCONT)

        pixels = leds.sample_pixels("l")
        assert pixels.hex == ["#ff0000", "#0000ff"]
        assert pixels.brightness == pytest.approx([100, 50], abs=0.1)
        assert leds.sample_swatches(["l"], 8, 1)[0][1:] == [b"\xff\0\0\xff", b"\0\0\xff\x80"]
        assert leds.get("l").may_move() and leds.claims()[0].frames
        assert board.ctl("watch", "--for", "1ms").startswith("l: frames [")

        claim.update(color="lime", brightness=100)
        shows(board, bytes([0, 255, 0] * 2))
        claim.show(b"uvwxyz")
        shows(board, b"uvwxyz")
        claim.release()
        shows(board, DARK)
        with pytest.raises(LeddError, match="no claim"):
            claim.show(b"abcdef")
        eventually(lambda: descriptors(pids) == before)

        (claim := leds.claim("l")).show(b"abcdef")
        board.daemon.kill()
        board.daemon.wait()
        with pytest.raises(NotRunning):
            claim.show(b"abcdef")


def test_asyncio(board):
    async def main():
        async with aio.Client(session=True) as leds:
            claim = await leds.claim("l", dimmer=100)
            await claim.show(b"abcdef")
            await claim.show(b"ghijkl")
            shows(board, b"ghijkl")

    asyncio.run(main())
    shows(board, DARK)


def test_a_hold_has_its_frame_again_after_each_kind_of_restart(board):
    board.set("l", color="red", brightness=20)
    with Hold("l", session=True, warn=lambda _: None) as hold:
        with pytest.raises(LeddError, match="not 3"):
            hold.show(b"abc")
        hold.show(b"abcdef")
        hold.show(b"ghijkl")
        shows(board, b"ghijkl")
        (pid,) = board.timing_pids()
        since_ns = time.monotonic_ns()
        os.kill(pid, signal.SIGKILL)
        eventually(lambda: frames_of(board, since_ns)[-2:] == [DARK, b"ghijkl"])
        board.stop()
        hold.show(b"mnopqr")
        board.start()
        shows(board, b"mnopqr")
        board.config.write_text(strip(pixels=1))
        board.ctl("reload")
        hold.show(b"stu")
        shows(board, b"stu")


def test_a_hold_with_no_thread_finds_ledd_again_by_its_frames_alone(board):
    with closing(Hold("l", session=True, warn=lambda _: None)) as hold:
        hold.show(b"abcdef")
        board.stop()
        hold.show(b"ghijkl")
        board.start()
        eventually(lambda: hold.show(b"mnopqr") or frames_of(board)[-1] == b"mnopqr")


def test_stream_raw_shows_whole_frames_and_names_a_last_one_that_is_cut_short(board):
    command = [BIN / "ledctl", "--session", "stream", "l", "--raw"]
    stream = board.spawn(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE)
    for text, shown in (("abcdefghi", b"abcdef"), ("jklmnopqrs", b"mnopqr")):
        stream.stdin.write(text)
        stream.stdin.flush()
        shows(board, shown)
    _, said = stream.communicate()
    assert stream.returncode and "has 6 bytes, not 1" in said
    shows(board, DARK)
    assert "only a brightness" in board.try_ctl("stream", "l", "--raw", "--color", "red").stderr
    assert set(frames_of(board)) == {DARK, b"abcdef", b"mnopqr"}


def test_a_bare_sender_needs_sealed_memory_and_half_a_frame_does_not_show(board):
    board.peer.close()
    board.peer.connection = open_dbus_connection(board.address, enable_fds=True)
    claim = board.peer.call("Claim", "sa{sv}a{sv}", "l", {}, {})
    memory, bell = os.memfd_create("frames", os.MFD_ALLOW_SEALING), os.eventfd(0)
    our_end, ledds_end = os.pipe()
    os.write(memory, b"\0abcdef......")

    def refusal(*passed):
        with pytest.raises(Refused, match="InvalidArgs") as caught:
            board.peer.call("ShowFrames", "uhhh", claim, *passed)
        return str(caught.value)

    assert "memory must have the seals" in refusal(memory, bell, ledds_end)
    fcntl.fcntl(memory, fcntl.F_ADD_SEALS, fcntl.F_SEAL_SHRINK | fcntl.F_SEAL_GROW)
    assert "memory must be a memfd" in refusal(bell, bell, ledds_end)
    assert "bell must be an eventfd" in refusal(memory, memory, ledds_end)
    assert "hang_up must be" in refusal(memory, bell, bell)
    board.peer.call("ShowFrames", "uhhh", claim, memory, bell, ledds_end)
    os.close(ledds_end)
    os.pwrite(memory, b"ghi", 7)
    os.eventfd_write(bell, 1)
    board.sync()
    assert frames_of(board)[-1] == b"abcdef"
    os.pwrite(memory, b"ghijkl", 7)
    os.pwrite(memory, b"\1", 0)
    os.eventfd_write(bell, 1)
    shows(board, b"ghijkl")
    board.peer.call("Release", "u", claim)
    assert os.read(our_end, 1) == b""
    for descriptor in (memory, bell, our_end):
        os.close(descriptor)


FLOOD = """
import time, ledctl
claim = ledctl.Client(session=True).claim("l", on=False)
end_s, sent = time.monotonic() + 0.5, 0
while time.monotonic() < end_s:
    claim.show(bytes([(sent := sent + 1) % 200]) * 6)
claim.show(b"zzzzzz")
print(sent, flush=True)
input()
"""


def test_a_flood_wakes_a_timing_process_no_more_than_it_can_show(board):
    pids = board.timing_pids()
    wakeups, start_ns = count_wakeups(pids), time.monotonic_ns()
    sender = board.spawn(
        [sys.executable, "-c", FLOOD], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    )
    assert int(sender.stdout.readline()) > 300
    shows(board, b"zzzzzz")
    frames, seconds = frames_of(board, start_ns), (time.monotonic_ns() - start_ns) / 1e9
    assert len(frames) <= 63 * seconds + 3
    assert count_wakeups(pids) - wakeups <= 4 * 63 * seconds
    assert all(len(set(frame)) == 1 for frame in frames)
    sender.kill()
    shows(board, DARK)
