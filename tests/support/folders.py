"""A folder that stands in for /sys, with plain files for LEDs and PWM chips."""

from pathlib import Path


def _fill(folder, files):
    folder.mkdir(parents=True)
    for name, text in files.items():
        (folder / name).write_text(f"{text}\n")
    return folder


def _publish(folder, root, kind, device):
    """As in the kernel, a class holds links, and a device appears in it whole."""
    if device:
        (folder / "device").symlink_to(f"../../../{device}")
    (root / "class" / kind).mkdir(parents=True, exist_ok=True)
    (root / "class" / kind / folder.name).symlink_to(folder)
    return root / "class" / kind / folder.name


def make_led(root, name, trigger="none", top=255, brightness=0, colours="", device="leds", **more):
    choices = " ".join(f"[{t}]" if t == trigger else t for t in dict.fromkeys(["none", trigger]))
    files = {"brightness": brightness, "max_brightness": top, "trigger": choices, **more}
    if colours:
        files |= {"multi_index": colours, "multi_intensity": " ".join("0" for _ in colours.split())}
    folder = _fill(Path(root, "devices", device or "virtual", "leds", name), files)
    return _publish(folder, root, "leds", device)


def make_pwm_chip(root, name, device, count=2):
    """Its channels are exported already."""
    folder = _fill(Path(root, "devices", device, "pwm", name), {"npwm": count, "export": ""})
    for channel in range(count):
        files = {"period": 0, "duty_cycle": 0, "polarity": "normal", "enable": 0}
        _fill(folder / f"pwm{channel}", files)
    return _publish(folder, root, "pwm", device)


def holds(folder, *files):
    return [(folder / file).read_text().strip() for file in files]
