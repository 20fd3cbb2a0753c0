"""Patterns that the kernel's triggers play."""

from bisect import bisect_right

import pytest

from ledd.palette.palette import Palette
from support.boards import lightness, sysfs, wired
from support.kernel_classes import KernelLed
from support.kernel_leds import start, state, written
from support.virtual import MS, Virtual

RGB = ["red", "green", "blue"]
MULTI = wired(*["ACT"] * 3)


@pytest.fixture(autouse=True)
def as_the_service(monkeypatch):
    """It opens a trigger's new files at once, with no wait for udev."""
    monkeypatch.setattr(KernelLed, "udev_ns", 0)


def led_of(top=255, colours=(), without=(), driver=""):
    """`without` names triggers and their files that its kernel lacks."""
    led = KernelLed(top, colours)
    led.driver = driver
    files = led.triggers["pattern"] | ({"hw_pattern": ""} if "lpg" in driver else {})
    led.triggers["pattern"] = {file: text for file, text in files.items() if file not in without}
    for name in without:
        led.triggers.pop(name, None)
    return led


def level_at(board, time_ns):
    events = board.events["c"]
    return events[bisect_right(events, time_ns, key=lambda event: event.time_ns) - 1].ma


def assert_alike(levels, others, top):
    for level, other in zip(levels, others, strict=True):
        seen = abs(lightness(level) - lightness(other))
        assert seen <= 1 or (top > 1 and abs(level - other) * top < 1.01), (levels, others)


def assert_on_the_curve(board, start_ns, end_ns, top):
    """Within 1 L*, or one step of the LED, of what the timeline has within 3 ms."""
    timeline = board.model.timelines()["l"]
    palette = Palette(board.specs["c"].channels)

    def asked(time_ns):
        shade, _, _ = timeline.at(time_ns)
        return timeline.levels(shade, palette)

    for time_ns in range(start_ns, end_ns, 7 * MS):
        levels = level_at(board, time_ns)
        near = zip(levels, asked(time_ns - 3 * MS), asked(time_ns + 3 * MS), strict=True)
        nearest = [min(max(level, min(ends)), max(ends)) for level, *ends in near]
        assert_alike(levels, nearest, top)


@pytest.mark.parametrize(
    ("wiring", "names", "top", "colours", "look"),
    [
        ('channels = "ACT"', ["ACT"], 255, (), {"pattern": "breathe"}),
        ('channels = "ACT"', ["ACT"], 65535, (), {"pattern": "breathe"}),
        ('channels = "ACT"', ["ACT"], 4095, (), {"pattern": "breathe", "brightness": 12}),
        ('channels = "ACT"', ["ACT"], 511, (), {"pattern": "breathe", "period_ms": 777}),
        ('channels = "ACT"', ["ACT"], 1, (), {"pattern": "heartbeat"}),
        ('channels = "ACT"\nactive_low = true', ["ACT"], 100, (), {"pattern": "flash"}),
        (MULTI, ["ACT"], 255, RGB, {"pattern": "breathe", "color": "orange"}),
        (MULTI, ["ACT"], 255, RGB, {"pattern": "blink", "color": "teal", "brightness": 20}),
        (MULTI, ["ACT"], 255, ["rgb"] * 4, {"pattern": "breathe", "color": "#ff0080"}),
        (wired(*"rgb"), "rgb", 255, (), {"pattern": "breathe", "color": "orange"}),
    ],
)
def test_the_kernel_plays_ledds_curve_and_gives_it_back_with_no_jump(
    wiring, names, top, colours, look
):
    board, kernel = start(sysfs(wiring), **{name: led_of(top, colours) for name in names})
    start_ns = board.now_ns
    board.set("l", **{"brightness": 100} | look)
    board.run(8000 + look.get("period_ms", 1130))
    assert kernel[names[0]].settings["hr_pattern"]
    assert len(written(board, start_ns + 2500 * MS)) <= 2 * len(names)  # at the one read-back
    assert_on_the_curve(board, start_ns + 2500 * MS, board.now_ns, top)
    before = board.flowing("c")
    board.set("l", pattern="none", brightness=60, fade_ms=4000)
    board.run(2)
    assert not kernel[names[0]].settings.get("hr_pattern")
    assert_alike(board.flowing("c"), before, top)


