"""on_sleep and on_stop: what the lights show while ledd is away, and how they come back."""

from copy import deepcopy

import pytest
from pytest import approx

from ledd.config import ConfigError, summary
from support.boards import cat, ncp, pins, sysfs, xrp
from support.kernel_classes import KernelLed
from support.parts import ONE_OF_EACH
from support.virtual import Virtual, load

every_chip = pytest.mark.parametrize("kind", ONE_OF_EACH)
both_keys = pytest.mark.parametrize("key", ["on_sleep", "on_stop"])
TWO_LIGHTS = """chip.c = { driver = "cat3626", bus = 1 }
light.rgb = { chip = "c", red = "A1", green = "B1", blue = "C1", max_ma = 10%s }
light.plain = { chip = "c", channels = "A2", max_ma = 10%s }
"""
RED = '{ color = "red", brightness = 100 }'
CHARGER = 'channels = "charger"\nstart = "kernel"\n'


def lit(text, **look):
    board = Virtual(text)
    board.set("all", **{"on": True} | look)
    board.run(50)
    return board


def leave(board, key):
    """Go to sleep or stop. Nothing may be written afterwards."""
    if key == "on_stop":
        assert board.stop() == []
    else:
        board.suspend()
    board.run(50)
    written = {chip: len(events) for chip, events in board.events.items()}
    board.run(12_000)
    assert {chip: len(events) for chip, events in board.events.items()} == written


def with_charger(text):
    board = Virtual(text, faults=[("c", "forbidden")])
    led = board.socket("c").model.leds["charger"] = KernelLed(trigger="heartbeat")
    board.inject("c", "none")
    board.run(1500)
    return board, led


@every_chip
@both_keys
def test_a_dark_chip_is_lit_for_a_look(kind, key):
    wanted = lit(ONE_OF_EACH[kind], color="red").flowing("c")
    board = Virtual(f"{key} = {RED}\n" + ONE_OF_EACH[kind])
    board.run(50)
    leave(board, key)
    assert any(wanted) and board.flowing("c") == approx(wanted)


@every_chip
def test_a_kept_light_never_blinks(kind):
    board = lit('on_sleep = "keep"\n' + ONE_OF_EACH[kind], color="red")
    before, first = board.flowing("c"), len(board.events["c"])
    leave(board, "on_sleep")
    assert board.health["c"].state == "suspended"
    board.suspend(False)
    board.run(50)
    assert board.health["c"].state == "ok"
    assert all(event.ma == approx(before) for event in board.events["c"][first:])


@every_chip
def test_waking_mends_a_kept_chip_that_lost_its_power(kind):
    board = lit('on_sleep = "keep"\n' + ONE_OF_EACH[kind], color="red")
    before = board.flowing("c")
    leave(board, "on_sleep")
    board.inject("c", "brownout")
    board.suspend(False)
    board.run(50)
    assert board.flowing("c") == approx(before)


@every_chip
@pytest.mark.parametrize("on_sleep", ["off", "keep"])
def test_waking_darkens_what_firmware_has_lit(kind, on_sleep):
    board = lit(f'on_sleep = "{on_sleep}"\n' + ONE_OF_EACH[kind])
    model = board.socket("c").model
    while_lit = deepcopy(vars(model))
    board.set("all", on=False)
    board.run(50)
    leave(board, "on_sleep")
    vars(model).update(while_lit)
    assert any(board.flowing("c"))
    board.suspend(False)
    board.run(50)
    assert not any(board.flowing("c"))


@both_keys
@pytest.mark.parametrize(
    ("default", "rgb", "plain", "flowing"),
    [
        ('"off"', '"keep"', None, [0, 0, 0, 0, 10, 0]),
        ('"keep"', '"Off"', None, [0, 10, 0, 0, 0, 0]),
        ('"keep"', RED, None, [10, 10, 0, 0, 0, 0]),
        (RED, None, "{ on = false }", [10, 0, 0, 0, 0, 0]),
        ('{ current = "2mA" }', None, None, [0, 2, 0, 0, 2, 0]),
        ('"off"', '{ color = "lime", pattern = "breathe" }', None, [0, 0, 10, 0, 0, 0]),
    ],
)
def test_each_light_has_its_own_way(key, default, rgb, plain, flowing):
    own = tuple(f", {key} = {value}" if value else "" for value in (rgb, plain))
    board = lit(f"{key} = {default}\n" + TWO_LIGHTS % own, color="blue")
    leave(board, key)
    assert board.flowing("c") == flowing


