"""The pwm driver, against a model of the kernel's PWM class."""

import errno

import pytest

from ledd.api import reports
from ledd.sim.pwm import State
from support.boards import luminance, pwm, wired
from support.virtual import Virtual


def pio_refusal(state):
    """The Raspberry Pi 5's pwm-pio takes either end of the period, but nothing near one."""
    return errno.EINVAL if 0 < min(state.duty_cycle, state.period - state.duty_cycle) < 15 else 0


def rcar_refusal(state):
    """R-Car has at most 1023 counts in a period, and needs one or more."""
    under_one_count = state.enable and state.duty_cycle * 1023 < state.period
    return errno.EINVAL if state.polarity == "inversed" or under_one_count else 0


def designware_refusal(state):
    """DesignWare has only inversed polarity, and needs some time at each level."""
    if state.polarity == "normal":
        return errno.EINVAL
    near_an_end = min(state.duty_cycle, state.period - state.duty_cycle) < 5
    return errno.ERANGE if state.enable and near_an_end else 0


def start(text, **quirks):
    board = Virtual(text)
    chip = board.socket("c").model
    vars(chip).update(quirks)
    board.run(200)
    return board, chip


EXPORTS = [State(), State(20_000_000, 15_000_000), State(5_079_040, 0, "normal", 1)]
EXPORTS += [State(1000, 1000, "inversed", 0)]


@pytest.mark.parametrize("as_exported", EXPORTS)
@pytest.mark.parametrize("polarities", [("normal", "inversed"), ("normal",), ("inversed",)])
@pytest.mark.parametrize("active_low", ["false", "true"])
def test_any_chip_in_any_state_gives_the_level_asked(as_exported, polarities, active_low):
    text = pwm(f"channels = 1\nactive_low = {active_low}", "pwm_hz = 2000")
    board, chip = start(text, as_exported=as_exported, polarities=polarities)
    if not as_exported.enable:
        assert not any(event.ma[0] for event in board.events["c"])
    for brightness in (0, 1, 50, 100, 0):
        board.set("l", brightness=brightness)
        assert board.mean("c") == pytest.approx([luminance(brightness)], rel=0.01)
        assert (chip.channels["pwm1"].period, chip.channels["pwm1"].enable) == (500_000, 1)
    assert board.health["c"].state == "ok"


def test_an_active_low_led_does_not_rely_on_the_drivers_polarity():
    board, chip = start(pwm("channels = 0\nactive_low = true"), ignores_polarity=True)
    state = chip.channels["pwm0"]
    assert (state.polarity, state.duty_cycle) == ("normal", state.period)
    board.set("l", brightness=50)
    assert board.mean("c") == pytest.approx([luminance(50)], rel=0.01)


@pytest.mark.parametrize("layout", [{"folder": "pwm-4:{}"}, {"has_polarity_file": False}])
def test_a_vendors_layout_of_sysfs_is_followed(layout):
    board, _ = start(pwm("channels = [0, 1]\nactive_low = true"), **layout)
    board.set("l", brightness=50)
    board.run(10)
    board.inject("c", "crash")  # the next process finds the channels exported
    assert board.mean("c", settle_ms=9000) == pytest.approx([luminance(50)] * 2, rel=0.01)
    assert (board.health["c"].state, board.health["c"].resets) == ("ok", 0)


@pytest.mark.parametrize("active_low", ["false", "true"])
def test_pwm_pio_gets_the_nearest_duty_that_it_takes(active_low):
    text = pwm(f"channels = 0\nactive_low = {active_low}", "pwm_hz = 50000")
    board, _ = start(text, refusal=pio_refusal)
    lit_ns = {99.99: 20_000, 0.1: 15, 100: 20_000, 99.98: 19_985, 0: 0, 0.2: 15, 99.995: 20_000}
    for brightness, expected_ns in lit_ns.items():
        board.set("l", brightness=brightness)
        assert board.mean("c") == pytest.approx([expected_ns / 20_000], abs=1e-9), brightness
    assert board.health["c"].state == "ok"


INVERSED = State(1000, 0, "inversed")
FUSSY = {
    "pwm-pio": {"refusal": pio_refusal},
    "R-Car": {"refusal": rcar_refusal, "rests_high": False},
    "DesignWare, resting low": {"refusal": designware_refusal, "rests_high": False},
    "DesignWare, resting high": {"refusal": designware_refusal, "rests_high": True},
}


def start_fussy(driver, text):
    as_exported = INVERSED if "DesignWare" in driver else State()
    return start(text, as_exported=as_exported, **FUSSY[driver])


@pytest.mark.parametrize("driver", FUSSY)
@pytest.mark.parametrize("active_low", ["false", "true"])
def test_a_driver_that_refuses_duties_lights_fades_and_goes_dark(driver, active_low, caplog):
    wiring = f"channels = 0\nactive_low = {active_low}"
    board, _ = start_fussy(driver, pwm(wiring))
    unseen = 1e-5 if "DesignWare" in driver else 0  # it cannot make less than 5 ns
    for pwm_hz in (1500, 2000, 500):
        board.configure(pwm(wiring, f"pwm_hz = {pwm_hz}"))
        assert board.mean("c")[0] <= unseen * 1.001
        since = len(board.events["c"])
        for brightness in (0.1, 50, 99.999, 100, 0):
            board.set("l", brightness=brightness, fade_ms=300)
            (mean,) = board.mean("c", settle_ms=400)
            assert mean == pytest.approx(luminance(brightness), abs=1e-3)
            if brightness == 0.1:
                assert 0 < max(event.ma[0] for event in board.events["c"][since:]) < 0.002
    board.run(12_000)
    assert (board.health["c"].state, board.health["c"].resets) == ("ok", 0)
    board.set("l", brightness=80)
    board.run(10)
    board.inject("c", "crash")
    board.stop()
    assert board.flowing("c")[0] <= unseen
    assert "refuses" not in caplog.text