def test_a_request_takes_a_lit_led_back_with_no_dark_instant():
    board, _ = start(sysfs())
    board.set("l", pattern="blink", brightness=100)
    board.run(1250)
    since = len(board.events["c"])
    board.set("l", pattern="none", brightness=100)
    board.run(6000)
    assert {event.ma[0] for event in board.events["c"][since:]} == {1}


def test_a_breathing_led_wakes_ledd_no_more_than_a_steady_one():
    def wakeups(pattern):
        board, _ = start(sysfs())
        board.set("l", pattern=pattern, brightness=100)
        board.run(3000)
        before = board.clock("c").wakeups
        board.run(20_000)
        return board.clock("c").wakeups - before

    assert wakeups("breathe") <= wakeups("none")


def test_lights_of_one_request_stay_in_phase_whoever_plays_them():
    other = '[light.other]\nchip = "c"\nchannels = "PWR"\n'
    board, kernel = start(sysfs() + other, PWR=led_of(without=["pattern"]))
    board.set("all", pattern="blink", period_ms=333, brightness=100)
    board.run(30_000)
    assert (kernel["ACT"].trigger, kernel["PWR"].trigger) == ("pattern", "none")
    times_ns = range(board.now_ns - 3000 * MS, board.now_ns, MS)
    apart_ms = sum(len(set(level_at(board, time_ns))) > 1 for time_ns in times_ns)
    assert apart_ms <= 2 * 18  # for each of the edges


def refusing(file):
    led = KernelLed(trigger="none")
    led.refusing = {file}
    return led


def out_of_tree():
    led = led_of(driver="ayn-platform")
    led.own_files["device/driver/module/taint"] = "OE"
    return led


@pytest.mark.parametrize(
    ("wiring", "led", "look"),
    [
        ('channels = "ACT"', lambda: refusing("trigger"), {"pattern": "blink"}),
        ('channels = "ACT"', lambda: refusing("hr_pattern"), {}),
        ('channels = "ACT"', out_of_tree, {}),
        ('channels = "ACT"', lambda: led_of(without=["hr_pattern"]), {}),
        ('channels = "ACT"', led_of, {"repeat": 50}),
        ('channels = "ACT"\nfollow = true', led_of, {}),
        (MULTI, lambda: led_of(colours=RGB), {"pattern": "rainbow"}),
    ],
)
def test_ledd_plays_what_the_kernel_cannot(wiring, led, look):
    board, kernel = start(sysfs(wiring), ACT=led())
    reference, _ = start(sysfs(wiring), ACT=led_of(255, led().colours, ["pattern"]))
    for each in (board, reference):
        each.set("l", **{"pattern": "breathe", "brightness": 100} | look)
        each.run(5500)
    assert not any(kernel["ACT"].settings.get(file) for file in ("pattern", "hr_pattern"))
    start_ns = board.now_ns - 5490 * MS
    for time_ns in range(start_ns, board.now_ns, 100 * MS):
        means = [each.mean_between("c", time_ns, time_ns + 90 * MS) for each in (board, reference)]
        assert_alike(*means, 255)
    assert board.health["c"].warnings == ()


def test_a_trace_shows_the_pattern():
    board, kernel = start(sysfs())
    board.set("l", pattern="blink", brightness=100)
    board.run(1200)
    records = []
    board.controller.supervisor.add_tracer(records.extend)
    board.run(2000)
    board.controller.supervisor.remove_tracer(records.extend)
    board.run(1000)
    assert next(levels for _, _, levels in records) == [1]
    assert [level for _, _, (level,) in records].count(0) >= 2
    assert kernel["ACT"].settings["hr_pattern"]


def feedbackd():
    led = KernelLed(trigger="pattern")
    led.settings["pattern"] = "0 500 200 500"
    return led


