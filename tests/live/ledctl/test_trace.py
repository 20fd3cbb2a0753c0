"""ledctl trace: its table, its files, and what it says of flicker."""

import re
from xml.etree import ElementTree

import pytest
from pytest import approx
from vcd.reader import TokenKind, tokenize

from ledctl import models
from ledctl.traces import flicker
from support.boards import cat, one_light, pca, pins


def test_trace_shows_what_is_on_the_wire(live):
    live.start(cat('dimming = "pwm"').replace("light.keys", 'light."<k&é>"')).set(
        "<k&é>", current_ma=5
    )
    svg, vcd = live.folder / "t.svg", live.folder / "t.vcd"
    channels = live.json("trace", "<k&é>", "--for", "500ms", "--svg", str(svg), "--vcd", str(vcd))
    assert [(c["channel"], set(c["values"])) for c in channels] == [
        ("A2", {0, 20}),
        ("B2", {0, 20}),
    ]
    edges = len(channels[0]["values"])
    assert edges == approx(200, rel=0.5)
    assert "<k&é>" in [text.text for text in ElementTree.parse(svg).iterfind("{*}text")]
    with vcd.open("rb") as file:
        reals = [
            token.data.value for token in tokenize(file) if token.kind is TokenKind.CHANGE_REAL
        ]
    assert (set(reals), len(reals)) == ({0, 20}, 2 * edges)


def test_a_line_that_knows_no_current_is_given_in_per_cent(live):
    live.start(pins(), "--simulate").set("all", brightness=100)
    row = re.split(r"  +", live.ctl("trace", "--for", "50ms").splitlines()[1])
    assert row[3:] == ["100.0%", "100.0%", "0", "0%", "-", "low risk"]


def test_on_and_off_at_200_hz_is_over_the_line(live):
    live.start(cat('dimming = "pwm"'), "--simulate").set("keys", brightness=70)
    row = re.split(r"  +", live.ctl("trace", "keys", "--for", "500ms").splitlines()[1])
    assert (row[6], row[8]) == ("100%", "over the line")
    assert float(row[7].removesuffix(" Hz")) == approx(200, rel=0.55)  # a busy host halves it


@pytest.mark.parametrize(
    "board",
    [one_light('driver = "ncp5623a"\nbus = 1\nrref_ohms = 48000', 'channels = "LED1"'), pca()],
    ids=["ncp5623", "pca9685"],
)
def test_a_strobe_is_not_hidden_by_a_chips_own_fast_pwm(live, board):
    live.start(board, "--simulate").set("l", brightness=70, pattern="blink", period_ms=67)
    found = live.json("trace", "--for", "600ms")[0]["flicker"]
    assert found == {"modulation": 100, "frequency_hz": approx(15, rel=0.3), "low_risk": False}


def square(low, high, hz, cycles=20, duty=0.3):
    starts = [cycle / hz for cycle in range(cycles)]
    times_ns = [round(1e9 * (start + part / hz)) for start in starts for part in (0, duty)]
    return times_ns, [high, low] * cycles


# IEEE 1789-2015: under 0.025 × f below 90 Hz, under 0.08 × f up to 1250 Hz, and anything above.
@pytest.mark.parametrize(
    ("low", "high", "hz", "modulation", "low_risk"),
    [
        (4.5, 5, 200, 5.3, True),
        (1.5, 2, 200, 14.3, True),
        (1, 1.5, 200, 20, False),
        (1, 1.5, 260, 20, True),
        (0, 20, 1000, 100, False),
        (0, 20, 1300, 100, True),
        (19, 20, 80, 2.6, False),
        (19, 20, 100, 2.6, True),
        (19.5, 20, 80, 1.3, True),
    ],
)
def test_each_side_of_the_low_risk_line(low, high, hz, modulation, low_risk):
    assert flicker.measure(*square(low, high, hz)) == flicker.Flicker(modulation, hz, low_risk)


def test_a_fade_is_not_flicker_but_its_dithering_is():
    times_ns = [2_500_000 * n for n in range(60)]
    assert flicker.measure(times_ns, [n / 2 for n in range(60)]) == flicker.Flicker()
    rising = [5 + n // 20 / 2 + n % 2 / 2 for n in range(60)]
    assert flicker.measure(times_ns, rising) == flicker.Flicker(4.8, 200, True)


@pytest.mark.parametrize("ripple", [(19, 20), (1, 2), (5, 5.5)])
@pytest.mark.parametrize(("dark", "modulation"), [(0, 100), (0.25, 60)])
def test_a_strobe_is_not_hidden_by_the_ripple_on_its_flashes(ripple, dark, modulation):
    low, high = ripple
    flash = [high, low] * 6 + [high] + [dark * high] * 13  # 65 ms in steps of 2.5 ms
    times_ns = [2_500_000 * n for n in range(20 * len(flash))]
    assert flicker.measure(times_ns, flash * 20) == flicker.Flicker(modulation, 15.38, False)


def test_a_few_bad_cycles_among_many_good_ones_decide():
    values = [20, 19] * 200 + [20, 0] * 3 + [20, 19] * 200
    times_ns = [2_500_000 * n for n in range(len(values))]
    assert flicker.measure(times_ns, values) == flicker.Flicker(100, 200, False)


@pytest.mark.parametrize(
    ("level", "carrier_hz", "expected"),
    [
        (0.5, 200, (100, 200, False)),
        (0.5, 1526, (100, 1526, True)),
        (0.5, 0, (100, None, None)),
        (1, 200, (0, 0, True)),
        (0, 200, (0, 0, True)),
    ],
)
def test_a_chips_own_pwm_counts_though_no_write_shows_it(level, carrier_hz, expected):
    channel = dict.fromkeys(("chip", "channel", "light", "component", "unit"), "")
    channel |= {"times_ns": [0], "values": [level], "averaged": True, "carrier_hz": carrier_hz}
    trace = models.build_trace(channel)
    assert trace.flicker == flicker.Flicker(*expected)
