"""Changing between scripts/install and the packages."""

import threading
from pathlib import Path

import board
import pytest
from board import PACKAGED_UNIT, apt, install
from guest import CONFIG, STATE, light, output, run, status
from systemctl import unit_file

SCRIPT = "/src/scripts/install"
RELEASED_SCRIPT = "/release/scripts/install"


@pytest.fixture
def sightings():
    """Every set of daemons that ran at one time during the test."""
    seen, done = set(), threading.Event()

    def watch():
        while not done.wait(0.02):
            seen.add(frozenset(board.daemons()))

    watcher = threading.Thread(target=watch)
    watcher.start()
    yield seen
    done.set()
    watcher.join()


@pytest.mark.parametrize("script", [RELEASED_SCRIPT, SCRIPT])
def test_the_package_takes_over_config_and_state(script, sightings):
    if not Path(script).exists():
        pytest.skip("this clone lacks the history back to release 0.1.0")
    run(script)
    board.light_red()

    assert "takes over its config and state" in install()

    assert str(unit_file("ledd.service")) == board.link() == PACKAGED_UNIT
    assert status()["version"] == output("dpkg-query -W -f '${Version}' ledd")
    board.assert_carried_over()
    assert {daemons for daemons in sightings if daemons} == {
        frozenset(["/opt/ledd/bin/ledd"]),
        frozenset(["/usr/bin/ledd"]),
    }
    assert not [p for p in board.leftovers() if p.startswith(("/opt", "/usr/local", "/etc/dbus-1"))]
    apt("purge python3-ledctl")
    assert not board.leftovers()


def test_the_package_opens_what_the_release_stored():
    """From samples, so that it runs in a clone without history too."""
    run(f"{SCRIPT} --no-enable && install -d -o ledd {STATE}")
    run(f"install -o ledd -m 600 /src/tests/released/samples/state-1.json {STATE}/state.json")
    CONFIG.write_text(board.BOARD)
    run("systemctl enable ledd")
    install()
    assert (light("status")["color"], light("status")["brightness"]) == ("teal", 30.5)
    run("ledctl scene ring")
    assert light("status")["color"] == "#ff0000"


def test_the_package_keeps_each_units_choice():
    run(f"{SCRIPT} --no-enable && systemctl enable ledd-mqtt")
    install()
    assert (board.link(), board.daemons()) == (None, [])
    assert board.link("ledd-mqtt") == "/usr/lib/systemd/system/ledd-mqtt.service"


def test_the_script_waits_for_the_package_to_go_and_then_takes_over():
    install()
    board.light_red()
    refused = run(SCRIPT, check=False)
    assert (refused.returncode, Path("/opt/ledd").exists()) == (1, False)
    assert "apt remove ledd" in refused.stderr

    apt("remove ledd")
    run(SCRIPT)
    apt("purge ledd ledd-mqtt python3-ledctl")

    assert board.daemons() == ["/opt/ledd/bin/ledd"]
    assert board.link() == "/usr/local/lib/systemd/system/ledd.service"
    run("systemctl restart ledd")
    board.assert_carried_over()
