"""The laws of a request, for every pair of what a light is doing and what is asked of it."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support import laws
from support.boards import (
    eup,
    lightness,
    ncp,
    one_light,
    pca,
    pins,
    pwm,
    spanning,
    strip,
    sysfs,
    wired,
    xrp,
)
from support.parts import FROM_EXAMPLES, ONE_OF_EACH
from support.scope import Rig, watch

RED, ORANGE, BLUE, PINK, EMBER = "#ff0000", "#ff8000", "#0000ff", "#ffc0ff", "#200000"
HOURS = 3 * 3600 * 1000
LIT = {"color": ORANGE, "brightness": 60}


def light(name, chip, wiring):
    return f'[light.{name}]\nchip = "{chip}"\n{wiring}\n'


# The finest chip, and the quickest to simulate.
FINE = Rig(
    pca(wiring="channels = 0")
    + light("rgb", "c", wired(1, 2, 3))
    + light("rgbw", "c", wired(4, 5, 6, 7)),
    1 / 4096,
)
# Those that ledd dims itself.
STEPPED = Rig(
    '[chip.a]\ndriver = "cat3626"\nbus = 1\n[chip.b]\ndriver = "cat3626"\nbus = 2\n'
    + '[chip.x]\ndriver = "xrp7620"\nbus = 3\n'
    + light("single", "a", 'channels = "A1"')
    + light("rgb", "b", wired("A1", "B1", "C1"))
    + light("rgbw", "x", wired("LED1", "LED2", "LED3", "LED4")),
    1 / 400,
)
FIVE = ("red", "green", "blue", "warm", "cold")
# White LEDs that have a temperature, and lights whose channels have their own chip and polarity.
WIRED = Rig(
    pca(wiring=wired(0, 1, 2, 3) + "\nwhite_kelvin = 2700")
    + light("rgbww", "c", wired(4, 5, 6, 7, 8, keys=FIVE))
    + '[chip.p]\ndriver = "pwm"\npwmchip = 0\n[chip.q]\ndriver = "pwm"\npwmchip = 1\n'
    + light(
        "spanning",
        "c",
        'red = 9\ngreen = { chip = "p", channel = 0, active_low = true }\n'
        'blue = { chip = "q", channel = 0 }',
    ),
    1 / 4096,
)
OTHERS = {
    "regulator, pwm and gpio": Rig(
        spanning(
            {
                "red": ('driver = "cat3626"\nbus = 1', "A1"),
                "green": ('driver = "pwm"\npwmchip = 0', 0),
                "blue": ('driver = "gpio"', "GPIO4"),
            }
        ),
        1 / 400,
    ),
    "one colour inverted": Rig(
        sysfs('red = "PWR"\ngreen = { channel = "ACT", active_low = true }'), 1 / 255
    ),
    "warm white on xrp7620": Rig(xrp(light="white_kelvin = 2700"), 1 / 400),
    "rgbww on cat3626": Rig(
        one_light('driver = "cat3626"\nbus = 1', wired("A1", "B1", "C1", "A2", "C2", keys=FIVE)),
        1 / 400,
    ),
    "ncp5623": Rig(ncp(), 1 / 31, acts_alone=True),
    "eup3651": Rig(eup(), 0.26, acts_alone=True),  # its floor
    "gpio": Rig(pins(), 1 / 400),
    "sysfs": Rig(sysfs(wired(*["rgb:status"] * 3)), 1 / 255),
    "pwm": Rig(pwm(wired(0, 1, 2)), 1 / 4096),
    "pca9633": Rig(pca("pca9633"), 1 / 255),
    "ws2812": Rig(strip(pixels=4), 1 / 255),
    "sk6812": Rig(strip("sk6812", pixels=4), 1 / 255),
    "apa102": Rig(strip("apa102", pixels=4), 1 / 255),
    "red-green": Rig(pwm("red = 0\ngreen = 1"), 1 / 4096),
    "tunable-white": Rig(pwm("warm = 0\ncold = 1"), 1 / 4096),
}
# Any other part is taken to have 8 bits, or whole steps of current.
for part, board in FROM_EXAMPLES.items():
    step = board.max_range[0] / min(20, board.max_range[1]) if board.max_range else 1 / 255
    OTHERS[part] = Rig(ONE_OF_EACH[part], step)

DOING = {
    "off": [(LIT | {"on": False}, 100)],
    "at 0": [(LIT, 50), ({"brightness": 0}, 100)],
    "black": [(LIT, 50), ({"color": laws.BLACK}, 100)],
    "steady": [(LIT, 100)],
    "an ember": [({"color": EMBER, "brightness": 100}, 100)],
    "rising from off": [({"color": ORANGE, "brightness": 100, "fade_ms": 2000}, 500)],
    "rising for hours": [
        (LIT | {"brightness": 35}, 50),
        ({"brightness": 100, "fade_ms": HOURS}, 100),
    ],
    "falling for hours": [(LIT, 50), ({"brightness": 5, "fade_ms": HOURS}, 100)],
    "going off for hours": [(LIT, 50), ({"on": False, "fade_ms": HOURS}, 100)],
    "changing colour": [(LIT, 50), ({"color": PINK, "fade_ms": 4000}, 400)],
    "nearly out": [(LIT | {"brightness": 100}, 50), ({"on": False, "fade_ms": 5000}, 3500)],
    "flaring up": [({"color": EMBER}, 50), ({"color": PINK, "fade_ms": 1000}, 100)],
    "blinking, lit": [(LIT | {"pattern": "blink"}, 200)],
    "blinking, dark": [(LIT | {"pattern": "blink"}, 700)],
    "blinking a count": [(LIT | {"pattern": "blink", "period_ms": 400, "repeat": 2}, 100)],
    "breathing": [(LIT | {"pattern": "breathe", "period_ms": 2000}, 700)],
    "in a rainbow": [(LIT, 50), ({"pattern": "rainbow"}, 600)],
    "off with a pattern": [(LIT | {"pattern": "breathe", "on": False}, 100)],
    "dimmed": [({"color": ORANGE, "brightness": 100, "dimmer": 50}, 100)],
}
FADE = {"fade_ms": 1000}
BLINK = {"pattern": "blink", "period_ms": 400}
REQUESTS = [
    ("set", {"color": BLUE}),
    ("set", {"color": BLUE} | FADE),
    ("set", {"brightness": 30}),
    ("set", {"brightness": 90} | FADE),
    ("set", {"brightness": 10, "color": RED} | FADE),
    ("set", {"brightness_step": -15}),
    ("set", {"brightness_step": 20} | FADE),
    ("set", {"on": True}),
    ("set", {"on": False} | FADE),
    ("set", {"dimmer": 60} | FADE),
    ("set", BLINK),
    ("set", BLINK | {"repeat": 2}),
    ("set", {"pattern": "breathe"}),
    ("set", {"pattern": "sunrise", "repeat": 1}),
    ("set", {"pattern": "none"} | FADE),
    ("scene", {"period_ms": 1900}),
    ("scene", {"pattern": "rainbow", "brightness": 80} | FADE),
    ("scene", {"pattern": "none", "on": False} | FADE),
    ("toggle", FADE),
    ("claim", {"color": BLUE} | FADE),
    ("claim", {"brightness_step": -15}),
    ("claim", {"pattern": "breathe"}),
    ("claim", {"dimmer": 60} | FADE),
]


@pytest.mark.parametrize("doing", DOING)
@pytest.mark.parametrize("rig", [FINE, STEPPED, WIRED], ids=["fine", "stepped", "wired"])
def test_every_request_meets_everything_that_a_light_does(rig, doing):
    for route, look in REQUESTS:
        laws.check(watch(rig, DOING[doing], route, look))


@pytest.mark.parametrize("rig", OTHERS.values(), ids=OTHERS)
def test_every_other_chip_and_kind_of_light(rig):
    for start, doing in enumerate(("off", "steady", "rising from off", "breathing")):
        for route, look in REQUESTS[start % 2 :: 2]:
            laws.check(watch(rig, DOING[doing], route, look))


@pytest.mark.parametrize("doing", DOING)
def test_a_claim_hides_a_request_and_changes_nothing_about_it(doing):
    """The claim ends in the tenth window."""
    cover = {"color": "#00ff00", "brightness": 100, "terms": {"timeout_ms": 430}}
    for route, look in REQUESTS[::2]:
        if route != "claim" and "dimmer" not in look:
            covered = watch(FINE, [*DOING[doing], (cover, 40)], route, look)
            bare = watch(FINE, [*DOING[doing], ({}, 40)], route, look)
            for case, other in zip(covered, bare, strict=True):
                pairs = [*zip(case.after[:9], case.twin, strict=False)]
                pairs += zip(case.after[11:], other.after[11:], strict=True)
                for a, b in pairs:
                    levels = [[lightness(share) for share in g.channels] for g in (a, b)]
                    assert levels[0] == pytest.approx(levels[1], abs=laws.JUMP / 2), (route, look)


levels = st.floats(0.5, 100) | st.sampled_from([0, 100])
colours = st.sampled_from([laws.BLACK, EMBER, RED, PINK]) | st.binary(min_size=3, max_size=3).map(
    lambda rgb: f"#{rgb.hex()}"
)
rhythms = st.fixed_dictionaries(
    {"pattern": st.sampled_from(["none", "blink", "breathe", "heartbeat", "rainbow", "sunrise"])},
    optional={
        "period_ms": st.sampled_from([20, 400, 1000]) | st.integers(1000, 86_400_000),
        "repeat": st.integers(0, 3) | st.just(1_000_000),
    },
)
parts = st.one_of(
    st.fixed_dictionaries({"on": st.booleans()}),
    st.fixed_dictionaries({"color": colours}),
    st.fixed_dictionaries({"brightness": levels}, optional={"color": colours}),
    st.fixed_dictionaries({"brightness_step": st.floats(0.5, 100) | st.floats(-100, -0.5)}),
    st.fixed_dictionaries({"dimmer": st.floats(1, 100)}),
    rhythms,
    st.fixed_dictionaries(
        {"then": st.sampled_from(["steady", "hold", "off", "back"])}
        | {key: st.just(value) for key, value in (BLINK | {"repeat": 2}).items()}
    ),
)
fades = st.sampled_from([0, 1000]) | st.integers(1, 999) | st.integers(1000, 86_400_000)
looks = st.builds(lambda part, fade_ms: part | {"fade_ms": fade_ms}, parts, fades)


@settings(max_examples=150)
@given(
    st.lists(st.tuples(looks, st.integers(100, 1500)), min_size=1, max_size=5),
    st.sampled_from(["set", "set", "scene", "claim"]),
    looks,
)
def test_chains_of_requests_over_the_full_ranges(history, route, look):
    laws.check(watch(FINE, history, route, look))
    laws.check(watch(WIRED, history, route, look))


def test_a_slow_step_up_under_a_falling_dimmer():
    history = [({"brightness": 100}, 100), ({"dimmer": 60, "fade_ms": 5000}, 1200)]
    laws.check(watch(FINE, history, "claim", {"brightness_step": 60, "fade_ms": HOURS}))
