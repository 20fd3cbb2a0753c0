"""scripts/install, and changing between it and the packages. Each step needs the last."""

import shutil
import threading
from contextlib import contextmanager
from pathlib import Path

import installed
import kernel
import neighbours
import pytest
import sysfs
from guest import (
    CLONE,
    CONFIG,
    STATE,
    claims,
    light,
    output,
    run,
    saved_state,
    status,
    unit,
    until,
)
from installed import DARK, PACKAGED_UNIT, SCRIPTS_UNIT, apt, enabled_unit, flowing, install

# A strict umask, which sudo keeps, must not lock the service out of its own files.
INSTALL = "umask 077; cd ~/ledd && sudo scripts/install"
# What the script has built, kept for the steps that need it only as their starting point.
PROGRAM = "/var/tmp/program.tar"
KERNEL_LED = '[chip.board]\ndriver = "sysfs"\n[light.act]\nchip = "board"\nchannels = ["ACT"]\n'


@contextmanager
def watching_daemons():
    """Yields a set that collects each set of daemons that ran at one time."""
    seen, done = {frozenset(installed.daemons())}, threading.Event()

    def watch():
        while not done.wait(0.5):
            seen.add(frozenset(installed.daemons()))

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield seen
    finally:
        done.set()
        watcher.join()


def test_the_documented_command_starts_the_service():
    run(f"cp -r {CLONE} ~/ledd && touch ~/ledd/config/dropped-later.toml", user="owner")
    assert not shutil.which("leddctl")

    run(INSTALL, user="owner")

    assert (unit("SubState"), unit("UnitFileState")) == ("running", "enabled")
    assert status()["chips"] == []
    assert neighbours.nodes_open_to_ledd() == set(neighbours.device_nodes())
    run(f"tar -cf {PROGRAM} -C / opt/ledd")


@pytest.mark.parametrize("page", ["1 ledctl", "1 leddctl", "8 ledd", "5 ledd.toml"])
def test_man_finds_the_manuals(page):
    assert output(f"man -w {page}").startswith("/usr/local/")


def test_a_config_and_a_reload_light_an_led_with_no_reboot():
    CONFIG.write_text((CLONE / "tests/vm/board.toml").read_text() + KERNEL_LED)
    run("sudo usermod -aG leds owner && sudo systemctl reload ledd", user="owner")
    run("ledctl set status act --brightness 100 --wait", user="owner")
    assert kernel.register(0x66, 3) == 0b000100
    until(lambda: sysfs.trigger("ACT") == "none" and sysfs.is_lit("ACT"))
    assert Path("/sys/class/leds/ledd::kbd_backlight").exists()


def test_uninstall_leaves_only_config_and_state():
    run("ledctl set night --brightness 100 --wait")
    config = CONFIG.read_text()

    run("sudo ledd-setup uninstall", user="owner")

    assert (unit("LoadState"), unit("ActiveState")) == ("not-found", "inactive")
    assert (kernel.register(0x67, 3), sysfs.trigger("ACT")) == (0, "heartbeat")
    assert "org.ledd1" not in output("busctl list")
    assert installed.leftovers() == {"/etc/ledd", "/var/lib/ledd"}
    assert Path("/dev", kernel.adapter().name).owner() == "root"
    assert not neighbours.nodes_open_to_ledd()
    assert output("find /sys/devices /run -user ledd") == ""
    assert CONFIG.read_text() == config
    assert saved_state()


def test_an_upgrade_from_0_2_0_mends_the_owners():
    installed.set_up_program(installed.release("0.2.0") / "program.tar")
    assert neighbours.files_of_ledd()

    installed.set_up_program(PROGRAM)

    assert neighbours.files_of_ledd() == []
    neighbours.assert_all_work()
    until(lambda: {chip["state"] for chip in status()["chips"]} == {"ok"})
    until(lambda: sysfs.trigger("ACT") == "none" and sysfs.is_lit("ACT"))


