"""Law 8: kernel LEDs that ledd shares with triggers, hotkeys and other programs."""

import copy
from random import Random

import pytest

from ledd.config import ConfigError
from ledd.lights.look import parse_look
from ledd_common.errors import InvalidArgs
from support.boards import cat, eup, luminance, sysfs, wired
from support.kernel_classes import KernelLed
from support.virtual import Virtual, load

RESTING = 'channels = "ACT"\nstart = "kernel"'
FOLLOWING = 'channels = "kbd"\nfollow = true'
MULTI = wired(*["kbd"] * 3)
PIN = '[chip.g]\ndriver = "gpio"\n[light.pin]\nchip = "g"\nchannels = "GPIO4"\n'


def start(text, **leds):
    """A daemon on a kernel that has these LEDs."""
    board = Virtual(text, faults=[("c", "forbidden")])
    board.socket("c").model.leds.update(leds)
    board.inject("c", "none")
    board.run(10)
    return board


def restart(board, text):
    board.stop()
    board = Virtual(text, boards=board.boards, state_dir=board.state_dir)
    board.run(100)
    return board


def ask(board, target="l", **look):
    board.set(target, **look)
    board.run(100)


def state(led):
    return copy.deepcopy((led.trigger, led.brightness, led.intensities, led.settings))


def writes(board, since_ns=0):
    return [e.detail for e in board.events["c"] if e.kind == "file" and e.time_ns > since_ns]


def running(trigger, level=0, top=255, **settings):
    led = KernelLed(top, trigger=trigger, brightness=level)
    led.settings |= settings
    return led


def backlight(top=255, level=0):
    return KernelLed(top, trigger="none", brightness=level)


def tuxedo():
    led = KernelLed(10, ["red", "green", "blue"], "none", 10)
    led.top_intensity, led.intensities = 255, [255, 255, 255]
    return led


def netdev():
    events = {"rx": "1", "tx_err": "1", "link_10": "0", "link_100": "1", "link_1000": "0"}
    return running("netdev", device_name="enx00e04c680001", interval="200", **events)


KINDS = {
    "timer": lambda: running("timer", 40, delay_on="100", delay_off="900"),
    "netdev": netdev,
    "default-on, dimmed": lambda: running("default-on", 30),
    "caps lock, lit by a compositor": lambda: running("kbd-capslock", 1, top=1),
    "a plain level": lambda: backlight(3, 2),
    "multicolour": tuxedo,
}


@pytest.mark.parametrize("kind", KINDS)
def test_an_led_is_left_alone_taken_borrowed_and_handed_back(kind):
    led = KINDS[kind]()
    before, board = state(led), start(sysfs(RESTING), ACT=led)
    board.run(20_000)
    assert (writes(board), board.model.base("l").pattern) == ([], "kernel")
    ask(board, on=False)
    assert (led.trigger, board.flowing("c")) == ("none", [0])
    ask(board, on=True)
    if kind in ("a plain level", "multicolour"):  # no trigger ran these, so "on" lights them
        assert board.flowing("c") == [1]
        ask(board, pattern="kernel")
    assert state(led) == before
    claim = board.claim("l", brightness=100, fade_ms=50)
    board.run(100)
    assert (led.trigger, board.flowing("c")) == ("none", [1])
    board.release(claim)
    board.run(100)
    assert state(led) == before
    ask(board, pattern="none", brightness=100)
    assert board.flowing("c") == [1]
    ask(board, pattern="kernel", fade_ms=1000)
    assert (state(led), board.health["c"].warnings) == (before, ())


DISTURBANCES = {
    "a look that keeps the pattern": lambda board: ask(board, on=True, dimmer=50),
    "sleep": lambda board: (board.suspend(), board.run(100), board.suspend(False)),
    "a reload": lambda board: board.configure(sysfs(RESTING + "\nmin_brightness = 5")),
    "leaving the config": lambda board: board.configure(""),
    "a crash": lambda board: board.inject("c", "crash"),
    "a stop": lambda board: board.stop(),
}


@pytest.mark.parametrize("on_stop", ["off", "keep"])
@pytest.mark.parametrize("disturbance", DISTURBANCES)
def test_nothing_writes_to_an_led_that_is_left(disturbance, on_stop):
    board = start(f'on_stop = "{on_stop}"\n' + sysfs(RESTING), ACT=KINDS["timer"]())
    DISTURBANCES[disturbance](board)
    board.run(12_000)
    assert writes(board) == []