@pytest.mark.parametrize("make", [KernelLed, feedbackd])
@pytest.mark.parametrize("playing", [True, False])
@pytest.mark.parametrize("ending", ["stop", "crash", "crash and restart", "kernel"])
def test_the_leds_own_trigger_comes_back(make, playing, ending):
    board, kernel = start(sysfs(), ACT=make())
    board.set("l", pattern="blink", brightness=100)
    board.run(1200)
    assert kernel["ACT"].settings["hr_pattern"]
    if not playing:
        board.set("l", pattern="none")
        board.run(10)
    if "crash" in ending:
        board.inject("c", "crash")
        board.run(3000 if "restart" in ending else 0)
    board.set("l", pattern="kernel") if ending == "kernel" else board.stop()
    board.run(3000)
    assert state(kernel["ACT"]) == state(make())


@pytest.mark.parametrize(
    ("file", "text"), [("trigger", "default-on"), ("brightness", "0"), ("pattern", "9 9 9 0")]
)
def test_what_another_program_does_to_the_pattern_is_undone(file, text):
    board, kernel = start(sysfs())
    board.set("l", pattern="blink", brightness=100)
    board.run(1200)
    kernel["ACT"].write(file, text, board.now_ns)
    assert board.mean("c", 2000, settle_ms=11_000) == [pytest.approx(0.5, abs=0.01)]


def test_a_replugged_led_gets_the_pattern_again():
    board, kernel = start(sysfs('channels = "input*::capslock"'))
    board.set("l", pattern="blink", brightness=100)
    board.run(1200)
    board.socket("c").model.replug("input0::capslock", "input2::capslock")
    assert board.mean("c", 2000, settle_ms=6000) == [pytest.approx(0.5, abs=0.01)]
    assert kernel["input2::capslock"].settings["hr_pattern"]


KEPT = 'on_stop = "keep"\non_sleep = "keep"\n' + sysfs()


@pytest.mark.parametrize(
    ("without", "trigger", "file"),
    [
        ([], "pattern", "hr_pattern"),
        (["hr_pattern"], "pattern", "pattern"),
        (["pattern"], "timer", "delay_off"),
    ],
)
def test_a_kept_pattern_goes_on_after_a_stop(without, trigger, file):
    led = led_of(without=without)
    board, _ = start(KEPT, ACT=led)
    board.set("l", pattern="flash", brightness=50)
    board.run(1050)
    board.stop()
    assert led.trigger == trigger
    if trigger == "timer":
        assert (led.brightness, led.settings) == (47, {"delay_on": "100", "delay_off": "900"})
    else:
        numbers = list(map(int, led.settings[file].split()))
        holds = list(zip(numbers[::4], numbers[1::4], strict=True))
        assert [sum(ms for own, ms in holds if own == level) for level in (47, 0)] == [100, 900]
    board = Virtual(KEPT, boards=board.boards, state_dir=board.state_dir)
    assert board.mean("c", 1000, settle_ms=1000) == [pytest.approx(4.7 / 255, rel=0.05)]
    board.configure("")
    board.run(3000)
    assert led.trigger == "heartbeat"


@pytest.mark.parametrize(
    ("driver", "pattern", "settings"),
    [
        ("qcom-spmi-lpg", "blink", {"hw_pattern": "255 500 255 0 0 500 0 0", "repeat": "-1"}),
        ("qcom-spmi-lpg", "flash", {"hw_pattern": "255 100 255 0" + " 0 100 0 0" * 9}),
        ("leds-aw2013", "flash", {"delay_on": "100", "delay_off": "900"}),
        ("qcom-spmi-lpg", "breathe", None),
        ("leds-gpio", "blink", None),
    ],
)
def test_in_sleep_only_a_chip_plays_and_any_other_led_rests_lit(driver, pattern, settings):
    led = led_of(driver=driver)
    board, _ = start(KEPT, ACT=led)
    board.set("l", pattern=pattern, brightness=100)
    board.run(1700)
    board.suspend()
    board.run(10)
    if settings:
        assert settings.items() <= led.settings.items()
    else:
        assert board.mean("c", 4000) == [1]
    board.suspend(False)
    board.run(1000)
    assert led.settings["hr_pattern"]


def test_a_pattern_that_is_not_kept_is_dark_in_sleep():
    board, kernel = start(sysfs())
    board.set("l", pattern="blink", brightness=100)
    board.run(1200)
    board.suspend()
    assert (board.mean("c", 2000), kernel["ACT"].trigger) == ([0], "none")
