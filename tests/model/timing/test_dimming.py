"""The brightness law, the three dimming modes and software PWM, on the simulated clock."""

import itertools
import random

import pytest
from pytest import approx

from support.boards import cat, lightness, luminance, pins, six_lights, xrp
from support.virtual import MS, Virtual

A1, A2, B1, B2, C1, C2 = range(6)
both_speeds = pytest.mark.parametrize("hz", [100_000, 400_000])


def by_the_law(ma):
    return approx(ma, rel=0.05, abs=0.010)


@both_speeds
def test_hybrid_follows_the_law(hz):
    board = Virtual(cat(), hz)
    for brightness in range(3, 101):
        board.set("keys", brightness=brightness)
        assert board.mean("front")[A2] == by_the_law(20 * luminance(brightness)), brightness


@both_speeds
@pytest.mark.parametrize("brightness", [3, 7, 12, 20, 33, 50, 77, 100])
def test_colour_and_balance(hz, brightness):
    board = Virtual(cat(status="balance = [1.0, 0.7, 0.8]"), hz)
    board.set("status", color="#ff8040", brightness=brightness)
    full = 20 * luminance(brightness)
    means = board.mean("front", 1000)
    assert means[A1] == by_the_law(full)
    assert means[B1] == by_the_law(full * 0.2159 * 0.7)
    assert means[C1] == by_the_law(full * 0.0513 * 0.8)


@both_speeds
@pytest.mark.parametrize("brightness", [1e-9, 0.1, 1, 2])
def test_any_brightness_gives_light_without_long_gaps(hz, brightness):
    board = Virtual(cat(), hz)
    board.set("keys", brightness=brightness)
    assert 0 < board.mean("front", 500)[A2] <= max(0.0105, 21 * luminance(brightness))
    starts = [start for start, _ in board.pulses("front", A2)]
    assert max(b - a for a, b in itertools.pairwise(starts)) <= 20.1 * MS


def test_full_is_the_highest_step_within_max_ma():
    board = Virtual(cat(keys="max_ma = 12.4"))
    board.set("keys", brightness=100)
    assert board.mean("front") == [0, 12, 0, 12, 0, 0]


@both_speeds
def test_pwm_mode_dims_by_regen_alone(hz):
    board = Virtual(cat('dimming = "pwm"'), hz)
    board.set("status", color="#ffbc89", brightness=100)
    full = board.mean("front")
    assert full == [20, 0, 10, 0, 5, 0]
    since_ns = board.now_ns
    for brightness in (90, 60, 35, 15):
        board.set("status", brightness=brightness)
        assert board.mean("front", 2000) == approx(
            [ma * luminance(brightness) for ma in full], rel=0.02
        )
    assert {frame[:2] for frame in board.writes("front", since_ns)} == {"03"}


def test_current_mode_never_switches():
    board = Virtual(cat('dimming = "current"'))
    board.set("keys", brightness=1)
    assert board.mean("front")[A2] == 0.5
    board.set("keys", brightness=100, fade_ms=1000)
    since_ns = board.now_ns
    board.run(1100)
    assert board.writes("front", since_ns) == [
        f"0{r}{code:02x}" for code in range(1, 40) for r in (0, 1)
    ]


@both_speeds
@pytest.mark.parametrize(("bright", "dim"), [(100, 50), (100, 3), (60, 59), (30, 10), (5, 4)])
def test_lights_on_one_pair_have_their_own_levels(hz, bright, dim):
    board = Virtual(cat(), hz)
    board.set("status", color="red", brightness=bright)
    board.set("keys", brightness=dim)
    means = board.mean("front", 4000)
    assert means[A1] == by_the_law(20 * luminance(bright))
    assert means[A2] == by_the_law(20 * luminance(dim))


def test_a_pair_keeps_to_its_weaker_led_and_colour_holds():
    board = Virtual(cat(keys="max_ma = 5"))
    board.set("all", brightness=100)
    assert board.mean("front") == [5, 5, 5, 5, 5, 0]
    assert "share a current" in board.health["front"].degraded[0]
    board.set("keys", on=False)
    assert board.mean("front") == [20, 0, 20, 0, 20, 0]


