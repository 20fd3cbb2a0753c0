"""From a clone to a lit LED, then an upgrade. In order: each step builds on the one before."""

import re
import shutil
from pathlib import Path

import kernel
import sysfs
from guest import APPLIANCE, CLONE, CONFIG, claims, light, output, run, status, unit, until

# A strict umask, which sudo keeps, must not lock the service out of its own files.
INSTALL = "umask 077; cd ~/ledd && sudo scripts/install"


def test_the_documented_command_starts_the_service():
    run("useradd -m owner && useradd -m stranger")
    Path("/etc/sudoers.d/owner").write_text("owner ALL=(ALL) NOPASSWD: ALL\n")
    run(f"cp -r {CLONE} ~/ledd && touch ~/ledd/config/dropped-later.toml", user="owner")
    assert not shutil.which("ledctl")

    run(INSTALL, user="owner")

    assert (unit("SubState"), unit("UnitFileState")) == ("running", "enabled")
    assert status()["chips"] == []


def test_the_getting_started_page_lights_the_boards_own_led():
    page = (CLONE / "docs/getting-started.md").read_text()
    config, commands = re.search(r"```toml\n(.*?)```.*?```sh\n(.*?)```", page, re.DOTALL).groups()
    run("sudo usermod -aG leds owner", user="owner")
    assert sysfs.trigger("ACT") == "heartbeat"

    CONFIG.write_text(config)
    run(f"set -e\n{commands}", user="owner")

    assert sysfs.trigger("ACT") == "none"
    until(lambda: sysfs.is_lit("ACT"))
    until(lambda: not sysfs.is_lit("ACT"))
    run("ledctl set all --brightness 0 --pattern none", user="owner")


def test_a_config_and_a_reload_light_an_led_with_no_reboot():
    shutil.copyfile(CLONE / "tests/vm/board.toml", CONFIG)
    run("sudo systemctl reload ledd", user="owner")
    run("ledctl on status --fade 0 && ledctl set status --brightness 100 --wait", user="owner")
    assert kernel.register(0x66, 3) == 0b000100
    assert Path("/sys/class/leds/ledd::kbd_backlight").exists()


def test_an_upgrade_restarts_the_new_version_with_config_state_and_named_claims():
    run("ledctl set status --current 7mA && ledctl claim night --name alarm --brightness 100")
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


def test_choosing_a_scene_for_the_next_boot_changes_nothing_in_this_one():
    CONFIG.write_text(f'default_scene = "ready"\non_boot = "default_scene"\n{CONFIG.read_text()}')
    APPLIANCE.parent.mkdir(exist_ok=True)
    shutil.copyfile(CLONE / "tests/vm/appliance.toml", APPLIANCE)
    run("systemctl reload ledd && ledctl off act lamp --fade 0 --wait")
    assert (kernel.register(0x66, 1), claims()) == (13, ["alarm"])