@pytest.mark.parametrize("driver", FUSSY)
def test_a_refused_duty_is_not_taken_for_a_reset(driver):
    board, _ = start_fussy(driver, pwm(wired(0, 1, 2)))
    board.set("l", color="white", brightness=50)
    board.run(50)
    board.inject("c", "crash")
    board.set("l", color="red")  # the next process finds lit channels that are to be dark
    board.run(30_000)
    assert (board.health["c"].state, board.health["c"].resets) == ("ok", 0)


def test_a_driver_with_only_inversed_polarity_is_given_it():
    board, _ = start(pwm(), as_exported=State(1000), refusal=designware_refusal)
    board.set("l", brightness=50)
    assert board.mean("c") == pytest.approx([luminance(50)], rel=0.01)


def test_a_level_under_the_drivers_least_is_reported():
    board, _ = start_fussy("R-Car", pwm())
    board.set("l", brightness=0.5)
    board.run(50)
    told = reports.sample(board.controller, "l", board.now_ns)
    assert told["real_brightness"] == pytest.approx(903.3 / 1023, rel=0.01)


SHARING = {"one_period": True, "as_exported": EXPORTS[2]}


def test_channels_that_share_one_period_change_it_together():
    board, chip = start(pwm(wired(0, 1, 2)), **SHARING)
    board.set("l", brightness=50)
    for pwm_hz in (1000, 500):
        board.configure(pwm(wired(0, 1, 2), f"pwm_hz = {pwm_hz}"))
        assert board.mean("c") == pytest.approx([luminance(50)] * 3, rel=0.01)
        assert {state.period for state in chip.channels.values()} == {10**9 // pwm_hz}
    assert board.health["c"].state == "ok"


def test_a_period_that_anothers_channel_holds_is_a_fault_that_lights_nothing():
    board = Virtual(pwm("channels = [0, 1]\nactive_low = true"))
    chip = board.socket("c").model
    vars(chip).update(SHARING, channels={"pwm9": EXPORTS[2]}, polarities=("normal",))
    board.run(500)
    assert "refuses 1500 Hz" in board.health["c"].error
    assert ([state.enable for state in chip.channels.values()], board.flowing("c")) == (
        [1] * 3,
        [0, 0],
    )


def test_the_wait_for_udev_is_no_fault_unless_it_is_long(caplog):
    board, _ = start(pwm(wired(0, 1, 2)), udev_ns=800_000_000)
    board.set("l", brightness=100)
    board.run(2600)
    assert board.flowing("c") == [1, 1, 1]
    assert "permission" not in caplog.text
    board, _ = start(pwm(), udev_ns=6_000_000_000)
    board.set("l", brightness=100)
    board.run(2000)
    assert "no permission" in board.health["c"].error
    board.run(20_000)
    assert (board.health["c"].state, board.flowing("c")) == ("ok", [1])


def test_a_chip_is_found_again_under_another_number():
    board, chip = start(pwm())
    board.set("l", brightness=100)
    board.run(10)
    board.inject("c", "brownout")
    assert (chip.name, board.flowing("c")) == ("pwmchip1", [0])
    board.run(6000)
    assert board.flowing("c") == [1]


@pytest.mark.parametrize("active_low", ["false", "true"])
def test_it_is_dark_after_a_crash(active_low):
    board, _ = start(pwm(f"channels = [0, 1]\nactive_low = {active_low}"))
    board.set("l", brightness=70)
    board.run(10)
    board.inject("c", "crash")
    assert all(board.flowing("c"))
    board.stop()
    assert board.flowing("c") == [0, 0]


def test_a_reload_darkens_what_it_drops_and_leaves_the_rest_alone():
    board, chip = start(pwm() + '[light.m]\nchip = "c"\nchannels = 1')
    board.set("all", brightness=100)
    board.run(10)
    since = len(board.events["c"])
    board.configure(pwm())
    board.run(100)
    assert chip.channels["pwm1"].duty_cycle == 0
    assert {event.ma[0] for event in board.events["c"][since:]} == {1}
    board.configure(pwm(chip="pwm_hz = 10000"))
    board.run(100)
    assert chip.channels["pwm0"] == State(100_000, 100_000, "normal", 1)


@pytest.mark.parametrize(
    ("quirks", "words"),
    [
        ({"count": 2}, "has no channel 2; it has 0 to 1"),
        ({"shortest_ns": 10**6}, "refuses 1500 Hz"),
    ],
)
def test_what_the_chip_cannot_do_is_named(quirks, words):
    board, _ = start(pwm("channels = [0, 2]"), **quirks)
    board.run(500)
    assert words in "{0.error}; {0.cure}".format(board.health["c"])
