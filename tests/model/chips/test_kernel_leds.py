"""The sysfs driver, against a model of the kernel's LED class."""

import errno
from itertools import groupby

import pytest

from support.boards import luminance, sysfs, wired
from support.kernel_classes import KernelLed
from support.kernel_leds import start, state, written
from support.virtual import Virtual

OTHER = '[light.other]\nchip = "c"\nchannels = "PWR"\n'
MULTI = wired(*["rgb:status"] * 3)


def blinking():
    led = KernelLed(trigger="timer", brightness=40)
    led.settings = {"delay_on": "100", "delay_off": "900"}
    return led


def crash_and(then):
    def end(board):
        board.inject("c", "crash")
        then(board)

    return end


ENDINGS = {
    "stop": lambda board: board.stop(),
    "chip dropped": lambda board: board.configure(""),
    "LED dropped": lambda board: board.configure(sysfs('channels = "PWR"')),
    "crash, then stop": crash_and(lambda board: board.stop()),
    "crash, a new process, stop": crash_and(lambda board: (board.run(3000), board.stop())),
    "crash, LED dropped": crash_and(lambda board: board.configure(sysfs('channels = "PWR"'))),
    "suspend, then stop": lambda board: (board.suspend(), board.run(10), board.stop()),
    "renamed, then stop": lambda board: (
        board.configure(sysfs().replace("chip.c", "chip.d").replace('"c"', '"d"')),
        board.run(3000),
        board.stop(),
    ),
}


def multicolour():
    led = KernelLed(colours=["green", "red"], trigger="none", brightness=90)
    led.intensities = [7, 200]
    return led


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize(
    "make", [blinking, multicolour, lambda: KernelLed(trigger="none", brightness=9)]
)
def test_an_led_is_taken_and_given_back_as_it_was(ending, make):
    board, kernel = start(sysfs(), ACT=make())
    assert (kernel["ACT"].trigger, board.flowing("c")) == ("none", [0])
    board.set("l", brightness=100)
    assert board.mean("c") == [1]
    ENDINGS[ending](board)
    board.run(5000)
    assert state(kernel["ACT"]) == state(make())


@pytest.mark.parametrize("order", [1, -1])
def test_an_led_that_moves_to_another_chip_table_stays_taken(order):
    def text(chip):
        chips = [f'[chip.{name}]\ndriver = "sysfs"\n' for name in "cd"[::order]]
        return "".join(chips) + f'[light.l]\nchip = "{chip}"\nchannels = "ACT"'

    board, kernel = start(text("c"), ACT=blinking())
    board.set("l", brightness=100)
    board.run(10)
    board.configure(text("d"))
    board.run(1500)
    assert state(kernel["ACT"])[:2] == ("none", 255)
    board.stop()
    assert state(kernel["ACT"]) == state(blinking())


def test_a_kept_led_stays_lit_through_a_restart_and_is_given_back_later():
    text = 'on_stop = "keep"\n' + sysfs()
    board, kernel = start(text, ACT=blinking())
    board.set("l", brightness=50)
    board.run(10)
    board.stop()
    board = Virtual(text, boards=board.boards, state_dir=board.state_dir)
    board.run(100)
    assert {event.ma[0] for event in board.events["c"]} == {47 / 255}
    board.configure("")
    board.run(3000)
    assert state(kernel["ACT"]) == state(blinking())


def test_a_multicolour_led_changes_in_one_write_in_its_own_order():
    led = KernelLed(colours=["blue", "white", "red", "green"])
    board, _ = start(sysfs(MULTI), **{"rgb:status": led})
    since_ns = board.now_ns
    board.set("l", color="#ff8000", brightness=100)
    board.run(10)
    assert written(board, since_ns) == [("rgb:status/multi_intensity", "0 0 255 55")]
    assert led.brightness == 255


def test_a_colour_that_an_led_lacks_is_named():
    board, _ = start(sysfs('channels = "x/amber"'))
    board.socket("c").model.leds["x"] = KernelLed(colours=["red", "green"])
    board.run(6000)
    assert board.health["c"].error == 'LED "x" has no "amber", but red, green'


@pytest.mark.parametrize("key", ["", "dimmable = false"])
def test_an_on_off_led_is_lit_at_any_brightness_and_blinks_without_pwm(key):
    board, _ = start(sysfs(f'channels = "ACT"\n{key}'), ACT=KernelLed(top=1))
    for brightness in (0.01, 1, 49, 100):
        board.set("l", brightness=brightness)
        assert board.mean("c") == [1]
    since_ns = board.now_ns
    board.set("l", brightness=5, pattern="blink")
    board.run(3100)
    levels = [event.ma[0] for event in board.events["c"] if event.time_ns > since_ns]
    assert [level for level, _ in groupby([1, *levels])] == [1] + [0, 1] * 3


