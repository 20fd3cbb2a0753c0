"""A board for every part, so that a test can be run on them all."""

# By the datasheets: the chip's keys, its lights' channels, and the ranges of max_ma and budget.
RGB = 'red = "{}"\ngreen = "{}"\nblue = "{}"'.format
CAT = (
    'bus = 1\nenable = "GPIO17"',
    [RGB("A1", "B1", "C1"), 'channels = ["A2", "C2"]'],
    (0.5, 32),
    (2.5, 120),
)
NCP = ("bus = 1\nrref_ohms = 48000", [RGB("LED2", "LED3", "LED1")], (1, 30), (3, 75))
XRP = ("bus = 1", [RGB("LED1", "LED2", "LED3"), 'channels = "LED4"'], (0.5, 31.5), (2, 100))
SINK, SOURCE = (f'bus = 1\noutput = "{output}"' for output in ("sink", "source"))
FOUR = [RGB(2, 1, 0), "channels = 3"]
BOARDS = {
    "cat3626": CAT,
    "w5626": ("bus = 1", *CAT[1:]),
    "ncp5623a": NCP,
    "ncp5623b": (NCP[0] + "\nhardware_fade = true", *NCP[1:]),
    "ncp5623c": (NCP[0], ['channels = "LED1"', 'channels = ["LED2", "LED3"]'], *NCP[2:]),
    "xrp7620": XRP,
    "eup3651": ('enable = "GPIO27"', [""], (5, 25), (20, 100)),
    "gpio": (
        "",
        [RGB("GPIO1", "GPIO2", "GPIO3"), 'channels = "GPIO4"\nactive_low = true'],
        None,
        None,
    ),
    "sysfs": ("", [RGB(*["rgb:status"] * 3), 'channels = ["ACT", "input*::kana"]'], None, None),
    "pwm": ("pwmchip = 0", [RGB(2, 1, 0), "channels = 3\nactive_low = true"], None, None),
    "pca9685": (SINK + '\nenable = "GPIO4"', [RGB(15, 0, 7), "channels = [1, 8]"], None, None),
    "pca9632": (SINK, FOUR, None, None),
    "pca9633": (SOURCE + '\nenable = "GPIO4"', FOUR, None, None),
    "pca9634": (SINK + "\naddress = 0x15", [RGB(3, 4, 5), "channels = 7"], None, None),
    "pca9635": (SOURCE + "\naddress = 0x15", [RGB(15, 0, 7), "channels = 8"], None, None),
}
ONE_OF_EACH = {
    part: f'[chip.c]\ndriver = "{part}"\n{keys}\n[light.l]\nchip = "c"\n{lights[0]}\n'
    for part, (keys, lights, *_) in BOARDS.items()
}