def test_a_trigger_that_another_sets_while_it_is_left_stays():
    led = KINDS["timer"]()
    board = start(sysfs(RESTING), ACT=led)
    ask(board, on=False)
    ask(board, on=True)
    led.write("trigger", "heartbeat", 0)
    board.run(12_000)
    assert led.trigger == "heartbeat"
    ask(board, on=False)
    ask(board, on=True)
    assert led.trigger == "heartbeat"
    assert restart(board, sysfs(RESTING)).model.base("l").pattern == "kernel"
    assert led.trigger == "heartbeat"


@pytest.mark.parametrize("brightness", [0, 100])
def test_new_settings_of_the_same_trigger_on_a_held_led_are_the_ones_given_back(brightness):
    led = KINDS["timer"]()
    board = start(sysfs(), ACT=led)
    ask(board, brightness=brightness)
    led.write("trigger", "timer", 0)
    led.settings["delay_on"] = "7"
    board.stop()
    assert (led.trigger, led.settings["delay_on"]) == ("timer", "7")


def test_an_led_that_a_crash_leaves_borrowed_goes_back_when_the_claim_ends():
    led = netdev()
    board = start(sysfs(RESTING), ACT=led)
    board.claim("l", terms={"timeout_ms": 105}, pattern="blink")
    board.run(100)
    board.inject("c", "crash")
    board.run(1000)
    assert state(led) == state(netdev())


def test_a_refused_setting_is_named_and_the_others_go_back():
    led = netdev()
    led.refusing = {"interval"}
    board = start(sysfs(), ACT=led)
    ask(board, pattern="kernel")
    assert led.settings == netdev().settings | {"interval": "50"}
    assert 'refused the old "interval"' in board.health["c"].warnings[0]
    assert board.stop() == []


@pytest.mark.parametrize(
    "let_go",
    [
        lambda board: None,
        lambda board: board.configure(PIN),
        lambda board: ask(board, pattern="kernel"),
    ],
    ids=["at the stop", "when its chip leaves the config", "before the stop"],
)
def test_a_refused_setting_is_logged_once(let_go, caplog):
    led = netdev()
    led.refusing = {"interval"}
    board = start(sysfs(), ACT=led)
    let_go(board)
    board.run(1000)
    assert board.stop() == []
    assert caplog.text.count('LED "ACT" is given back, but its trigger refused the old "int') == 1


@pytest.mark.parametrize("file", ["brightness", "delay_on"])
def test_a_file_that_cannot_be_read_costs_only_itself(file):
    led = KINDS["timer"]()
    led.unreadable = {file}
    board = start(sysfs(), ACT=led)
    ask(board, brightness=100)
    board.run(12_000)
    assert (board.flowing("c"), board.health["c"].state) == ([1], "ok")
    board.stop()
    assert (led.trigger, led.settings["delay_off"]) == ("timer", "900")
    assert led.brightness == (0 if file == "brightness" else 40)


def test_an_led_whose_trigger_cannot_be_read_works_and_the_loss_is_named():
    led = KINDS["timer"]()
    led.unreadable = {"trigger"}
    board = start(sysfs(RESTING), ACT=led)
    assert (board.health["c"].warnings, led.trigger) == ((), "timer")
    ask(board, pattern="none", brightness=100)
    assert (board.flowing("c"), led.trigger) == ([1], "none")
    assert 'trigger of LED "ACT" cannot be read' in board.health["c"].warnings[0]


def test_in_a_group_other_lights_stay_and_alone_they_are_refused():
    text = sysfs() + PIN + '[scene.rest]\nlights.all = { pattern = "kernel" }\n'
    board = start(text, ACT=KINDS["timer"]())
    ask(board, "all", pattern="kernel")
    board.scene("rest")
    assert list(board.claim("all", pattern="kernel").layers) == ["l"]
    assert (board.model.base("l").pattern, board.model.base("pin").on) == ("kernel", False)
    for request in (board.set, board.claim):
        with pytest.raises(InvalidArgs, match='"pin" is no kernel LED'):
            request("pin", pattern="kernel")
    with pytest.raises(ConfigError, match='"pin" is no kernel LED'):
        load(text.replace("lights.all", "lights.pin"))


