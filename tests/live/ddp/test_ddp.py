"""The real ledd-ddp, from packets on the loopback to the wire."""

import shlex
import sys
import time

from support import wire
from support.boards import ROOT, strip
from support.ddp import Ddp, packet
from support.live import eventually

ROWS = """
chip.c = { driver = "ws2812", spi = "0.0", pixels = 3 }
light.a = { chip = "c", pixels = "0" }
light.b = { chip = "c", pixels = "1-2" }
"""


def shows(live, frame):
    def shown():
        return bytes(code for g, r, b in live.flowing(wire.ws2812) for code in (r, g, b))

    eventually(lambda: shown() == frame)


def test_it_claims_from_the_first_frame_until_silence_and_counts_what_it_drops(live):
    ddp = Ddp(live.start(ROWS), "b", "a")
    ddp.send(b"junk", packet(b"{}", destination=251), packet(b"abc", length=9))
    eventually(lambda: "dropped 1 packet so far: 1 cut short" in ddp.log())
    assert live.json("claims") == []
    ddp.send(packet(b"abcdefghi"))
    shows(live, b"ghiabcdef")
    (claim,) = live.json("claims")
    assert (claim["priority"], claim["program"], claim["frames"]) == (50, "ledd-ddp", True)
    live.ctl("reload")
    sent_s = time.monotonic()
    ddp.send(packet(b"xyz", 3))
    shows(live, b"ghiabcxyz")
    shows(live, bytes(9))
    assert time.monotonic() - sent_s >= 2.5
    ddp.send(packet(b"rst"))
    shows(live, b"\0\0\0rst\0\0\0")
    ddp.process.terminate()
    assert ddp.process.wait(20) == 0
    assert ddp.log().endswith("dropped 3 packets so far: 2 cut short, 1 not pixels\n")
    shows(live, bytes(9))
    assert len(wire.ws2812(live.events())) < 12


def test_it_follows_a_restart_and_a_reload(live):
    ddp = Ddp(live.start(strip(pixels=2)), "l")

    def keeps_sending(frame):
        ddp.send(packet(b"abcdefghi"))
        return bytes(c for g, r, b in live.flowing(wire.ws2812) for c in (r, g, b)) == frame

    eventually(lambda: keeps_sending(b"abcdef"))
    live.stop()
    live.start()
    eventually(lambda: keeps_sending(b"abcdef"))
    live.config.write_text(strip(pixels=3))
    live.ctl("reload")
    eventually(lambda: keeps_sending(b"abcdefghi"))
    assert "cannot show" not in ddp.log() and "Traceback" not in ddp.log()


def test_a_wrong_target_or_a_port_in_use_ends_it_with_the_cause(live):
    ddp = Ddp(live.start(strip()), "l")
    command = [sys.executable, "-m", "ledd_ddp", "--session"]
    second = live.run(*command, f"--listen=127.0.0.1:{ddp.address[1]}", "l")
    assert (second.returncode, "Address already in use" in second.stderr) == (1, True)
    mistyped = live.run(*command, "--listen=127.0.0.1:0", "tv")
    assert (mistyped.returncode, 'no light "tv"' in mistyped.stderr) == (1, True)


def test_the_recipe_with_packets_like_hyperions(demo):
    _, setting = shlex.split((ROOT / "examples/ddp.conf").read_text(), comments=True)[0].split("=")
    ddp, (first, second) = Ddp(demo, *setting.split()), setting.split()
    counts = [demo.json("get", light)["pixels"] or 1 for light in (first, second)]

    def colours():
        ddp.send(packet(b"\xff\0\0" * counts[0] + b"\0\0\xff" * counts[1], kind=0x8B))
        return [demo.peer.call("Sample", "s", light)[0]["hex"][1] for light in (first, second)]

    eventually(lambda: colours() == ["#ff0000", "#0000ff"])
    demo.ctl("claim", first, "--color", "lime", "--name", "alert")
    assert colours() == ["#00ff00", "#0000ff"]
