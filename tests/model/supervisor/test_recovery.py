"""Faults, reloads and stops, on the simulated clock."""

import itertools

import pytest
from pytest import approx

from support.boards import cat, eup, luminance, ncp, pins, xrp
from support.virtual import MS, Virtual

BOARD = cat() + ncp() + xrp() + eup() + pins()
FULL = {
    "front": [20] * 5 + [0],
    "badge": [15] * 3,
    "lamp": [0, 0, 0, 20],
    "panel": [59 / 3] * 4,
    "pins": [1],
}
CAUSES = {
    "nak": "no answer",
    "missing": "not exist",
    "forbidden": "no permission",
    "busy": "driver holds|busy",
}
FAULTS = [(c, f) for c in FULL for f in CAUSES if f != "nak" or c not in ("panel", "pins")]


@pytest.mark.parametrize("when", ["at start", "in mid-fade"])
@pytest.mark.parametrize(("chip", "fault"), FAULTS)
def test_a_fault_stays_with_its_chip_and_nothing_is_lost(chip, fault, when):
    board = Virtual(BOARD, faults=[(chip, fault)] if when == "at start" else [])
    board.set("all", brightness=90, fade_ms=1000)
    board.run(500)
    board.inject(chip, fault)
    board.run(600)
    assert board.health[chip].state == "fault"
    assert any(cause in board.health[chip].error for cause in CAUSES[fault].split("|"))
    assert board.health[chip].cure

    board.set("all", brightness=100)
    board.run(30_000)
    for other in FULL.keys() - {chip}:
        assert (board.health[other].state, board.flowing(other)) == ("ok", approx(FULL[other]))
    board.inject(chip, "brownout")
    board.inject(chip, "none")
    board.run(2020)
    assert (board.health[chip].state, board.flowing(chip)) == ("ok", approx(FULL[chip]))


def test_retries_back_off_to_two_seconds():
    board = Virtual(ncp(), faults=[("badge", "nak")])
    board.run(30_000)
    tries = [event.time_ns for event in board.events["badge"] if event.kind == "nak"]
    gaps = [b - a for a, b in itertools.pairwise(tries) if b - a > MS]
    assert gaps[0] < 50 * MS
    assert max(gaps) == approx(2000 * MS, abs=MS) == gaps[-1]


def test_a_chip_with_an_enable_line_goes_dark_when_it_stops_answering():
    board = Virtual(cat('dimming = "pwm"'))
    board.set("keys", brightness=80)
    assert any(board.mean("front", 100))
    board.inject("front", "nak")
    assert board.mean("front") == [0] * 6


def test_retrying_a_neighbour_leaves_pwm_alone():
    board = Virtual(xrp('dimming = "pwm"') + cat(), faults=[("front", "nak")])
    board.set("desk", current_ma=5)
    board.run(10_000)
    assert all(length == approx(1250_000, abs=5000) for _, length in board.pulses("lamp", 3)[5:])


@pytest.mark.parametrize(
    ("config", "chip", "channel"), [(cat(), "front", 0), (xrp('dimming = "pwm"'), "lamp", 3)]
)
@pytest.mark.parametrize("brightness", [100, 25])
def test_lost_registers_are_noticed_within_five_seconds(config, chip, channel, brightness):
    board = Virtual(config)
    board.set("all", brightness=brightness)
    board.run(100)
    board.inject(chip, "brownout")
    assert board.mean(chip, settle_ms=5000)[channel] == approx(20 * luminance(brightness), rel=0.05)
    assert board.health[chip].resets == 1
    board.run(30_000)
    assert board.health[chip].resets == 1


@pytest.mark.parametrize(("setting", "reads"), [("0", 0), ('"1s"', 9)])
def test_the_read_back_interval(setting, reads):
    board = Virtual(xrp(f"read_back = {setting}"))
    board.set("desk", on=True)
    board.run(9500)
    assert sum(event.kind == "read" for event in board.events["lamp"]) == 1 + reads


@pytest.mark.parametrize("condition", ["over-temperature", "under-voltage"])
def test_xrp7620_flags_come_and_go(condition):
    board = Virtual(xrp())
    board.set("desk", on=True)
    board.inject("lamp", condition)
    board.run(5100)
    assert board.health["lamp"].warnings == (condition,)
    board.set("desk", on=False)
    board.inject("lamp", "none")
    board.run(5100)
    assert (board.health["lamp"].warnings, board.health["lamp"].resets) == ((), 0)


