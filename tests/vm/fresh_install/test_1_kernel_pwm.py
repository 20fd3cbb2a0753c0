"""The pwm driver, on the pwmchip that Linux makes of a PCA9685."""

from pathlib import Path

import kernel
import pytest
import sysfs
from guest import chip, crash, run, until
from sysfs import pwm_duty

DRIVER = Path("/sys/bus/i2c/drivers/pca9685-pwm")
# L* 50 is 18.42 % of the light, and the chip counts to 4096.
HALF = pytest.approx(0.1842, abs=1 / 4096)


@pytest.fixture(autouse=True)
def lamps(configure):
    """Channels that nobody has exported, so that their files are new."""
    sysfs.reset_pwm_chip()
    configure(
        f'[chip.soc]\ndriver = "pwm"\npwmchip = "{sysfs.pwm_device()}"\n'
        '[light.lamp]\nchip = "soc"\nchannels = [1]\n'
        '[light.low]\nchip = "soc"\nchannels = [2]\nactive_low = true\n'
    )
    run("ledctl set all --brightness 50 --wait")
    assert (pwm_duty(1), 1 - pwm_duty(2)) == (HALF, HALF)


def test_full_and_dark_have_no_pulses():
    run("ledctl set all --brightness 100 --wait")
    assert (pwm_duty(1), pwm_duty(2)) == (1, 0)
    run("ledctl off all --fade 0 --wait")
    assert (pwm_duty(1), pwm_duty(2)) == (0, 1)


def test_a_reload_changes_the_one_period_of_all_its_channels(configure, extra_config):
    configure(extra_config.read_text().replace('driver = "pwm"', 'driver = "pwm"\npwm_hz = 500'))
    until(lambda: kernel.register(sysfs.PWM_ADDRESS, 0xFE) == 11)  # 25 MHz / 4096 / 500 Hz - 1
    until(lambda: (pwm_duty(1), 1 - pwm_duty(2)) == (HALF, HALF))


def test_a_stop_leaves_it_dark():
    run("systemctl stop ledd")
    assert (pwm_duty(1), pwm_duty(2)) == (0, 1)


def test_a_crash_leaves_it_dark(override):
    override("Restart=no")
    crash()
    assert (pwm_duty(1), pwm_duty(2)) == (0, 1)


def test_a_chip_that_goes_and_comes_back_is_lit_again():
    (DRIVER / "unbind").write_text(sysfs.pwm_device())
    try:
        until(lambda: chip("soc")["state"] == "fault")
    finally:
        (DRIVER / "bind").write_text(sysfs.pwm_device())
    until(lambda: chip("soc")["state"] == "ok")
    assert (sysfs.pwm_chip() / "pwm1/enable").read_text() == "1\n"
    assert (pwm_duty(1), 1 - pwm_duty(2)) == (HALF, HALF)