@pytest.mark.parametrize("pwm_hz", [50, 200, 1000])
@pytest.mark.parametrize(
    "duties", [(0.02, 0.05, 0.08, 0.5, 0.52, 0.98), (0.1, 0.25, 0.4, 0.55, 0.7, 0.85)]
)
def test_six_duties_on_a_slow_bus_keep_their_averages(pwm_hz, duties):
    board = Virtual(six_lights(f"pwm_hz = {pwm_hz}"), 100_000)
    for channel, duty in zip(board.specs["c"].channels, duties, strict=True):
        board.set(channel.light, current_ma=20 * duty)
    assert board.mean("c", 3000, settle_ms=200) == approx([20 * duty for duty in duties], rel=0.01)
    assert any("slowed" in text for text in board.health["c"].degraded) == (pwm_hz == 1000)


def test_pulses_are_exact_on_an_exact_clock():
    board = Virtual(cat('dimming = "pwm"'))
    board.set("keys", current_ma=5)
    board.run(100)
    since_ns = board.now_ns
    board.run(11_000)  # past two read-backs
    pulses = board.pulses("front", A2, since_ns)
    assert all(length == approx(1250_000, abs=3000) for _, length in pulses)
    assert {b[0] - a[0] for a, b in itertools.pairwise(pulses)} == {5 * MS}
    assert (
        sum(event.kind == "read" and event.time_ns > since_ns for event in board.events["front"])
        == 8
    )


def test_late_wakeups_do_not_change_the_average():
    board = Virtual(pins())
    dice = random.Random(1)
    board.clock("pins").lateness_ns = lambda: dice.choice([20_000, 200_000, 900_000])
    board.set("power", brightness=lightness(0.25))
    assert board.mean("pins", 4000, settle_ms=1000)[0] == approx(0.25, rel=0.01)


def test_two_chips_share_a_slow_bus():
    board = Virtual(cat('dimming = "pwm"') + xrp('dimming = "pwm"'), 100_000)
    board.set("keys", current_ma=2)
    board.set("desk", current_ma=1)
    assert board.mean("front", 2000, settle_ms=1000)[A2] == approx(2, rel=0.02)
    assert board.mean("lamp", 2000)[3] == approx(1, rel=0.02)


def test_min_pulse_is_kept_with_the_right_average():
    board = Virtual(cat("min_pulse_us = 500"))
    board.set("keys", brightness=1.5)
    assert board.mean("front", 2000)[A2] == approx(20 * luminance(1.5), rel=0.02)
    assert min(length for _, length in board.pulses("front", A2)) >= 500_000


@pytest.mark.parametrize("config", [cat(), cat('dimming = "pwm"'), xrp()])
def test_no_write_changes_nothing(config):
    board = Virtual(config)
    board.set("all", color="orange", brightness=80, fade_ms=300)
    board.run(400)
    board.set("all", color="orange", brightness=80)
    board.set("all", color="blue", brightness=9, fade_ms=300)
    board.run(400)
    (chip,) = board.specs
    latest = {}
    for frame in board.writes(chip):
        register = frame[:2] if chip == "front" else len(frame)
        assert latest.get(register) != frame or register == 10
        latest[register] = frame
    assert all(a != b for a, b in itertools.pairwise(board.writes(chip)))


@pytest.mark.parametrize(("config", "chip"), [(cat("read_back = 0"), "front"), (pins(), "pins")])
def test_nothing_wakes_at_full_or_dark(config, chip):
    board = Virtual(config)
    for on in (True, False):
        board.set("all", on=on)
        board.run(100)
        before = board.clock(chip).wakeups
        board.run(60_000)
        assert board.clock(chip).wakeups == before + 1  # the end of the run


def test_budget_scales_all_channels_together():
    board = Virtual(cat("budget_ma = 21"))
    board.set("status", color="#ffbc89", brightness=100)
    assert board.mean("front") == approx([12, 0, 6, 0, 3, 0], rel=0.05)
    assert board.health["front"].budget_scale == approx(0.6, abs=0.01)
    board.set("status", brightness=50)
    assert board.mean("front")[A1] == by_the_law(20 * luminance(50))
    assert board.health["front"].budget_scale == 1