def test_xrp7620_works_on_an_smbus_only_adapter():
    board = Virtual(xrp(), faults=[("lamp", "smbus-only")])
    board.set("desk", on=True)
    board.run(20_000)
    assert (board.flowing("lamp"), board.health["lamp"].state) == ([0, 0, 0, 20], "ok")


def test_a_reload_writes_nothing_to_what_did_not_change():
    board = Virtual(BOARD)
    board.set("all", on=True)
    board.run(100)
    since_ns = board.now_ns
    board.configure(
        BOARD
        + '[light.new]\nchip = "front"\nchannels = "C2"\n[light.led]\nchip = "pins"\nchannels = 5'
    )
    board.run(100)
    assert [
        e.detail for events in board.events.values() for e in events if e.time_ns > since_ns
    ] == [(5, False)]


def test_a_reload_keeps_pwm_on_its_beat():
    board = Virtual(cat('dimming = "pwm"'))
    board.set("keys", current_ma=5)
    board.run(52)
    board.configure(cat('dimming = "pwm"', status="max_ma = 10"))
    board.run(50)
    starts = [start for start, _ in board.pulses("front", 1)][2:]
    assert {b - a for a, b in itertools.pairwise(starts)} == {5 * MS}


def test_a_reload_applies_a_lower_limit_and_darkens_what_has_gone():
    board = Virtual(cat() + pins())
    board.set("all", on=True)
    board.run(10)
    line = board.socket("pins").model
    board.configure(cat(keys="max_ma = 10"))
    assert board.mean("front") == [10] * 5 + [0]
    assert list(line.high.values()) == [False]


def test_keep_parks_on_the_nearest_steady_level():
    board = Virtual('on_stop = "keep"\n' + cat() + pins())
    board.set("status", color="red", brightness=27, pattern="breathe")  # 1.02 mA
    board.set("power", brightness=70)
    board.claim("status", color="blue")
    board.run(123)
    board.stop()
    assert (board.flowing("front"), board.flowing("pins")) == ([1, 0, 0, 0, 0, 0], [1])


def test_the_next_start_takes_over_without_a_blink():
    config = 'on_stop = "keep"\n' + BOARD
    first = Virtual(config)
    first.set("all", on=True)
    first.run(100)
    first.stop()
    second = Virtual(config, boards=first.boards, state_dir=first.state_dir)
    second.run(100)
    for chip, full in FULL.items():
        assert second.events[chip]
        assert all(event.ma == approx(full) for event in second.events[chip]), chip


def test_taking_over_keeps_the_limits_whatever_was_left():
    two_lights = """on_stop = "keep"
chip.c = { driver = "ncp5623a", bus = 1, rref_ohms = 48000, budget_ma = 35 }
light.big = { chip = "c", channels = 1, max_ma = 30 }
light.small = { chip = "c", channels = [2, 3], max_ma = 2 }"""
    first = Virtual(two_lights)
    first.set("big", on=True)
    first.run(10)
    first.stop()
    elsewhere = Virtual(two_lights)
    elsewhere.set("small", on=True)
    elsewhere.stop()
    second = Virtual(two_lights, boards=first.boards, state_dir=elsewhere.state_dir)
    assert second.mean("c") == [0, 2, 2]
    assert max(event.peak_ma[1] for event in second.events["c"]) == 2


def test_taking_over_into_a_pattern_keeps_the_budget():
    config = 'on_stop = "keep"\n' + ncp("budget_ma = 35", "max_ma = 30")
    config += '[pattern.p]\nsteps = [{ color = "white", hold = "1s" }]'
    boards = state_dir = None
    for _ in range(2):
        board = Virtual(config, boards=boards, state_dir=state_dir)
        board.set("logo", color="red", pattern="p")
        board.run(10)
        board.stop()
        boards, state_dir = board.boards, board.state_dir
        assert max(sum(event.ma) for event in board.events["badge"]) <= 35


@pytest.mark.parametrize("fault", ["nak", "missing"])
@pytest.mark.parametrize("config", [BOARD, BOARD.replace("enable = {", "#")], ids=["EN", "no EN"])
def test_a_stop_between_two_retries_leaves_it_dark(config, fault):
    board = Virtual(config)
    board.set("all", on=True)
    board.run(10)
    for chip in FULL:
        board.inject(chip, fault)
    board.set("all", brightness=50)
    board.run(5000)
    for chip in FULL:
        board.inject(chip, "none")
    board.stop()
    assert not any(ma for chip in FULL for ma in board.flowing(chip))
