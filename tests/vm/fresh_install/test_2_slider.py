"""The desktop's keyboard slider, which is the real upowerd, on a light that ledd exports."""

from pathlib import Path

import kernel
import pytest
from guest import light, output, run, status, unit, until, wait_for_restart
from neighbours import SLIDER, restart_upower

LEDS = Path("/sys/class/leds")
EXPORT = "ledd::kbd_backlight"


@pytest.fixture
def no_other_backlight(service):
    """upowerd takes only one, and the laptop's own might come first. So it is shown only ours."""
    shown = Path("/run/upower-leds")
    shown.mkdir(exist_ok=True)
    (shown / EXPORT).symlink_to((LEDS / EXPORT).resolve())
    drop_in = Path("/run/systemd/system/upower.service.d/test.conf")
    drop_in.parent.mkdir(exist_ok=True)
    drop_in.write_text(f"[Service]\nBindReadOnlyPaths={shown}:{LEDS}\n")
    run("systemctl daemon-reload")
    yield
    drop_in.unlink()
    run("systemctl daemon-reload")
    restart_upower()


def slide_to(level):
    run(f"busctl call {SLIDER} SetBrightness i {level}")


def lit():
    return bool(kernel.register(0x66, 3) & 1)


def assert_slider_drives_the_light():
    slide_to(0)
    slide_to(100)
    until(lit, 30)
    slide_to(0)
    until(lambda: not lit(), 30)


@pytest.mark.usefixtures("no_other_backlight")
def test_the_led_is_there_before_upowerd_and_outlasts_a_restart_and_a_crash(override):
    # Both jobs are queued before either has ended, as at boot, so only Before= holds upowerd back.
    run("systemctl stop upower ledd; systemctl reset-failed; systemctl start ledd upower")
    assert output(f"busctl call {SLIDER} GetMaxBrightness") == "i 100"
    upowerd = unit("MainPID", "upower")
    assert_slider_drives_the_light()

    override("RestartSec=1h")
    run("systemctl restart ledd")
    assert_slider_drives_the_light()

    # The slider moves to 0 while ledd is down. The state that ledd restores has the light on.
    slide_to(100)
    until(lit)
    run("systemctl restart ledd")
    until(lit)
    crashed = unit("MainPID")
    run(f"kill -KILL {crashed}")
    until(lambda: unit("SubState") == "auto-restart")
    slide_to(0)
    run("systemctl restart ledd")
    wait_for_restart(crashed)
    until(lambda: not light("keys")["on"], 30)
    assert_slider_drives_the_light()

    assert unit("MainPID", "upower") == upowerd
    assert [led.name for led in LEDS.glob("ledd*")] == [EXPORT]
    for bus in status()["buses"]:
        assert "uleds" not in output(f"ls -l /proc/{bus['pid']}/fd")


def test_an_export_goes_when_it_leaves_the_config_or_ledd_stops(extra_config):
    spare = '[light.spare]\nchip = "front"\nchannels = ["C2"]\nexport = "ledd::spare"\n'
    for verb in ("reload", "restart"):
        extra_config.write_text(spare)
        run("systemctl reload ledd")
        until(lambda: unit("NFileDescriptorStore") == "2", 30)
        assert (LEDS / "ledd::spare").exists()
        extra_config.unlink()
        run(f"systemctl reset-failed ledd; systemctl {verb} ledd")
        until(lambda: not (LEDS / "ledd::spare").exists(), 30)
    run("systemctl stop ledd")
    until(lambda: not list(LEDS.glob("ledd*")), 30)
