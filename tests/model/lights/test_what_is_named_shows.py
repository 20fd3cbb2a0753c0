"""Laws 3 and 4, and that a scene is whole, after any history."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ledd.lights.claims import Terms
from ledd.lights.look import parse_look
from ledd.lights.model import LightModel
from ledd.lights.state import SavedState
from ledd.timeline.pixels import RowShades
from ledd_common.errors import LeddError
from support.virtual import MS, load

CATALOGUE = load("""
[chip]
pwm = { driver = "pca9685", bus = 1, output = "source" }
strip = { driver = "ws2812", spi = "0.0", pixels = 8 }
leds = { driver = "sysfs" }
[light]
rgb = { chip = "pwm", red = 0, green = 1, blue = 2 }
row = { chip = "strip" }
busy = { chip = "leds", channels = "ACT", start = "kernel" }
idle = { chip = "leds", channels = "PWR", start = "kernel" }
[group]
lamps = ["rgb", "row"]
[pattern]
police.steps = [{ color = "red", hold = "1s" }, { brightness = 0, hold = "1s" }]
partly.steps = [{ hold = "1s" }, { color = "red", hold = "1s" }]
[scene]
plain.lights.all = { color = "red", brightness = 60 }
chase.lights.row = { pattern = "flash", period = "2s", spread = 1, fill = 50 }
odd_one_out.lights = { lamps = { pattern = "rainbow" }, rgb = { color = "blue" } }
""").catalogue
BLUE = (0, 0, 1)
PATTERNS = ["none", "blink", "rainbow", "police", "kernel"]

histories = st.lists(
    st.tuples(
        st.sampled_from(["all", *CATALOGUE.lights]),
        st.fixed_dictionaries(
            {},
            optional={
                "on": st.booleans(),
                "color": st.sampled_from(["lime", "black"]),
                "brightness": st.sampled_from([0, 40]),
                "pattern": st.sampled_from(PATTERNS),
                "fill": st.sampled_from([0, 30]),
                "spread": st.sampled_from([0, 2]),
                "fade_ms": st.sampled_from([0, 5000]),
            },
        ),
    ),
    max_size=4,
)


class Lights:
    def __init__(self, history=()):
        self.now_ns = 10**12
        self.model = LightModel(lambda: self.now_ns, SavedState())
        self.model.configure(CATALOGUE)
        idle = self.model.stacks["idle"]
        idle.own = idle.own._replace(has_job=False)
        for target, look in history:
            with suppress(LeddError):
                self.set(target, **look)
            self.now_ns += 100 * MS

    def set(self, target, **look):
        self.model.set(target, parse_look(look))

    def claim(self, target, terms=None, **look):
        return self.model.claim(target, parse_look(look), Terms(**terms or {}), "a")

    def scene(self, name):
        self.model.activate(name, CATALOGUE.scenes[name], None)

    def request(self, route, target, **look):
        getattr(self, route)(target, **look)

    def first_pixels(self, light, from_ms=0):
        """The lit shades that ledd sends over two seconds. The kernel's own do not count."""
        timeline = self.model.timelines()[light]
        times = range(self.now_ns + from_ms * MS, self.now_ns + (from_ms + 2000) * MS, 50 * MS)
        shades = [RowShades(timeline, 8, time_ns).shown(0) for time_ns in times]
        return [shade for shade in shades if shade.level and any(shade.rgb)]


routes = st.sampled_from(["set", "claim"])


@settings(max_examples=150)
@given(histories, routes)
def test_a_colour_shows(history, route):
    lights = Lights(history)
    lights.request(route, "all", color="blue")
    for light in ("rgb", "row"):
        assert {shade.rgb for shade in lights.first_pixels(light, from_ms=5000)} == {BLUE}
    assert lights.first_pixels("busy", from_ms=5000)


@settings(max_examples=100)
@given(histories, routes, st.sampled_from([{"brightness": 100}, {"on": True}]))
def test_a_brightness_or_on_gives_light(history, route, look):
    lights = Lights(history)
    lights.request(route, "all", **look)
    for light, timeline in lights.model.timelines().items():
        handed_back = light == "busy" and "on" in look and timeline.left_to_kernel
        assert handed_back or lights.first_pixels(light)


