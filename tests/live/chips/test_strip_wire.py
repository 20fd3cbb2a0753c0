"""A strip through the real programs and spidev's calls, decoded by the datasheets."""

import os
import signal
import sys

from support import wire
from support.boards import strip
from support.live import BIN, eventually

RED, DARK = (0, 255, 0), (0, 0, 0)  # The wire has green first.


def test_a_picture_from_the_command_line_and_python_to_the_wire(live):
    live.start(strip(pixels=4))
    picture = ("--fill", "50", "--position", "25%", "--background", "0,0,255", "--spread", "-1")
    live.ctl("set", "l", "--colours", "red", "lime", "red", "red", *picture)
    blue, lime = (0, 0, 255), (255, 0, 0)
    eventually(lambda: live.flowing(wire.ws2812) == [blue, RED, lime, blue])
    light = live.json("get", "l")
    assert light["colors"] == light["base"]["colors"] == ["red", "lime", "red", "red"]
    assert (light["position"], light["background"], light["spread"]) == (25, "#0000ff", -1)
    assert "red lime red red" in live.ctl("get", "l")
    assert " red/lime/red/red " in live.ctl("list")
    line = '{"colors": ["red", "blue"], "position": 50, "background": "teal"}\nlime\n'
    assert live.try_ctl("stream", "l", "--color", "red", input=line).stderr == ""
    refusal = live.try_ctl("set", "l", "--color", "red", "--colors", "blue").stderr
    assert "--color and --colors replace each other" in refusal

    code = """import ledctl
leds = ledctl.Client(True)
leds.set("l", colors=[(255, 0, 0)] * 999 + ["blue"], fill=100, background=(0, 0, 0))
print(*leds.sample_pixels("l").hex)"""
    assert live.run(sys.executable, "-c", code).stdout == "#0000ff #ff0000 #ff0000 #ff0000\n"


def test_a_row_from_the_command_line_to_the_wire(live):
    live.start(strip(pixels=4))
    live.ctl("set", "l", "--color", "red", "--fill", "62.5", "--fade", "100ms", "--wait")
    eventually(lambda: live.flowing(wire.ws2812) == [RED, RED, (0, 128, 0), DARK])
    light = live.json("get", "l")
    assert (light["pixels"], light["fill"], light["base"]["fill"]) == (4, 62.5, 62.5)
    assert "a row of 4 pixels" in live.ctl("get", "l")
    assert "c, pixels 0-3\n" in live.ctl("get", "l")
    assert "--fill" in live.try_ctl("set", "l", "--fill", "101").stderr
    means = {c["component"]: round(c["values"][0], 2) for c in live.json("trace", "--for", "50ms")}
    assert means == {"red": 0.63, "green": 0, "blue": 0}

    code = "import ledctl; print(*map(round, ledctl.Client(True).sample_pixels('l').brightness))"
    assert live.run(sys.executable, "-c", code).stdout == "100 100 76 0\n"

    assert "which should be blue" in live.ctl("identify", "l", "--for", "10ms")
    shown = [pixels for _, pixels in wire.ws2812(live.events())]
    assert all([colour] * 4 in shown for colour in ((0, 72, 0), (72, 0, 0), (0, 0, 72)))
    live.stop()
    assert live.flowing(wire.ws2812) == [DARK] * 4


def test_a_device_that_vanishes_and_comes_back(live):
    live.start(strip(pixels=2))
    (live.tap / "unplugged-spi-0").touch()
    live.set("l", color="red")
    eventually(lambda: "does not exist" in live.chip("c")["error"])
    (live.tap / "unplugged-spi-0").unlink()
    eventually(lambda: live.flowing(wire.ws2812) == [RED] * 2)


def test_it_goes_dark_when_the_daemon_is_killed(live):
    live.start(strip(pixels=2)).set("l", color="red")
    os.kill(live.daemon.pid, signal.SIGKILL)
    eventually(lambda: live.flowing(wire.ws2812) == [DARK] * 2)


def test_a_strip_that_is_too_long_sends_nothing_and_the_doctor_has_the_cure(live):
    live.start(strip(pixels=400)).set("l", color="red")
    assert "spidev.bufsiz=8192" in live.chip("c")["cure"]
    assert not live.events()
    parameters = live.folder / "sys/module/spidev/parameters"
    parameters.mkdir(parents=True)
    (parameters / "bufsiz").write_text("4096\n")
    env = live.tapped(LEDD_SYSFS=str(live.folder / "sys"))
    report = live.run(BIN / "ledctl", "--session", "--json", "doctor", env=env).stdout
    assert "takes 5014 bytes, and spidev's buffer has 4096" in report
