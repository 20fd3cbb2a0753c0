"""The sysfs driver, on leds-gpio, a multicolour LED and the keyboard's."""

import kernel
import pytest
import sysfs
from guest import STATE, chip, crash, run, unit, until
from sysfs import is_lit, trigger

CHIP = '[chip.board]\ndriver = "sysfs"\n'


def single(name, led):
    return f'[light.{name}]\nchip = "board"\nchannels = ["{led}"]\n'


RING = '[light.ring]\nchip = "board"\n' + "".join(
    f'{colour} = "rgb:indicator"\n' for colour in ("red", "green", "blue")
)
FOUR = CHIP + single("act", "ACT") + single("pwr", "PWR") + single("slow", "red:status") + RING


@pytest.fixture
def in_use():
    """Four LEDs with something to lose: a trigger, a level, a trigger's settings, a colour."""
    sysfs.write("ACT", trigger="heartbeat")
    sysfs.write("PWR", trigger="none", brightness=1)
    sysfs.write("red:status", trigger="timer", delay_on=123, delay_off=456)
    sysfs.write("rgb:indicator", multi_intensity="20 40 255", brightness=51)
    run("udevadm settle")
    yield
    sysfs.write("red:status", trigger="none")


def borrowed():
    leds = ("ACT", "PWR", "red:status")
    dark = not any(map(is_lit, leds)) and sysfs.ring() == (0, 0, 0)
    return dark and {trigger(led) for led in leds} == {"none"}


def given_back():
    return (
        (trigger("ACT"), trigger("PWR"), trigger("red:status")) == ("heartbeat", "none", "timer")
        and is_lit("PWR")
        and [sysfs.read("red:status", file) for file in ("delay_on", "delay_off")] == ["123", "456"]
        and sysfs.ring() == (51, 4, 8)
    )


@pytest.fixture
def four(in_use, configure):
    assert given_back()
    configure(FOUR)
    run("ledctl off all --fade 0 --wait")
    assert borrowed()


def test_a_stop_gives_the_leds_back(four):
    run("systemctl stop ledd")
    assert given_back()
    assert unit("Result") == "success"


def test_a_reload_gives_back_the_light_or_the_chip_that_it_drops(four, configure):
    configure(CHIP + single("pwr", "PWR") + single("slow", "red:status") + RING)
    until(lambda: trigger("ACT") == "heartbeat")
    assert (trigger("red:status"), is_lit("PWR")) == ("none", False)
    configure("")
    until(given_back)


def test_a_crash_gives_the_leds_back(four, override):
    override("Restart=no")
    crash()
    assert given_back()


def test_a_start_does_not_mistake_what_a_crash_left_for_the_leds_own_state(four, override):
    override("Restart=no\nExecStopPost=")
    crash()
    assert borrowed()
    run("systemctl start ledd && ledctl off all --fade 0 --wait && systemctl stop ledd")
    assert given_back()


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("netdev", {"device_name": "lo", "link": "1", "rx": "1", "tx": "0", "interval": "200"}),
        ("pattern", {"pattern": "1 300 1 0 0 700 0 0", "repeat": "5000"}),
        ("heartbeat", {"invert": "1"}),
    ],
)
def test_a_triggers_settings_come_back(configure, name, settings):
    run(f"modprobe ledtrig-{name}")
    sysfs.write("blue:status", trigger=name, **settings)
    configure(CHIP + single("blue", "blue:status"))
    until(lambda: trigger("blue:status") == "none")
    configure("")
    until(lambda: trigger("blue:status") == name)
    until(lambda: {file: sysfs.read("blue:status", file) for file in settings} == settings)
    sysfs.write("blue:status", trigger="none")


def test_an_on_off_led_is_lit_at_any_brightness_and_blinks_without_pwm(configure, trace):
    configure(CHIP + single("act", "ACT"))
    line = sysfs.LINES["ACT"]
    run("ledctl off act --fade 0 --wait")
    trace.clear()
    run("ledctl set act --brightness 1 --wait && ledctl get act")
    assert [level for _, level in trace.edges(line)] == [1]

    trace.clear()
    run("ledctl set act --brightness 50 --pattern blink --period 1s --repeat 3 --wait")
    until(lambda: len(trace.edges(line)) >= 6 and is_lit("ACT"))
    assert [level for _, level in trace.edges(line)] == [0, 1] * 3


def test_three_leds_make_an_rgb_light(configure):
    colours = ("red", "green", "blue")
    wiring = "".join(f'{colour} = "{colour}:status"\n' for colour in colours)
    configure(f'{CHIP}[light.trio]\nchip = "board"\n{wiring}')
    for colour, lit in [("yellow", [True, True, False]), ("blue", [False, False, True])]:
        run(f"ledctl set trio --color {colour} --brightness 100 --wait")
        assert [is_lit(f"{colour}:status") for colour in colours] == lit


def test_a_multicolour_led_gets_each_colour_in_its_drivers_order(configure):
    configure(CHIP + RING)
    for colour, dies in [("red", (255, 0, 0)), ("lime", (0, 255, 0)), ("blue", (0, 0, 255))]:
        run(f"ledctl set ring --color {colour} --brightness 100 --wait")
        assert sysfs.ring() == dies
    # L* 50 is 18.4 % of the light.
    run("ledctl set ring --color magenta --brightness 50 --wait")
    assert sysfs.ring() == (47, 0, 47)


def test_the_keyboards_led_is_found_again_under_another_number(configure):
    configure(CHIP + single("caps", "input*::capslock"))
    run("ledctl set caps --brightness 100 --wait")
    old, pid = sysfs.caps_lock(), unit("MainPID")
    assert (trigger(old), sysfs.read(old, "brightness")) == ("none", "1")

    sysfs.plug_keyboard(False)
    try:
        until(lambda: chip("board")["state"] == "fault")
        assert "capslock" in chip("board")["error"]
    finally:
        sysfs.plug_keyboard(True)

    new = sysfs.caps_lock()
    assert new != old
    until(lambda: (trigger(new), sysfs.read(new, "brightness")) == ("none", "1"))
    until(lambda: chip("board")["state"] == "ok")
    assert unit("MainPID") == pid
    run("systemctl stop ledd")
    assert (trigger(new), sysfs.read(new, "brightness")) == ("kbd-capslock", "0")


@pytest.mark.parametrize("name", ["ledd::kbd_backlight", "*kbd_backlight"])
def test_a_light_that_ledd_exports_is_refused_as_an_output(extra_config, name):
    extra_config.write_text(CHIP + single("loop", name))
    done = run("ledctl reload", check=False)
    assert done.returncode == 1
    assert "export" in done.stderr
    assert kernel.register(0x66, 3) == 0


def test_detect_prints_a_config_that_works(configure, tmp_path):
    found = run("ledd --detect", user="stranger").stdout
    (tmp_path / "found.toml").write_text(found)
    run(f"ledd --check --config {tmp_path}/found.toml")
    for name in ("ACT", "rgb:indicator", "input*::capslock", sysfs.pwm_device()):
        assert name in found
    assert '"ledd::kbd_backlight"' not in found

    # Earlier checks left a state for lights of these names, which would outweigh `start`.
    run(f"systemctl stop ledd && rm {STATE}/*.json && systemctl start ledd")
    sysfs.write("ACT", trigger="heartbeat")
    configure(found)
    assert trigger("ACT") == "heartbeat"
    run("ledctl set all --brightness 100 --pattern none --wait")
    assert (trigger("ACT"), is_lit("ACT")) == ("none", True)
