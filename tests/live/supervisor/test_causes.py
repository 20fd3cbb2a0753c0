"""The real daemon names the true cause when the system refuses it something."""

import subprocess

import pytest

from support import wire
from support.boards import cat, pins
from support.live import eventually

POLICY = """<busconfig>
  <listen>unix:path={socket}</listen>
  <policy context="default">
    <allow send_destination="*"/> <allow receive_sender="*"/> <deny own="*"/>
  </policy>
</busconfig>"""


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ("muxed-0-4", "is held by another function"),
        ("busy-0-4", 'is busy: "rival" holds it'),
        ("twin-0-5", "could be line 4 of /dev/gpiochip0 and line 5 of /dev/gpiochip0"),
    ],
)
def test_a_line_that_cannot_be_had_is_left_alone_until_it_can(live, file, cause):
    (live.tap / file).touch()
    live.start(pins().replace("[4]", '"GPIO4"')).set("power", on=True)
    assert cause in live.chip("pins")["error"]
    assert not live.events()
    (live.tap / file).unlink()
    eventually(lambda: [level for _, level in wire.line(live.events(), 4)][-1:] == [[1]])


@pytest.mark.parametrize(
    ("text", "chip", "cause"),
    [
        (pins().replace("[4]", "[32]"), "pins", "line 32 of /dev/gpiochip0 does not exist"),
        (pins().replace("[4]", '"PA4"'), "pins", "line PA4 of /dev/gpiochip0 does not exist"),
        (cat().replace("bus = 1", 'bus = "/dev/null"'), "front", "is not an I²C adapter"),
    ],
    ids=["offset", "name", "adapter"],
)
def test_a_device_that_is_not_there(live, text, chip, cause):
    live.start(text).set("all", on=True)
    assert cause in live.chip(chip)["error"]


def test_a_refusal_by_the_bus_policy_is_no_second_ledd(live):
    policy = live.folder / "bus.conf"
    policy.write_text(POLICY.format(socket=live.folder / "bus"))
    command = ["dbus-daemon", f"--config-file={policy}", "--nofork", "--print-address"]
    address = live.spawn(command, stdout=subprocess.PIPE).stdout.readline().strip()
    live.config.write_text(cat())
    ledd = [word for word in live.command() if word != "--session"]
    result = live.run(*ledd, env=live.tapped(DBUS_SYSTEM_BUS_ADDRESS=address))
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert "the bus policy does not let this user own org.ledd1" in result.stderr
    assert not live.events()
