"""A new user's first hour, beside the programs that the machine has. Each step needs the last."""

from pathlib import Path

import installed
import kernel
import neighbours
import pytest
import sysfs
from guest import CLONE, CONFIG, STATE, commands_in, output, run, status, unit, until
from installed import BLUE, DARK, DEBS, PACKAGED_UNIT, apt, flowing

DETECTED = CONFIG.with_name("ledd.d") / "detected.toml"


@pytest.fixture(scope="module")
def rights_before():
    run("udevadm settle")
    return neighbours.rights()


@pytest.fixture
def trace():
    """In place of the shared fixture, which would darken the lights first."""
    return kernel.Trace()


def kernel_leds():
    """Each LED's trigger, and its level where no trigger keeps changing that."""
    triggers = {led.name: sysfs.trigger(led.name) for led in sysfs.LEDS.iterdir()}
    return {
        led: sysfs.read(led, "brightness") if trigger == "none" else trigger
        for led, trigger in triggers.items()
    }


def test_the_neighbours_work_before_ledd_comes(rights_before):
    assert output("sudo sh -c 'command -v ledctl'") == "/usr/sbin/ledctl"
    neighbours.assert_all_work()
    neighbours.assert_logind_sets_the_keyboard()


def test_the_package_starts_the_service():
    said = apt(f"install {DEBS}/python3-ledctl_*.deb {DEBS}/ledd_*.deb")

    assert f"other chips in {CONFIG}" in said
    assert "ledd --detect --save" in said
    assert "leddctl" in said
    assert (unit("SubState"), unit("NeedDaemonReload"), installed.starts()) == ("running", "no", 1)
    assert (installed.daemons(), installed.enabled_unit()) == (["/usr/bin/ledd"], PACKAGED_UNIT)
    assert status()["version"] == output("dpkg-query -W -f '${Version}' ledd")
    assert status()["chips"] == []
    assert unit("ActiveState", "ledd-access") == "inactive"


def test_the_nodes_that_were_there_are_open_to_ledd_at_once():
    assert Path("/dev/spidev0.0") in neighbours.nodes_open_to_ledd()
    assert neighbours.nodes_open_to_ledd() == set(neighbours.device_nodes())


def test_installing_it_took_no_right_from_anybody(rights_before):
    assert neighbours.rights() == rights_before
    assert neighbours.files_of_ledd() == []
    neighbours.assert_all_work()


def test_the_readmes_first_light_blinks_the_kernels_leds_and_gives_them_back(trace):
    steps = commands_in("README.md", containing="--detect").splitlines()
    install, *configure, blink = steps
    assert "scripts/install" in install  # The package has done that.
    before, config = kernel_leds(), CONFIG.read_text()

    run("\n".join(["set -e", *configure]), user="owner")
    until(lambda: {chip["state"] for chip in status()["chips"]} == {"ok"})
    assert (kernel_leds(), CONFIG.read_text()) == (before, config)
    assert DETECTED.exists()

    trace.clear()
    run(blink, user="owner")
    until(lambda: len(trace.edges(sysfs.LINES["PWR"])) >= 3)
    until(lambda: kernel_leds() == before)
    assert sysfs.trigger(sysfs.caps_lock()) == "kbd-capslock"


def test_the_neighbours_work_while_ledd_has_their_leds_in_its_config(rights_before):
    assert neighbours.rights() == rights_before
    neighbours.assert_all_work()
    neighbours.assert_logind_sets_the_keyboard()


def test_the_getting_started_page_lights_the_boards_own_led():
    page = (CLONE / "docs/getting-started.md").read_text()
    commands = commands_in("docs/getting-started.md", containing="--detect")
    run("sudo usermod -aG leds owner", user="owner")
    assert sysfs.trigger("ACT") == "heartbeat"

    run(f"set -e\n{commands}", user="owner")

    until(lambda: sysfs.trigger("ACT") == "pattern")
    until(lambda: sysfs.is_lit("ACT"))
    until(lambda: not sysfs.is_lit("ACT"))
    run("ledctl set act --pattern kernel", user="owner")
    until(lambda: sysfs.trigger("ACT") == "heartbeat")
    assert "`/usr/share/ledd/examples`" in page
    assert Path("/usr/share/ledd/examples/cat3626.toml").exists()
    assert list(DETECTED.parent.iterdir()) == [DETECTED]  # The second run has added nothing.
    DETECTED.unlink()


def test_a_cat3626_fades_to_a_scene(trace):
    scene = '[scene.calm]\nfade = "3s"\nlights.status = { color = "blue", brightness = 100 }\n'
    CONFIG.write_text(installed.RGB_BOARD + scene)
    run("sudo systemctl reload ledd", user="owner")
    run("ledctl set status --pattern none --color blue --brightness 0 --wait", user="owner")
    trace.clear()

    run("ledctl scene calm --wait", user="owner")

    currents = [frame[1] for frame in trace.frames(0x66) if frame[0] == 2]
    assert currents == sorted(currents)
    assert len(set(currents)) >= 10
    assert flowing() == BLUE
    assert "$enddefinitions" in output("ledctl trace status --for 100ms --vcd /dev/stdout")


def test_the_package_knows_every_kind_of_colour():
    for colour, lit in {
        "Lime": [2],
        "rebeccapurple": [0, 2, 4],
        "'#0ff'": [2, 4],
        "255,0,255": [0, 4],
        "4000K": [0, 2, 4],
    }.items():
        run(f"ledctl set status --color {colour} --wait")
        assert [channel for channel, ma in enumerate(flowing()) if ma] == lit
    assert '"purple"' in run("ledctl set status --color purpel", check=False).stderr


def test_a_purge_leaves_nothing_and_the_neighbours_still_work(rights_before):
    DETECTED.touch()
    assert {str(CONFIG.parent), str(STATE)} <= installed.leftovers()

    apt("purge python3-ledctl")

    assert (installed.daemons(), flowing(), installed.leftovers()) == ([], DARK, set())
    assert output("systemctl list-units --no-legend 'ledd*'") == ""
    assert neighbours.rights() == rights_before
    assert not neighbours.nodes_open_to_ledd()
    assert "mask" not in output("getfacl /dev/spidev0.0")
    neighbours.assert_all_work()
