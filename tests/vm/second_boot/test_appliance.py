"""A boot with on_boot = "default_scene". In order, and the last step prepares the third boot."""

import shutil

import kernel
import sysfs
from guest import APPLIANCE, CLONE, CONFIG, claims, light, run, unit, until


def test_the_boot_shows_the_default_scene_and_not_what_was_left():
    assert (unit("SubState"), unit("NRestarts")) == ("running", "0")
    # The first boot left 7 mA on B1, and the other two dark.
    until(lambda: (kernel.register(0x66, 1), kernel.register(0x66, 3)) == (0x27, 0b000100))
    until(lambda: sysfs.trigger("ACT") == "none" and sysfs.is_lit("ACT"))
    until(lambda: sysfs.pwm_duty(3) == 1)


def test_a_named_claim_has_ended_with_the_boot_before():
    assert claims() == []
    assert kernel.register(0x67, 3) == 0


def test_a_restart_is_no_boot():
    run("ledctl off lamp --fade 0 && systemctl restart ledd")
    assert (light("lamp")["on"], light("act")["on"]) == (False, True)


def test_the_appliances_outputs_can_be_dropped():
    APPLIANCE.unlink()
    shutil.copyfile(CLONE / "tests/vm/board.toml", CONFIG)
    run("systemctl reload ledd && ledctl set status --current 7mA --wait")
    until(lambda: sysfs.trigger("ACT") == "heartbeat")
