"""The packages' later life. It comes last, since it ends with a purge. Each step needs the last."""

from pathlib import Path

import installed
import neighbours
import pytest
from guest import CONFIG, output, run, status, unit, until
from installed import BLUE, DARK, PACKAGED_UNIT, PACKAGES, apt, flowing, install, is_running

BRIDGE_CONFIG = CONFIG.with_name("mqtt.toml")


@pytest.fixture(scope="module")
def next_version():
    """A folder with the same packages as version 99.0."""
    folder = Path("/var/tmp/next")
    folder.mkdir()
    for name in PACKAGES:
        (deb,) = installed.DEBS.glob(f"{name}_*.deb")
        tree, version = folder / deb.stem, deb.name.split("_")[1]
        run(f"dpkg-deb --raw-extract {deb} {tree}")
        run(f"sed -i s/{version}/99.0/g {tree}/DEBIAN/control $(find {tree} -name version.py)")
        run(f"dpkg-deb --build -Znone {tree} {folder}")
    return folder


def test_an_upgrade_restarts_the_next_version_once_with_config_and_state(service, next_version):
    installed.light_red()
    starts = installed.starts()

    install(folder=next_version)

    assert (status()["version"], installed.starts()) == ("99.0", starts + 1)
    assert (is_running("ledd-mqtt"), installed.enabled_unit("ledd-mqtt")) == (False, None)
    installed.assert_carried_over()


def test_an_enabled_bridge_is_restarted_by_an_upgrade_and_stopped_by_a_purge(next_version):
    Path("/etc/mosquitto/conf.d/test.conf").unlink(missing_ok=True)
    BRIDGE_CONFIG.write_text('broker = "mqtt://127.0.0.1"\nname = "box"\n')
    run("systemctl restart mosquitto && systemctl enable --now ledd-mqtt")
    assert "status" in output("mosquitto_sub -t 'homeassistant/device/ledd-box/#' -C 1 -W 60")
    run("mosquitto_pub -q 1 -t ledd/box/scene/set -m mine")
    until(lambda: flowing() == BLUE)
    run("ledctl set status --color red --wait")
    pid = unit("MainPID", "ledd-mqtt")

    install("ledd-mqtt", folder=next_version)
    assert unit("MainPID", "ledd-mqtt") not in ("0", pid)

    run("dpkg --purge ledd-mqtt")
    assert (is_running("ledd-mqtt"), installed.enabled_unit("ledd-mqtt")) == (False, None)
    assert not BRIDGE_CONFIG.exists()
    installed.assert_carried_over()
    run("systemctl stop mosquitto")


@pytest.mark.parametrize(
    ("verb", "state", "undo"), [("disable", "disabled", "enable"), ("mask", "masked", "unmask")]
)
def test_an_upgrade_leaves_off_what_was_turned_off(next_version, verb, state, undo):
    run(f"systemctl stop ledd && systemctl {verb} ledd")
    install("ledd", folder=next_version)
    assert (installed.daemons(), output("systemctl is-enabled ledd", check=False)) == ([], state)
    run(f"systemctl {undo} ledd")


def test_a_mistake_in_the_config_does_not_break_an_upgrade(next_version):
    run("systemctl start ledd")
    CONFIG.write_text("[chip")
    pid = unit("MainPID")
    install("ledd", folder=next_version)
    assert (output("dpkg --audit"), unit("MainPID"), CONFIG.read_text()) == ("", pid, "[chip")
    CONFIG.write_text(installed.RGB_BOARD)


def test_a_removal_darkens_the_led_and_keeps_config_and_state(next_version, override):
    ask = "busctl call org.freedesktop.DBus / org.freedesktop.DBus ListActivatableNames"
    at_the_stop = Path("/var/lib/ledd/activatable")
    override(f"ExecStop=sh -c '{ask} >{at_the_stop}'")
    run("ledctl set status --color red --brightness 100 --wait")
    assert "org.ledd1" in output(ask)

    apt("remove ledd")

    # Otherwise a client's call would start the service again.
    assert "org.freedesktop.login1" in at_the_stop.read_text()
    assert "org.ledd1" not in at_the_stop.read_text()
    assert (installed.daemons(), flowing()) == ([], DARK)
    assert not Path("/usr/lib/python3/dist-packages/ledd").exists()

    install("ledd", folder=next_version)
    assert installed.enabled_unit() == PACKAGED_UNIT
    installed.assert_carried_over()


def test_after_a_purge_the_neighbours_still_work():
    apt("purge python3-ledctl")
    assert (installed.daemons(), flowing()) == ([], DARK)
    assert neighbours.files_of_ledd() == []
    neighbours.assert_all_work()