def test_an_upgrade_from_0_3_0_keeps_an_edited_bus_policy_and_the_claims():
    program = installed.release("0.3.0") / "program.tar"
    if shutil.which("ledd-setup"):  # The last step may have been skipped.
        run("ledd-setup uninstall")
    installed.set_up_program(program)
    run("ledctl claim night --name earlier --brightness 100")
    policy = Path("/etc/dbus-1/system.d/org.ledd1.conf")
    edited = policy.read_text() + "<!-- mine -->\n"
    policy.write_text(edited)

    said = installed.set_up_program(PROGRAM)

    kept = policy.with_name("org.ledd1.conf.edited-1")
    assert (said.count("was edited"), kept.read_text()) == (1, edited)
    assert claims() == ["earlier"]
    until(lambda: kernel.register(0x67, 3) == 0b100000)
    kept.unlink()
    run("ledctl release earlier")


def test_an_upgrade_restarts_the_new_version_with_config_state_and_named_claims():
    if not shutil.which("leddctl"):  # The last steps were skipped.
        installed.set_up_program(PROGRAM)
    run("ledctl set status --current 7mA && ledctl off night --wait")
    run("ledctl claim night --name alarm --brightness 100")
    config, pid = CONFIG.read_text(), unit("MainPID")
    example = Path("/usr/local/share/ledd/examples/dropped-later.toml")
    assert example.exists()
    run(f"rm ~/ledd/config/{example.name}", user="owner")
    run(
        r"""sed -i -E 's/"[0-9]+\.[0-9.]+"/"99.0"/' ~/ledd/dbus/ledd_common/version.py""",
        user="owner",
    )

    run(INSTALL, user="owner")

    assert unit("MainPID") not in ("0", pid)
    assert status()["version"] == "99.0"
    assert CONFIG.read_text() == config
    assert light("status")["on"]
    assert claims() == ["alarm"]
    until(lambda: kernel.register(0x67, 3) == 0b100000)
    assert not example.exists()


def test_the_service_does_not_need_the_clone():
    shutil.rmtree("/home/owner/ledd")
    assert "status" in output("leddctl list")


def assert_the_package_takes_over():
    installed.light_red()
    with watching_daemons() as seen:
        assert "takes over its config and state" in install("python3-ledctl", "ledd")
        installed.assert_carried_over()

    assert unit("FragmentPath") == enabled_unit() == PACKAGED_UNIT
    assert status()["version"] == output("dpkg-query -W -f '${Version}' ledd")
    assert {daemons for daemons in seen if daemons} == {
        frozenset(["/opt/ledd/bin/ledd"]),
        frozenset(["/usr/bin/ledd"]),
    }
    scripts_folders = ("/opt", "/usr/local", "/etc/dbus-1")
    assert not [path for path in installed.leftovers() if path.startswith(scripts_folders)]
    assert neighbours.files_of_ledd() == []


def test_the_package_takes_over_from_the_script():
    assert_the_package_takes_over()


def test_the_script_waits_for_the_package_to_go_and_then_takes_over():
    refused = run(f"{CLONE}/scripts/install", check=False)
    assert (refused.returncode, Path("/opt/ledd").exists()) == (1, False)
    assert "apt remove ledd" in refused.stderr

    apt("remove ledd")
    run(f"{CLONE}/scripts/install")
    apt("purge ledd python3-ledctl")

    assert (installed.daemons(), enabled_unit()) == (["/opt/ledd/bin/ledd"], SCRIPTS_UNIT)
    run("systemctl restart ledd")
    installed.assert_carried_over()


def test_the_package_keeps_each_units_choice_and_opens_what_0_1_0_stored():
    """The state is a sample, so that this runs in a clone without history too."""
    run("systemctl disable --now ledd && systemctl enable ledd-mqtt")
    sample = CLONE / "tests/released/samples/0.1.0/state-1.json"
    run(f"rm -rf {STATE}/* /run/ledd && install -o ledd -m 600 {sample} {STATE}/state.json")

    install()

    assert (enabled_unit(), installed.daemons()) == (None, [])
    assert enabled_unit("ledd-mqtt") == "/usr/lib/systemd/system/ledd-mqtt.service"
    assert (light("status")["color"], light("status")["brightness"]) == ("teal", 30.5)
    run("ledctl scene ring")
    assert light("status")["color"] == "#ff0000"
    apt("purge python3-ledctl")
    assert (flowing(), installed.leftovers()) == (DARK, set())


def test_the_package_takes_over_from_the_script_of_0_1_0():
    installed.set_up_program(installed.release("0.1.0") / "program.tar")
    assert_the_package_takes_over()
    apt("purge python3-ledctl")
    assert not installed.leftovers()