@pytest.mark.parametrize(("key", "red", "blue"), [("on_sleep", 10, 0), ("on_stop", 0, 10)])
def test_sleep_keeps_claims_and_a_stop_the_base_state(key, red, blue):
    board = lit(f'{key} = "keep"\n' + TWO_LIGHTS % ("", ""), color="blue")
    board.claim("rgb", color="red", fade_ms=60_000)
    board.claim("rgb", color="lime", pattern="blink", repeat=3, then="back")
    board.set("plain", pattern="blink", repeat=3, then="off")
    leave(board, key)
    assert board.flowing("c") == [red, 0, 0, 0, blue, 0]


def test_sleep_follows_requests_and_reloads_and_leaves_the_state_alone():
    text = TWO_LIGHTS % (', on_sleep = "keep"', ", on_sleep = { current = 2 }")
    board = Virtual(text)
    leave(board, "on_sleep")
    board.claim("rgb", color="blue")
    board.run(10)
    assert board.flowing("c") == [0, 2, 0, 0, 10, 0]
    board.configure(text.replace("= 2", "= 3"))
    board.run(10)
    assert board.flowing("c") == [0, 3, 0, 0, 10, 0]
    board.inject("c", "crash")
    board.run(3000)
    assert board.flowing("c") == [0, 3, 0, 0, 10, 0]
    board.suspend(False)
    assert board.mean("c") == [0, 0, 0, 0, 10, 0]


@pytest.mark.parametrize(("on_stop", "red"), [('"off"', 0), (RED, 10)])
@pytest.mark.parametrize("on_sleep", ["off", "keep"])
def test_a_stop_in_sleep_goes_by_on_stop(on_sleep, on_stop, red):
    board = lit(f'on_sleep = "{on_sleep}"\n' + TWO_LIGHTS % (f", on_stop = {on_stop}", ""))
    leave(board, "on_sleep")
    leave(board, "on_stop")
    assert board.flowing("c") == [red, 0, 0, 0, 0, 0]


@both_keys
def test_a_pattern_rests_on_its_peak_in_any_phase(key):
    text = f'{key} = "keep"\n' + TWO_LIGHTS % ("", "") + "[pattern.p]\nsteps = ["
    text += '{ color = "blue", brightness = 20, hold = "1s" }, '
    text += '{ color = "red", brightness = 50, fade = "1s" }, { brightness = 0, hold = "1s" }]'
    for phase_ms in (0, 1500, 2500):
        board = lit(text, pattern="p")
        board.run(phase_ms)
        leave(board, key)
        assert board.flowing("c") == [2, 2, 0, 0, 0, 0]  # L* 50 of 10 mA is 1.84 mA


@both_keys
def test_a_look_keeps_the_budget(key):
    look = f'{key} = {{ color = "white", brightness = 100, pattern = "blink" }}\n'
    board = lit(look + ncp("budget_ma = 35", "max_ma = 30"), color="red")
    leave(board, key)
    assert 30 < sum(board.flowing("badge")) <= 35
    assert max(sum(event.ma) for event in board.events["badge"]) <= 35


def test_a_start_does_not_flash_a_light_that_is_dark_just_then():
    text = TWO_LIGHTS % (f", on_stop = {RED}", "")
    board = Virtual(text)
    board.set("plain", brightness=100, fade_ms=60_000)
    board = board.restarted(text)
    board.run(100)
    assert max(event.ma[1] for event in board.events["c"]) <= 0.5
    assert board.flowing("c")[0] == 0


def test_a_borrowed_led_does_its_job_in_sleep():
    board, led = with_charger(sysfs(CHARGER))
    board.claim("l", brightness=50)
    board.run(10)
    assert led.trigger == "none"
    leave(board, "on_sleep")
    assert led.trigger == "heartbeat"
    board.suspend(False)
    board.run(10)
    assert (led.trigger, led.brightness) == ("none", 47)


@pytest.mark.parametrize(
    ("on_sleep", "in_sleep"), [('"off"', 0), ('"keep"', 47), ("{ brightness = 100 }", 255)]
)
def test_neither_sleep_nor_firmware_is_taken_for_a_hotkey(on_sleep, in_sleep):
    board, led = with_charger(sysfs(f'channels = "charger"\nfollow = true\non_sleep = {on_sleep}'))
    board.set("l", brightness=50)
    board.run(1000)
    leave(board, "on_sleep")
    assert led.brightness == in_sleep
    led.write("brightness", "200", 0)
    board.suspend(False)
    board.run(2000)
    assert (led.brightness, board.model.base("l").brightness) == (47, 50)

    led.write("brightness", "255", 0)
    board.run(1000)
    assert board.model.base("l").brightness == 100


