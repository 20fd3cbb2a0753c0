"""The packages' life on a system that never had ledd. The first tests find no library there."""

import subprocess
from pathlib import Path

import board
import pytest
from board import BLUE, DARK, PACKAGED_UNIT, apt, flowing, install
from guest import CONFIG, STATE, output, run, status, until
from systemctl import main_pid

from support.modules import IMPORT_ALL

BRIDGE_CONFIG = CONFIG.with_name("mqtt.toml")


def import_all(*packages):
    subprocess.run(["python3", "-I", "-c", IMPORT_ALL, *packages], check=True)


def test_the_client_alone_brings_its_libraries_and_no_service():
    install("python3-ledctl")
    import_all("ledctl", "ledd_common")
    assert run("python3 -c 'import gi'", check=False).returncode
    assert not Path(PACKAGED_UNIT).exists()


def test_an_install_starts_the_service_and_lights_an_led():
    said = install("python3-ledctl", "ledd")
    assert f"Describe your chips in {CONFIG}" in said
    assert board.verbs()[-2:] == ["daemon-reload", "start"]
    assert (board.daemons(), board.link()) == (["/usr/bin/ledd"], PACKAGED_UNIT)
    assert status()["version"] == output("dpkg-query -W -f '${Version}' ledd")
    assert run("python3 -c 'import pip'", check=False).returncode
    import_all("ledd")

    board.light_red()
    run("systemd-sysusers --inline 'u stranger' 'u member' 'm member leds'")
    assert "group" in run("ledctl off status", user="stranger", check=False).stderr
    run("ledctl set status --color blue --wait", user="member")
    assert flowing() == BLUE
    assert "$enddefinitions" in output("ledctl trace status --for 100ms --vcd /dev/stdout")
    examples = set(Path("/usr/share/ledd/examples").iterdir())
    assert {path.name for path in examples} == {p.name for p in Path("/src/config").iterdir()}
    for example in examples:
        run(f"ledd --check --config {example}")
    assert not output("dpkg --verify python3-ledctl ledd")


def test_debians_webcolors_gives_every_kind_of_colour():
    install()
    board.light_red()
    for colour, lit in {
        "Lime": [2],
        "rebeccapurple": [0, 2, 4],
        "'#0ff'": [2, 4],
        "255,0,255": [0, 4],
        "4000K": [0, 2, 4],
    }.items():
        run(f"ledctl set status --color {colour} --wait")
        assert [n for n, ma in enumerate(flowing()) if ma] == lit
    assert '"purple"' in run("ledctl set status --color purpel", check=False).stderr


def test_an_install_into_an_image_enables_and_starts_nothing():
    board.BOOTED.rmdir()
    install()
    assert (board.asked(), board.daemons()) == ([], [])
    assert (board.link(), board.link("ledd-mqtt")) == (PACKAGED_UNIT, None)
    run("systemd-analyze verify ledd.service ledd-mqtt.service ledd-failed@x.service --man=no")


def test_the_bridge_is_off_until_it_is_enabled(next_version):
    install()
    import_all("ledd_mqtt")
    assert "start" not in board.verbs("ledd-mqtt")
    assert board.link("ledd-mqtt") is None

    board.light_red()
    with board.broker() as port:
        BRIDGE_CONFIG.write_text(f'broker = "mqtt://127.0.0.1:{port}"\nname = "box"\n')
        run("systemctl enable ledd-mqtt && systemctl start ledd-mqtt")
        assert "status" in output(f"mosquitto_sub -p {port} -t 'homeassistant/#' -C 1 -W 60")
        run(f"mosquitto_pub -p {port} -q 1 -t ledd/box/scene/set -m mine")
        until(lambda: flowing() == BLUE)
        run("ledctl set status --color red --wait")
        pid = main_pid("ledd-mqtt.service")
        install(folder=next_version)
        assert main_pid("ledd-mqtt.service") not in (0, pid)
        apt("purge ledd-mqtt")
    assert (main_pid("ledd-mqtt.service"), board.link("ledd-mqtt")) == (0, None)
    assert not BRIDGE_CONFIG.exists()
    board.assert_carried_over()


def test_an_upgrade_restarts_the_next_version_with_config_and_state(next_version):
    install()
    board.light_red()
    board.asked()
    install(folder=next_version)
    assert [verb for verb in board.verbs() if verb != "daemon-reload"] == ["restart"]
    assert (status()["version"], main_pid("ledd-mqtt.service")) == ("99.0", 0)
    board.assert_carried_over()


@pytest.mark.parametrize(("verb", "state"), [("disable", "disabled"), ("mask", "masked")])
def test_an_upgrade_leaves_off_what_was_turned_off(next_version, verb, state):
    install()
    run(f"systemctl stop ledd && systemctl {verb} ledd")
    install(folder=next_version)
    assert (board.daemons(), output("systemctl is-enabled ledd", check=False)) == ([], state)
    run("systemctl unmask ledd")


def test_a_mistake_in_the_config_does_not_break_an_upgrade(next_version):
    install()
    CONFIG.write_text("[chip")
    install(folder=next_version)
    assert (output("dpkg --audit"), board.daemons(), CONFIG.read_text()) == ("", [], "[chip")


def test_a_removal_darkens_the_led_and_keeps_config_and_state():
    install()
    board.light_red()
    assert board.asked()[-1]["activatable"]
    apt("remove ledd")
    stop = next(c for c in board.asked() if c["verb"] == "stop" and "ledd.service" in c["units"])
    # Or a client's call would start the service again.
    assert not stop["activatable"]
    assert (board.daemons(), flowing()) == ([], DARK)
    assert not Path("/usr/lib/python3/dist-packages/ledd").exists()

    install()
    assert board.link() == PACKAGED_UNIT
    board.assert_carried_over()


def test_a_purge_leaves_nothing():
    install()
    board.light_red()
    run(f"mkdir {CONFIG.with_name('ledd.d')} && touch {CONFIG.with_name('ledd.d')}/more.toml")
    assert {str(CONFIG.parent), str(STATE)} <= board.leftovers()
    apt("purge python3-ledctl")
    assert (board.daemons(), flowing(), board.leftovers()) == ([], DARK, set())