def test_a_light_that_is_no_kernel_led_any_more_turns_off():
    board = start(sysfs(RESTING))
    board.configure(PIN.replace("light.pin", "light.l"))
    assert not board.model.base("l").on
    assert "kernel" in board.controller.notes[0]


@pytest.mark.parametrize("name", ["kernel", "Kernel"])
def test_a_configs_own_pattern_of_that_name_is_refused(name):
    text = sysfs() + PIN + f'[pattern.{name}]\nsteps = [{{ brightness = 100, hold = "1s" }}]\n'
    with pytest.raises(ConfigError, match="rename it"):
        start(text, ACT=KINDS["timer"]())


def test_of_two_lights_on_one_led_one_can_be_left_on_its_old_level():
    led = KernelLed(colours=["red", "green"], trigger="none", brightness=255)
    led.intensities = [0, 90]
    green = '[light.m]\nchip = "c"\nchannels = "x/green"\nstart = "kernel"\n'
    board = start(sysfs('channels = "x/red"') + green, x=led)
    ask(board, brightness=100)
    assert led.intensities == [255, 90]


@pytest.mark.parametrize("look", [{"brightness": 100}, {"on": False}])
def test_the_same_request_again_undoes_another_programs_write(look):
    led = backlight()
    board = start(sysfs(), ACT=led)
    ask(board, **look)
    wanted, led.brightness = led.brightness, 1
    ask(board, **look)
    assert led.brightness == wanted


@pytest.mark.parametrize(
    "look",
    [
        {},
        {"on": False},
        {"brightness": 100},
        {"brightness": 100, "dimmer": 20},
        {"brightness": 100, "dimmer": 80},
        {"pattern": "breathe", "brightness": 40},
        {"pattern": "none", "brightness": 10, "fade_ms": 60_000},
    ],
    ids=str,
)
@pytest.mark.parametrize("read_back", ["", "read_back = 0\n"])
def test_a_followed_level_is_reported_and_stays(look, read_back):
    led = backlight(level=200)
    board = start(sysfs(FOLLOWING).replace("[light", read_back + "[light"), kbd=led)
    ask(board, **look)
    for level in (64, 0, 255, 1, 64):
        led.brightness, since_ns = level, board.now_ns
        board.run(12_000)
        shown = board.model.base("l").level * board.model.stacks["l"].own.dimmer.target / 100
        assert (led.brightness, luminance(shown) * 255) == (level, pytest.approx(level, abs=0.01))
        assert writes(board, since_ns) == []
    restart(board, sysfs(FOLLOWING)).stop()
    assert led.brightness == 64


def test_a_level_that_is_set_under_a_claim_shows_when_that_ends():
    led = backlight()
    board = start(sysfs(FOLLOWING), kbd=led)
    ask(board, brightness=20)
    claim = board.claim("l", brightness=100)
    board.run(100)
    led.brightness = 64
    board.run(1000)
    assert led.brightness == 255
    board.release(claim)
    board.run(100)
    assert led.brightness == 64


@pytest.mark.parametrize("first", [{}, {"brightness": 20}])
def test_a_request_just_after_a_hotkey_wins(first):
    led = backlight()
    board = start(sysfs(FOLLOWING), kbd=led)
    ask(board, **first)
    led.brightness = 64
    ask(board, brightness=100)
    board.run(2000)
    assert (led.brightness, board.model.base("l").level) == (255, 100)


@pytest.mark.parametrize(
    "first", [{}, {"on": False}, {"brightness": 0}, {"brightness": 100}], ids=str
)
@pytest.mark.parametrize(
    "looks",
    [
        [{"brightness_step": "up"}],
        [{"brightness_step": "down"}],
        [{"brightness_step": "up", "fade_ms": 200}] * 2,
        [{"on": True}],
        [{"pattern": "kernel"}],
    ],
    ids=str,
)
def test_requests_just_after_a_hotkey_do_what_they_would_do_later(first, looks):
    def outcome(pause_ms):
        led = backlight(7, level=1)
        board = start(sysfs(FOLLOWING), kbd=led)
        ask(board, **first)
        led.brightness = 4
        board.run(pause_ms)
        for look in looks:
            board.set("l", **look)
        for _ in range(200):  # The daemon's clock jumps to the end of a run, and would fade late.
            board.run(10)
        return led.brightness, board.model.base("l").level

    assert outcome(pause_ms=0) == outcome(pause_ms=1000)