def test_a_hotkey_just_before_sleep_does_not_keep_an_led_lit_and_is_not_lost():
    board, led = with_charger(sysfs('channels = "charger"\nfollow = true'))
    board.set("l", brightness=50)
    board.run(1000)
    led.write("brightness", "255", 0)
    leave(board, "on_sleep")
    assert led.brightness == 0
    board.suspend(False)
    board.run(2000)
    assert (led.brightness, board.model.base("l").brightness) == (255, 100)


@pytest.mark.parametrize("follow", ["true", "false"])
def test_a_look_at_a_stop_is_not_what_a_borrowed_led_goes_back_to(follow):
    text = sysfs(f"{CHARGER}follow = {follow}\non_stop = {{ brightness = 50 }}")
    board, led = with_charger(text)
    leave(board, "on_stop")
    assert (led.trigger, led.brightness) == ("none", 47)
    Virtual(text, boards=board.boards, state_dir=board.state_dir).run(1500)
    assert led.trigger == "heartbeat"


def test_a_look_can_leave_an_led_to_the_kernel():
    board, led = with_charger('on_sleep = { pattern = "kernel" }\n' + sysfs('channels = "charger"'))
    assert led.trigger == "none"
    leave(board, "on_sleep")
    assert led.trigger == "heartbeat"


def test_a_stop_gives_back_an_led_beside_one_that_is_kept():
    kept = '\n[light.kept]\nchip = "c"\nchannels = "ACT"\non_stop = "keep"'
    board, led = with_charger(sysfs('channels = "charger"') + kept)
    board.set("all", brightness=100)
    board.run(10)
    leave(board, "on_stop")
    act = board.socket("c").model.leds["ACT"]
    assert (led.trigger, act.trigger, act.brightness) == ("heartbeat", "none", 255)


@every_chip
@pytest.mark.parametrize("rest", ["", xrp()], ids=["alone", "with another"])
def test_a_kept_chip_that_leaves_the_config_goes_dark_at_the_next_start(kind, rest):
    rest = rest if kind != "xrp7620" else cat()
    board = lit('on_stop = "keep"\n' + ONE_OF_EACH[kind])
    board.stop()
    assert any(board.flowing("c"))
    second = Virtual(rest, boards=board.boards, state_dir=board.state_dir)
    second.run(100)
    assert not any(board.socket("c").model.levels(board.specs["c"], second.now_ns))


def test_a_chip_that_was_left_dark_is_not_touched_once_it_has_left_the_config():
    board = lit(cat(keys='on_stop = "keep"') + pins())
    board.stop()
    written = len(board.events["pins"])
    Virtual(cat(), boards=board.boards, state_dir=board.state_dir).run(100)
    assert len(board.events["pins"]) == written


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ('"red"', 'light.plain.on_sleep: is "red"; give "off", "keep" or a look'),
        ("true", 'is true; give "off", "keep" or a look'),
        ('{ colr = "red" }', "light.plain.on_sleep.colr: no key"),
        ('{ pattern = "blnk" }', 'did you mean "blink"'),
        ('{ pattern = "blink", repeat = 2 }', "cannot have a repeat"),
        ('{ period = "2s" }', "needs a pattern"),
        ('{ pattern = "kernel" }', "is no kernel LED"),
        ("{ fill = 50 }", "is for a row of pixels"),
        ('{ current = "11mA" }', "over the max_ma"),
    ],
)
def test_a_mistake_is_named(value, message):
    with pytest.raises(ConfigError) as caught:
        load(TWO_LIGHTS % ("", f", on_sleep = {value}"))
    (problem,) = caught.value.problems
    assert message in problem


def test_a_default_need_suit_only_the_lights_that_take_it():
    text = 'on_stop = { current = "5mA" }\n' + cat() + pins()
    with pytest.raises(ConfigError, match='a resistor sets the current of "power"'):
        load(text)
    assert load(text + '\non_stop = "off"').on_stop.lights["power"] == "off"


def test_check_shows_the_defaults_and_the_lights_that_differ():
    text = 'on_sleep = "keep"\n' + TWO_LIGHTS % (f", on_stop = {RED}", "")
    settings, *rest = summary.lines(load(text))
    assert "on_sleep keep, on_stop off" in settings
    (light,) = [line for line in rest if "on_s" in line]
    assert light.startswith("light rgb") and "on_stop (color red, brightness 100)" in light