def test_on_and_toggle_hand_an_led_back_only_if_it_has_a_job():
    lights = Lights([("all", {"on": False}), ("all", {"on": True})])
    assert lights.model.timelines()["busy"].left_to_kernel
    assert lights.first_pixels("idle")
    lights = Lights()
    lights.model.toggle("idle", None)
    assert lights.first_pixels("idle")


@pytest.mark.parametrize("pattern", ["blink", "partly"])
def test_a_colour_leaves_a_pattern_that_shows_it(pattern):
    lights = Lights([("rgb", {"pattern": pattern}), ("rgb", {"color": "blue"})])
    assert lights.model.base("rgb").pattern == pattern


def test_a_colour_ends_the_rainbow_of_a_claim_or_of_a_wider_target():
    lights = Lights()
    lights.scene("odd_one_out")
    assert {shade.rgb for shade in lights.first_pixels("rgb")} == {BLUE}
    claim = lights.claim("row", pattern="rainbow")
    lights.model.update(claim.id, "a", parse_look({"color": "blue"}))
    assert {shade.rgb for shade in lights.first_pixels("row")} == {BLUE}
    assert claim.look.pattern == "none"


def test_a_row_that_fills_from_nothing_has_its_new_colour_all_the_way():
    lights = Lights([("row", {"color": "red", "fill": 0})])
    lights.set("row", color="blue", fade_ms=1000)
    assert {shade.rgb for shade in lights.first_pixels("row")} == {BLUE}


@settings(max_examples=100)
@given(histories, st.booleans())
def test_a_scene_gives_the_same_light_after_any_history(history, after_a_chase):
    lights, fresh = Lights(history), Lights()
    if after_a_chase:
        lights.scene("chase")
    for each in (lights, fresh):
        each.scene("plain")
    assert lights.model.state_to_save().lights == fresh.model.state_to_save().lights
    assert all(len(lights.first_pixels(light)) == 40 for light in CATALOGUE.lights)


@settings(max_examples=100)
@given(histories, st.sampled_from([10, "up", -10]), st.sampled_from(["set", "claim", "update"]))
def test_a_step_moves_only_the_lights_that_are_lit_if_any_is(history, step, route):
    lights = Lights(history)
    lights.now_ns += 5000 * MS
    lit = {light for light in ("rgb", "row") if lights.model.shown(light).lit}
    if route == "update":
        looks = {light: parse_look({"on": light in lit}) for light in ("rgb", "row")}
        claim = lights.claim("lamps", {"looks": looks})
        lights.model.update(claim.id, "a", parse_look({"brightness_step": step}))
    else:
        lights.request(route, "lamps", brightness_step=step)
    expected = lit or (set() if step == -10 else {"rgb", "row"})
    assert {light for light in ("rgb", "row") if lights.model.shown(light).lit} == expected


def test_a_hidden_claim_that_follows_the_base_is_in_step_when_it_shows_again():
    levels = []
    for covered in (False, True):
        lights = Lights([("rgb", {"brightness": 10})])
        lights.claim("rgb", {"follow_base": True}, color="blue")
        cover = [lights.claim("rgb", color="red")] if covered else []
        lights.set("rgb", brightness=90, fade_ms=2000)
        lights.now_ns += 1000 * MS
        lights.model.release(cover)
        levels.append([shade.level for shade in lights.first_pixels("rgb")])
    assert levels[1] == pytest.approx(levels[0], abs=0.5)


def test_any_number_of_dimmers_fade_together_with_no_jump():
    lights = Lights([("rgb", {"brightness": 100})])
    for number in range(40):
        before = lights.first_pixels("rgb")[0].level
        lights.claim("rgb", dimmer=97, fade_ms=1000 + number)
        assert lights.first_pixels("rgb")[0].level == pytest.approx(before, abs=0.2)
        lights.now_ns += 5 * MS
    assert lights.first_pixels("rgb")[-1].level == pytest.approx(100 * 0.97**40)
    lights.model.release_departed("a")
    levels = [shade.level for shade in lights.first_pixels("rgb")]
    assert (levels == sorted(levels), levels[-1]) == (True, 100)
