"""A board for every part, so that a test can be run on them all."""

import json
import tomllib
from collections import namedtuple

from ledd.chips import PARTS
from support.boards import ROOT

# The chip's keys, each light's keys, and the ranges of max_ma and budget_ma by the datasheet.
Board = namedtuple("Board", "keys lights max_range budget_range", defaults=[None, None])


def rgb(red, green, blue):
    return f'red = "{red}"\ngreen = "{green}"\nblue = "{blue}"'


CAT = Board("bus = 1", [rgb("A1", "B1", "C1"), 'channels = ["A2", "C2"]'], (0.5, 32), (2.5, 120))
NCP = Board("bus = 1\nrref_ohms = 48000", [rgb("LED2", "LED3", "LED1")], (1, 30), (3, 75))
XRP = Board("bus = 1", [rgb("LED1", "LED2", "LED3"), 'channels = "LED4"'], (0.5, 31.5), (2, 100))
SINK = 'bus = 1\noutput = "sink"'
SOURCE = 'bus = 1\noutput = "source"'
FOUR_CHANNELS = [rgb(2, 1, 0), "channels = 3"]
STRIP = 'spi = "0.0"\npixels = 12'
ROWS = ['pixels = "0-7"', 'pixels = [11, "9-8"]']
BOARDS = {
    "cat3626": CAT._replace(keys=CAT.keys + '\nenable = "GPIO17"'),
    "w5626": CAT,
    "ncp5623a": NCP,
    "ncp5623b": NCP._replace(keys=NCP.keys + "\nhardware_fade = true"),
    "ncp5623c": NCP._replace(lights=['channels = "LED1"', 'channels = ["LED2", "LED3"]']),
    "xrp7620": XRP,
    "eup3651": Board('enable = "GPIO27"', [""], (5, 25), (20, 100)),
    "gpio": Board("", [rgb("GPIO1", "GPIO2", "GPIO3"), 'channels = "GPIO4"\nactive_low = true']),
    "sysfs": Board("", [rgb(*["rgb:status"] * 3), 'channels = ["ACT", "input*::kana"]']),
    "pwm": Board("pwmchip = 0", [rgb(2, 1, 0), "channels = 3\nactive_low = true"]),
    "pca9685": Board(SINK + '\nenable = "GPIO4"', [rgb(15, 0, 7), "channels = [1, 8]"]),
    "pca9632": Board(SINK, FOUR_CHANNELS),
    "pca9633": Board(SOURCE + '\nenable = "GPIO4"', FOUR_CHANNELS),
    "pca9634": Board(SINK + "\naddress = 0x15", [rgb(3, 4, 5), "channels = 7"]),
    "pca9635": Board(SOURCE + "\naddress = 0x15", [rgb(15, 0, 7), "channels = 8"]),
    "ws2812": Board(STRIP, ROWS),
    "sk6812": Board(STRIP, ROWS),
    "apa102": Board(STRIP, ROWS),
}


def example_keys(name):
    """The keys of a chip of this part's family in config/, best of this very part."""
    examples = [tomllib.loads(path.read_text()) for path in sorted(ROOT.glob("config/*.toml"))]
    chips = [chip for example in examples for chip in example.get("chip", {}).values()]
    alike = [chip for chip in chips if PARTS[chip["driver"]].family == PARTS[name].family]
    assert alike, f"config/ has no example for the {name}"
    keys = min(alike, key=lambda chip: chip["driver"] != name)
    # The tests choose the budget. An enable line is given by name, to stay on one line of TOML.
    keys = {key: value for key, value in keys.items() if key not in ("driver", "budget_ma")}
    return keys | ({"enable": "GPIO4"} if "enable" in keys else {})


def board_from_example(name):
    part, keys = PARTS[name], example_keys(name)
    text = "\n".join(f"{key} = {json.dumps(value)}" for key, value in keys.items())
    channels = part.channels
    if part.transport.has_pixels:
        return Board(STRIP, ROWS)
    if part.one_level or len(channels) < 3:
        lights = [""]
    else:
        lights = [rgb(channels[-1], channels[0], channels[1])]
        lights += [f'channels = "{channels[2]}"'] if len(channels) > 3 else []
    defaults = {key: option.default for key, option in part.options.items()}
    if not (levels := part.levels_ma(defaults | keys)):
        return Board(text, lights)
    budgets = (len(channels) * levels[0], len(channels) * levels[-1])
    return Board(
        text, lights, (levels[0], levels[-1]), budgets if "budget_ma" in defaults else None
    )


# A part that has no board above gets one from its example.
FROM_EXAMPLES = {name: board_from_example(name) for name in PARTS if name not in BOARDS}
BOARDS |= FROM_EXAMPLES
ONE_OF_EACH = {
    part: f'[chip.c]\ndriver = "{part}"\n{board.keys}\n[light.l]\nchip = "c"\n{board.lights[0]}\n'
    for part, board in BOARDS.items()
}

# Lights with white LEDs, or on several chips: the part of chip "c", its board, and the other chips.
Wiring = namedtuple("Wiring", "part board other_chips", defaults=[""])
PWM = 'chip.p = { driver = "pwm", pwmchip = 0 }\n'
ON_PWM = '{{ chip = "p", channel = {}, active_low = true }}'.format
WIRINGS = {
    "warm white": Wiring(
        "xrp7620",
        XRP._replace(
            lights=[rgb("LED1", "LED2", "LED3") + '\nwhite = "LED4"\nwhite_kelvin = 2700']
        ),
    ),
    "warm and cold": Wiring(
        "cat3626",
        CAT._replace(
            lights=[rgb("A1", "B1", "C1") + '\nwarm = "A2"\ncold = "B2"', 'channels = "C2"'],
            budget_range=(3, 120),
        ),
    ),
    "whites on another chip": Wiring(
        "ncp5623a",
        NCP._replace(lights=[f"{NCP.lights[0]}\nwarm = {ON_PWM(0)}\ncold = {ON_PWM(1)}"]),
        PWM,
    ),
    "a colour on another chip": Wiring(
        "cat3626",
        CAT._replace(lights=[f'red = "A1"\ngreen = "B1"\nblue = {ON_PWM(0)}', CAT.lights[1]]),
        PWM,
    ),
    "one OE line": Wiring(
        "pca9685",
        Board(
            SINK + '\nenable = "GPIO4"',
            ['red = 0\ngreen = 1\nblue = { chip = "b", channel = 0 }', "channels = 2"],
        ),
        f'[chip.b]\ndriver = "pca9685"\n{SINK}\naddress = 0x41\nenable = "GPIO4"\n',
    ),
}
