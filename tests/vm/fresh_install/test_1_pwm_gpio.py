"""The recipe of docs/chips/gpio.md in which the kernel's pwm-gpio makes the pulses."""

import statistics
from pathlib import Path

import pytest
from guest import crash, run, status, until

DRIVER = Path("/sys/bus/platform/drivers/pwm-gpio")
HZ = 200


def level():
    return int(Path("/sys/module/board_pwm_gpio/parameters/level").read_text())


@pytest.fixture(scope="module", autouse=True)
def overlay():
    run("modprobe -a pwm-gpio board-pwm-gpio")
    yield
    (DRIVER / "unbind").write_text("pwm-gpio.0")
    run("modprobe -r board-pwm-gpio")


@pytest.fixture
def lamp(configure):
    configure(
        f'[chip.pin]\ndriver = "pwm"\npwmchip = "pwm-gpio.0"\npwm_hz = {HZ}\n'
        '[light.lamp]\nchip = "pin"\nchannels = [0]\n'
    )
    run("ledctl set lamp --brightness 50 --wait")


def pulses(trace, count):
    """The high time and the period of each of the next pulses, in seconds."""
    trace.clear()
    until(lambda: len(trace.edges(0, "processor")) > 2 * count)
    edges = trace.edges(0, "processor")
    return [
        (fall - rise, next_rise - rise)
        for (rise, high), (fall, _), (next_rise, _) in zip(
            edges, edges[1:], edges[2:], strict=False
        )
        if high
    ]


def test_detect_lists_the_chip_and_the_kernel_refuses_a_line_that_may_sleep():
    assert [device.name for device in DRIVER.glob("pwm-gpio.*")] == ["pwm-gpio.0"]
    assert 'pwmchip = "pwm-gpio.0"' in run("ledd --detect").stdout


def test_the_kernel_makes_the_pulses_while_ledd_sleeps(trace, lamp):
    def wakeups():
        lines = Path(f"/proc/{pid}/status").read_text().splitlines()
        return int(next(line for line in lines if line.startswith("voluntary")).split()[1])

    (pid,) = (bus["pid"] for bus in status()["buses"] if "pwm" in bus["name"])
    before = wakeups()
    highs, periods = zip(*pulses(trace, 400), strict=True)
    woke = wakeups() - before
    high, period = statistics.median(highs), statistics.median(periods)
    print(f"{len(highs)} pulses of {high * 1e6:.0f} µs in {period * 1e6:.0f} µs; {woke} wake-ups")
    # L* 50 is 18.42 % of the light. The margins are for the emulator's timers.
    assert (high / period, period) == (
        pytest.approx(0.1842, abs=0.06),
        pytest.approx(1 / HZ, rel=0.1),
    )
    assert woke < len(highs) / 20


def test_full_off_and_a_crash_leave_the_line_at_rest(trace, lamp, override):
    def rests_at(wanted):
        def is_at_rest():
            trace.clear()
            run("sleep 0.1")
            return (trace.edges(0, "processor"), level()) == ([], wanted)

        return until(is_at_rest, seconds=10)

    run("ledctl set lamp --brightness 100 --wait")
    assert rests_at(1)
    run("ledctl off lamp --fade 0 --wait")
    assert rests_at(0)
    run("ledctl set lamp --brightness 50 --fade 500ms --wait")
    assert pulses(trace, 10)
    override("Restart=no")
    crash()
    assert rests_at(0)
