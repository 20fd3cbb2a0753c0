"""The other programs that set LEDs, and the rights that they depend on."""

from pathlib import Path

from guest import at_the_seat, output, run

KEYBOARD = "laptop::kbd_backlight"
SLIDER = (
    "org.freedesktop.UPower /org/freedesktop/UPower/KbdBacklight"
    " org.freedesktop.UPower.KbdBacklight"
)


def keyboard_level():
    """What the keyboard's driver was last told to show."""
    return int(Path("/sys/module/laptop_keyboard/parameters/level").read_text())


def restart_upower():
    """upowerd opens a backlight when it starts, and only then can find itself locked out."""
    run("systemctl reset-failed upower; systemctl restart upower")


def has_slider():
    return run(f"busctl call {SLIDER} GetBrightness", check=False).returncode == 0


def assert_slider_works():
    """UPower takes the first backlight that it finds, which may be one that ledd exports."""
    restart_upower()
    top = output(f"busctl call {SLIDER} GetMaxBrightness").removeprefix("i ")
    (led,) = (
        led
        for led in Path("/sys/class/leds").glob("*kbd_backlight")
        if (led / "max_brightness").read_text().strip() == top
    )
    for level in (2, 0):
        run(f"busctl call {SLIDER} SetBrightness i {level}")
        assert int((led / "brightness").read_text()) == level


def assert_brightnessctl_works():
    """The user is at no seat, so this works only through the group that its udev rule names."""
    for level in (1, 0):
        run(f"brightnessctl --device {KEYBOARD} set {level}", user="owner")
        assert keyboard_level() == level


def assert_logind_sets_the_keyboard():
    call = (
        "busctl call org.freedesktop.login1 /org/freedesktop/login1/session/auto"
        f" org.freedesktop.login1.Session SetBrightness ssu leds {KEYBOARD}"
    )
    at_the_seat(f"{call} 3", user="stranger")
    assert keyboard_level() == 3
    run(f"brightnessctl --device {KEYBOARD} set 0")


def assert_all_work():
    assert_slider_works()
    assert_brightnessctl_works()


def device_nodes():
    return [
        node
        for name in ("i2c-*", "gpiochip*", "spidev*", "uleds")
        for node in Path("/dev").glob(name)
    ]


def nodes_open_to_ledd():
    test = " ".join(f"test -w {node} && echo {node};" for node in device_nodes())
    return {Path(line) for line in output(f"{test} true", user="ledd").split()}


def rights():
    """The owner, group and mode of each file that sets an LED or exports a PWM channel."""
    patterns = ("leds/*/brightness", "leds/*/trigger", "leds/*/multi_intensity", "pwm/*/export")
    paths = [path for pattern in patterns for path in Path("/sys/class").glob(pattern)]
    return {path: (path.owner(), path.group(), path.stat().st_mode) for path in paths}


def files_of_ledd():
    """The files in /sys and /dev that belong to the user or the group ledd."""
    return output("find /sys/devices /dev -ignore_readdir_race -user ledd -o -group ledd").split()
