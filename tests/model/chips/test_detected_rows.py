"""The rows that --detect offers."""

import tomllib

import pytest

from ledd.commands import detect
from support.folders import make_led
from support.kernel_classes import KernelLed
from support.kernel_leds import start
from support.virtual import load

RGB = "red green blue"


@pytest.fixture
def detected(tmp_path, monkeypatch, capsys):
    def detected():
        with monkeypatch.context() as machine:
            machine.setenv("LEDD_SYSFS", str(tmp_path))
            detect.show()
        return capsys.readouterr().out

    return detected


def rows_of(text):
    """Each light's kind and LEDs, as the config is read while no LED is there."""
    return {
        name: (light.kind, list(dict.fromkeys(c.led_glob for c in light.wiring)))
        for name, light in load(text).catalogue.lights.items()
    }


@pytest.mark.parametrize(
    ("names", "row"),
    [
        ("rgb:joystick-1 rgb:joystick-2 rgb:joystick-10", "rgb-joystick"),
        ("lp5036:multicolor:ring lp5036:multicolor:ring_1", "lp5036-multicolor-ring"),
        ("bar0:x bar1:x", "bar-x"),
    ],
)
def test_numbered_leds_of_one_device_are_a_row_in_order(tmp_path, detected, names, row):
    for name in names.split():
        make_led(tmp_path, name, colours=RGB)
    assert rows_of(detected()) == {row: ("rgb", names.split())}


def test_leds_that_have_their_own_device_job_or_hotkey_stay_apart(tmp_path, detected):
    for number in (1, 2):
        make_led(tmp_path, f"rgb:own-{number}", colours=RGB, device=f"device{number}")
        make_led(tmp_path, f"rgb:lan-{number}", "netdev", colours=RGB)
        make_led(tmp_path, f"rgb:kbd_backlight_{number}", colours=RGB)
        make_led(tmp_path, f"green:usr{number}")
        make_led(tmp_path, f"rgb:left{number}", colours=RGB)
        make_led(tmp_path, f"rgb:right{number}", colours=RGB)
    lights = tomllib.loads(detected())["light"]
    assert [name for name in lights if "pixels" in lights[name]] == ["rgb-left", "rgb-right"]
    assert len(lights) == 10


def test_the_zones_of_a_packed_led_are_a_row_that_fills(tmp_path, detected):
    make_led(tmp_path, "rings", colours="rgb rgb rgb rgb")
    led = KernelLed(colours=["rgb"] * 4, trigger="none")
    board, _ = start(
        detected().replace("kernel]", "c]").replace('chip = "kernel"', 'chip = "c"'), rings=led
    )
    board.set("rings", color="red", brightness=100, fill=50)
    board.run(100)
    assert led.intensities == [0xFF0000, 0xFF0000, 0, 0]


def test_saving_again_adds_no_pixel_twice(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("LEDD_SYSFS", str(tmp_path))
    for number in range(3):
        make_led(tmp_path, f"rgb:ring-{number}", colours=RGB)
    make_led(tmp_path, "rings", colours="rgb rgb")
    (config := tmp_path / "ledd.toml").touch()
    assert [detect.save(config, advise_reload=False) for _ in range(2)] == [0, 0]
    first, second = capsys.readouterr().out.splitlines()
    assert first.endswith(": rings, rgb-ring")
    assert second.startswith("nothing to add")
