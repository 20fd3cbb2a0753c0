"""From the packages of 0.2.0 to these. Each step needs the last, and they prepare the next boot."""

import shutil
from pathlib import Path

import installed
import kernel
import neighbours
import sysfs
from guest import APPLIANCE, CLONE, CONFIG, claims, light, run, unit, until

BOARD = (CLONE / "tests/vm/board.toml").read_text()
EXTRA = CONFIG.with_name("ledd.d") / "extra.toml"
KERNEL_LED = '[chip.board]\ndriver = "sysfs"\n[light.slow]\nchip = "board"\nchannels = ["PWR"]\n'


def light_the_board():
    CONFIG.write_text(BOARD)
    run("sudo usermod -aG leds owner && sudo systemctl reload ledd", user="owner")
    run("ledctl on status --fade 0 && ledctl set status --brightness 100 --wait", user="owner")
    assert kernel.register(0x66, 3) == 0b000100
    assert Path("/sys/class/leds/ledd::kbd_backlight").exists()
    run("ledctl set status --current 7mA && ledctl claim night --name alarm --brightness 100")


def test_an_upgrade_from_0_2_0_mends_the_owners_and_keeps_all_else():
    rights = neighbours.rights()
    installed.install(folder=installed.release("0.2.0"))
    sysfs.write("PWR", trigger="timer", delay_on=123)
    EXTRA.parent.mkdir()
    EXTRA.write_text(KERNEL_LED)
    light_the_board()
    run("ledctl set slow --brightness 100 --wait")
    neighbours.restart_upower()
    assert not neighbours.has_slider()
    pid = unit("MainPID")

    said = installed.install()

    assert "restart upower" in said
    assert neighbours.files_of_ledd() == []
    assert neighbours.rights().items() >= rights.items()
    neighbours.assert_all_work()
    assert unit("MainPID") not in ("0", pid)
    assert (CONFIG.read_text(), light("status")["on"], claims()) == (BOARD, True, ["alarm"])
    until(lambda: kernel.register(0x67, 3) == 0b100000)
    until(lambda: sysfs.trigger("PWR") == "none" and sysfs.is_lit("PWR"))

    EXTRA.unlink()
    run("systemctl reload ledd")
    until(lambda: sysfs.trigger("PWR") == "timer" and sysfs.read("PWR", "delay_on") == "123")


def test_choosing_a_scene_for_the_next_boot_changes_nothing_in_this_one():
    if not CONFIG.exists():  # The upgrade was skipped.
        installed.install()
        light_the_board()
    CONFIG.write_text(f'default_scene = "ready"\non_boot = "default_scene"\n{BOARD}')
    APPLIANCE.parent.mkdir(exist_ok=True)
    shutil.copyfile(CLONE / "tests/vm/appliance.toml", APPLIANCE)
    run("systemctl reload ledd && ledctl off act lamp --fade 0 --wait")
    assert (kernel.register(0x66, 1), claims()) == (13, ["alarm"])