def test_a_driver_that_rounds_is_not_mistaken_for_a_hotkey():
    led = backlight()
    write = led.write
    led.write = lambda file, text, ns: write(file, str(int(text) // 4 * 4), ns)
    board = start(sysfs(FOLLOWING), kbd=led)
    ask(board, brightness=50, fade_ms=2000)
    board.run(5000)
    assert (board.model.base("l").level, led.brightness) == (50, 44)


def test_a_hotkey_dims_a_colour_keyboard_and_another_program_recolours_it():
    led = tuxedo()
    board = start(sysfs(MULTI + "\nfollow = true"), kbd=led)
    ask(board, color="red", brightness=50)
    assert (led.brightness, board.flowing("c")) == (2, pytest.approx([0.184, 0, 0], abs=0.004))
    led.brightness, led.intensities = 5, [0, 128, 255]
    since_ns = board.now_ns
    board.run(12_000)
    base = board.model.base("l")
    assert (base.color, luminance(base.level)) == ("#00bcff", pytest.approx(0.5, abs=0.01))
    assert writes(board, since_ns) == []


@pytest.mark.parametrize("stated", [False, True])
def test_white_is_full_where_intensities_go_past_max_brightness(stated):
    led = tuxedo()
    if stated:
        led.states_top_intensity, led.intensities = True, [0, 0, 0]
    board = start(sysfs(MULTI), kbd=led)
    board.inject("c", "crash")  # the new process finds an LED that ledd has darkened
    board.run(1000)
    ask(board, color="white", brightness=100)
    assert (led.brightness, led.intensities) == (10, [255, 255, 255])


@pytest.mark.parametrize("wiring", ['channels = "kbd"', FOLLOWING])
@pytest.mark.parametrize("fade_ms", [0, 50])
def test_up_and_down_go_through_three_levels(wiring, fade_ms):
    led, seen = backlight(3), []
    board = start(sysfs(wiring), kbd=led)
    for step in ["up"] * 3 + ["down"] * 3:
        ask(board, brightness_step=step, fade_ms=fade_ms)
        seen.append(led.brightness)
    assert seen == [1, 2, 3, 2, 1, 0]


@pytest.mark.parametrize("top", [1, 2, 7, 15, 100, 255])
@pytest.mark.parametrize("key", ["", "min_brightness = 30", "balance = 0.5", "dimmable = false"])
@pytest.mark.parametrize("dimmer", [100, 70])
def test_every_step_can_be_seen_and_down_ends_at_dark(top, key, dimmer):
    led = backlight(top)
    board = start(sysfs(f'channels = "ACT"\n{key}'), ACT=led)
    ask(board, brightness=100, dimmer=dimmer)
    full = led.brightness
    for step, end in (("down", 0), ("up", full)):
        for _ in range(10):
            before = led.brightness
            ask(board, brightness_step=step)
            assert led.brightness != before or before == end
        assert led.brightness == end


def test_up_is_ten_on_a_light_with_fine_steps():
    board = Virtual(PIN)
    ask(board, "pin", brightness=35)
    board.model.set("pin", parse_look({"brightness_step": "up"}))
    assert board.model.base("pin").level == 45


def test_a_light_whose_led_is_absent_says_so():
    board = start(sysfs() + '[light.m]\nchip = "c"\nchannels = "PWR"\n')
    board.socket("c").model.leds["PWR"].plugged = False
    board.run(6000)
    faults = {name: light.fault for name, light in board.health["c"].lights.items()}
    assert faults == {"m": 'LED "PWR" does not exist'}


@pytest.mark.parametrize("name", ["ACT", "act", "Ac*", "/sys/class/leds/aCt"])
def test_two_chips_cannot_name_one_led_in_any_letter_case(name):
    second = f'[chip.d]\ndriver = "sysfs"\n[light.m]\nchip = "d"\nchannels = "{name}"\n'
    with pytest.raises(ConfigError, match='"ACT" is already used by light "l"'):
        load(sysfs() + second)


@pytest.mark.parametrize(
    "left",
    [lambda: backlight(level=255), lambda: running("timer", 40)],
    ids=["held", "with its trigger back, but not the settings"],
)
def test_an_led_that_release_0_2_0_has_saved_is_given_back(left):
    led = left()
    board = Virtual(sysfs(RESTING), faults=[("c", "forbidden")])
    board.socket("c").model.leds["ACT"] = led
    record = {"brightness": "40", "delay_on": "100", "delay_off": "900", "trigger": "timer"}
    board.world.board("/sys/class/leds").store.write("ACT", record | {"chip": "c"})
    board.inject("c", "none")
    board.run(200)
    assert state(led) == state(KINDS["timer"]())


@pytest.mark.parametrize("text", [cat('dimming = "current"'), eup()], ids=["cat3626", "eup3651"])
def test_steps_can_be_seen_on_chips_that_have_only_whole_currents(text):
    board = Virtual(text)
    (chip,), seen = board.health, []
    board.run(100)
    for step in ["up"] * 10 + ["down"] * 10:
        ask(board, "all", brightness_step=step)
        seen.append(round(max(board.flowing(chip)), 3))
    rising, falling = seen[: seen.index(max(seen)) + 1], seen[9 : seen.index(0) + 1]
    assert rising == sorted(set(rising))
    assert falling == sorted(set(falling), reverse=True)


def test_a_request_at_the_start_wins_over_the_level_that_is_found():
    board = Virtual(sysfs(FOLLOWING))
    ask(board, brightness=100)
    board.run(2000)
    assert (board.flowing("c"), board.model.base("l").level) == ([1], 100)


def borrow(board):
    board.claim("l", terms={"timeout_ms": 300}, pattern="breathe", fade_ms=100)


EVENTS = [
    lambda board: board.set("l", on=False, fade_ms=200),
    lambda board: board.set("l", on=True),
    lambda board: board.set("l", pattern="none", brightness=70, fade_ms=300),
    lambda board: board.set("l", pattern="blink", repeat=1, period_ms=200, then="back"),
    lambda board: board.set("l", brightness_step="down"),
    lambda board: board.set("l", pattern="kernel"),
    borrow,
    lambda board: board.inject("c", "crash"),
    lambda board: board.glitch("c", "busy", 150),
    lambda board: (board.suspend(), board.run(50), board.suspend(False)),
    lambda board: board.configure(board.text + "\nmin_brightness = 3"),
    lambda board: board.configure(board.text),
]


@pytest.mark.parametrize("follow", ["false", "true"])
@pytest.mark.parametrize("kind", KINDS)
def test_after_any_history_an_led_goes_back_as_it_was(kind, follow):
    for seed in range(10):
        random, led = Random(seed), KINDS[kind]()
        before, text = state(led), sysfs(f"{RESTING}\nfollow = {follow}")
        board = start(text, ACT=led)
        board.text = text
        for event in random.choices(EVENTS, k=12):
            event(board)
            board.run(random.choice([0, 1, 20, 400]))
        board.run(500)
        if seed % 2:
            board.stop()
        else:
            board.set("l", pattern="kernel", brightness=100)
            board.run(12_000)
        assert state(led) == before, seed


@pytest.mark.parametrize("off_first", [False, True])
def test_on_lights_an_led_that_has_no_job(off_first):
    board = start(sysfs(RESTING), ACT=backlight())
    board.run(100)
    if off_first:
        ask(board, on=False)
    ask(board, on=True)
    assert (board.flowing("c"), board.model.base("l").pattern) == ([1], "none")


def test_on_leaves_an_led_at_a_job_that_it_was_given_later():
    led = backlight()
    board = start(sysfs(RESTING), ACT=led)
    led.write("trigger", "heartbeat", 0)
    board.run(6000)
    ask(board, on=True)
    assert (led.trigger, writes(board)) == ("heartbeat", [])


@pytest.mark.parametrize("look", [{"brightness": 100}, {"color": "red"}])
def test_a_brightness_or_a_colour_takes_an_led_from_its_trigger(look):
    led = KINDS["timer"]()
    board = start(sysfs(RESTING), ACT=led)
    ask(board, **look)
    assert (led.trigger, board.flowing("c")) == ("none", [1])