@pytest.mark.parametrize(
    ("colour", "lit"), [("orange", [1, 1, 0]), ("#400000", [1, 0, 0]), ("#ff20ff", [1, 0, 1])]
)
def test_three_on_off_leds_show_the_nearest_colour_however_dim(colour, lit):
    board, _ = start(sysfs(wired(*"rgb")), **{name: KernelLed(top=1) for name in "rgb"})
    board.set("l", color=colour, brightness=3)
    assert board.mean("c") == lit


@pytest.mark.parametrize("top", [3, 100, 255, 4095])
@pytest.mark.parametrize("active_low", [False, True])
def test_a_level_is_the_nearest_that_the_led_has(top, active_low):
    wiring = f'channels = "ACT"\nactive_low = {str(active_low).lower()}'
    board, kernel = start(sysfs(wiring), ACT=KernelLed(top))
    for brightness in (0, 1, 30, 80, 100):
        board.set("l", brightness=brightness)
        board.run(10)
        lit = max(round(luminance(brightness) * top), brightness > 0)
        assert kernel["ACT"].brightness == (top - lit if active_low else lit)


@pytest.mark.parametrize("brightness", [0, 100])
@pytest.mark.parametrize("others", ["", OTHER])
def test_an_led_that_comes_back_under_another_number_is_found(brightness, others):
    board, kernel = start(sysfs('channels = "input*::capslock"') + others)
    board.set("all", brightness=brightness)
    board.run(10)
    board.inject("c", "none")
    kernel["input0::capslock"].plugged = False
    since_ns = board.now_ns
    board.run(6000)
    health = board.health["c"]
    assert health.state == ("ok" if others else "fault")
    assert 'LED "input*::capslock" does not exist' in "".join([health.error, *health.warnings])
    board.socket("c").model.replug("input0::capslock", "input7::capslock")
    board.run(31_000)
    assert state(kernel["input7::capslock"])[:2] == ("none", 255 * brightness // 100)
    assert (board.health["c"].state, board.health["c"].warnings) == ("ok", ())
    if others:
        assert {e.ma[1] for e in board.events["c"] if e.time_ns > since_ns} == {brightness / 100}
    board.stop()
    assert kernel["input7::capslock"].trigger == "heartbeat"


def test_a_request_finds_a_replugged_led_at_once():
    board, kernel = start(sysfs('channels = "input*::capslock"'))
    board.socket("c").model.replug("input0::capslock", "input2::capslock")
    board.set("l", brightness=100)
    board.run(5)
    assert state(kernel["input2::capslock"])[:2] == ("none", 255)


def test_a_glob_drives_every_led_that_it_matches():
    board, kernel = start(sysfs('channels = "input*::capslock"'))
    board.set("l", brightness=100)
    kernel["input5::capslock"], kernel["input5::numlock"] = KernelLed(top=1), KernelLed()
    board.run(6000)
    assert [state(led)[:2] for led in kernel.values()] == [
        ("none", 255),
        ("none", 1),
        ("heartbeat", 0),
    ]


def test_a_trigger_that_somebody_sets_is_ended_and_is_the_one_given_back():
    board, kernel = start(sysfs())
    kernel["ACT"].write("trigger", "default-on", 0)
    board.run(6000)
    assert kernel["ACT"].trigger == "none"
    board.stop()
    assert kernel["ACT"].trigger == "default-on"


@pytest.mark.parametrize(("fault", "words"), [("forbidden", "no permission"), ("busy", "is busy")])
@pytest.mark.parametrize("brightness", [0, 100])
def test_a_refused_write_is_a_fault_that_mends(fault, words, brightness):
    board, _ = start(sysfs())
    board.set("l", brightness=50)
    board.run(10)
    board.inject("c", fault)
    board.set("l", brightness=brightness)
    for _ in range(20):
        board.run(100)
        assert board.health["c"].state == "fault"
    assert words in board.health["c"].error
    board.inject("c", "none")
    board.run(5000)
    assert (board.health["c"].state, board.flowing("c")) == ("ok", [brightness / 100])


def test_a_dropped_led_that_refuses_is_reported_and_given_back_later():
    board, kernel = start(sysfs() + OTHER, ACT=blinking())
    board.set("all", brightness=100)
    board.run(10)

    def refuse(*_):
        raise PermissionError(errno.EACCES, "")

    kernel["ACT"].write = refuse
    board.configure(sysfs('channels = "PWR"'))
    board.run(100)
    assert 'set LED "ACT", so it is not given back' in board.health["c"].warnings[0]
    del kernel["ACT"].write
    board.run(6000)
    assert (state(kernel["ACT"]), board.health["c"].warnings) == (state(blinking()), ())
