"""Whatever a plan leaves in, ledd's own model grants."""

from hypothesis import given, settings
from hypothesis import strategies as st

from ledd_rules.facts import BATTERY
from ledd_rules.plan import Plan
from ledd_rules.rule import Meter, Rule
from ledd_rules.service import claim_for
from support.rules import board
from support.virtual import Virtual

BOARD = """
chip.c = { driver = "cat3626", bus = 1 }
chip.s = { driver = "ws2812", spi = "0.0", pixels = 4 }
chip.k = { driver = "sysfs" }
light.rgb = { chip = "c", red = "A1", green = "B1", blue = "C1", max_ma = 10 }
light.fixed = { chip = "c", channels = "A2", dimmable = false }
light.row = { chip = "s" }
light.led = { chip = "k", channels = "green:status" }
group = { chip = ["rgb", "fixed"], mixed = ["rgb", "led"], other = ["row", "led"], empty = [] }
"""
TARGETS = ["rgb", "RGB", "fixed", "row", "led", "chip", "mixed", "other", "empty", "all", "typo"]
CHOICES = {
    "on": [True, False],
    "color": ["red", "black"],
    "pattern": ["none", "blink", "rainbow", "kernel", "typo"],
    "period_ms": [0, 500],
    "repeat": [0, 2],
    "then": ["steady", "off", "back"],
    "dimmer": [50],
    "fill": [0, 50],
    "background": ["blue"],
}
LEVELS = [{}, {}, {"brightness": 0}, {"brightness": 50}, {"current_ma": 2}, {"current_ma": 20}]
parts = st.sampled_from([(key, value) for key, values in CHOICES.items() for value in values])
looks = st.builds(lambda a, b: dict(a) | b, st.lists(parts, max_size=4), st.sampled_from(LEVELS))


def test_ledd_refuses_nothing_that_a_plan_asks_for():
    ledd = Virtual(BOARD)
    known = ledd.model.catalogue
    catalogue = board(known.lights, known.groups, known.playable_patterns, known.coloured_patterns)

    @settings(max_examples=150)
    @given(
        st.dictionaries(st.sampled_from(TARGETS), looks, max_size=4), st.sampled_from([None, 0.5])
    )
    def check(by_target, share):
        rule = Rule("r", meter=Meter(BATTERY, colors=("red", "lime")), looks=by_target)
        if planned := Plan(rule, catalogue).looks(share):
            wanted = claim_for(rule, 1, planned)
            ledd.release(ledd.claim(wanted.target, terms=wanted.options, **wanted.look))

    check()
