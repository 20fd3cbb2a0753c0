"""Which rules hold, and which claims show them, on a clock that is passed in."""

from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ledd_rules import config
from ledd_rules.decide import Decider
from ledd_rules.facts import BATTERY, ONLINE, POWER, TEMPERATURE, Fact, Unknown
from ledd_rules.memory import Memory
from ledd_rules.plan import Plan
from ledd_rules.rule import Meter, Rule
from ledd_rules.steady import Steady
from ledd_rules.windows import Window, seconds_to_next_check
from support.boards import ROOT
from support.rules import board, light

NOON = datetime(2025, 6, 2, 12)  # a Monday
LOOK = "lights.a = { on = true }"


@pytest.fixture
def rules(tmp_path):
    def load(*bodies):
        text = "".join(f"[rule.r{n}]\n{body}\n{LOOK}\n" for n, body in enumerate(bodies))
        (tmp_path / "rules.toml").write_text(text)
        return config.load(tmp_path / "rules.toml").rules

    return load


def holds_through(loaded, fact, readings):
    decider = Decider(loaded)
    return [bool(decider.decide({fact: reading}, NOON, 0)) for reading in readings]


minutes = st.integers(0, 24 * 60 - 1)
windows = st.tuples(minutes, minutes).filter(lambda ends: ends[0] != ends[1])


@given(windows, st.frozensets(st.integers(0, 6), min_size=1), st.integers(0, 7 * 24 * 60))
def test_a_window_holds_from_its_start_on_each_of_its_days_for_its_length(ends, days, minute):
    start, end = ends
    length = timedelta(minutes=(end - start) % (24 * 60))
    starts = [datetime(2025, 6, day) + timedelta(minutes=start) for day in range(1, 11)]
    now = datetime(2025, 6, 2) + timedelta(minutes=minute)
    expected = any(s <= now < s + length for s in starts if s.weekday() in days)
    assert Window(start * 60, end * 60, days).is_met(now) == expected


CHANGES_OF_OFFSET = [
    ("Europe/Berlin", date(2025, 3, 30)),
    ("Europe/Berlin", date(2025, 10, 26)),
    ("America/Santiago", date(2025, 9, 7)),  # midnight is skipped
    ("America/Santiago", date(2025, 4, 6)),  # the hour before midnight comes twice
    ("Australia/Lord_Howe", date(2025, 10, 5)),  # by half an hour
    ("Pacific/Apia", date(2011, 12, 30)),  # a whole day is skipped
]


@given(st.sampled_from(CHANGES_OF_OFFSET), windows, st.integers(0, 59))
def test_waking_only_at_the_alarm_leaves_no_window_wrong_over_dst(change, ends, second):
    zone, day = ZoneInfo(change[0]), change[1]
    window = Window(ends[0] * 60 + second, ends[1] * 60)

    def local(epoch_s):
        return datetime.fromtimestamp(epoch_s, zone).replace(tzinfo=None)

    epoch_s = int(datetime.combine(day, time(), UTC).timestamp()) - 12 * 3600
    end_s, wakes = epoch_s + 24 * 3600, 0
    while epoch_s < end_s:
        wait_s = seconds_to_next_check(local(epoch_s), [window])
        assert window.is_met(local(epoch_s)) == window.is_met(local(epoch_s + wait_s - 1))
        epoch_s, wakes = epoch_s + wait_s, wakes + 1
    assert wakes <= 24 * 60 + 2


def test_a_window_whose_start_dst_skips_still_holds_and_one_that_it_repeats_holds_twice(rules):
    decider, berlin = Decider(rules('when = { time = "02:15-03:30" }')), ZoneInfo("Europe/Berlin")

    def minutes_held(day):
        moments = (datetime.combine(day, time(), UTC) + timedelta(minutes=m) for m in range(300))
        return sum(bool(decider.decide({}, moment.astimezone(berlin), 0)) for moment in moments)

    assert minutes_held(date(2025, 3, 30)) == 30
    assert minutes_held(date(2025, 10, 26)) == 45 + 75


def test_days_are_those_on_which_a_window_starts(rules):
    decider = Decider(
        rules('when = { time = "22:00-07:00", days = "Fri" }', 'when.days = "Fri..Mon"')
    )
    expected = {(5, 23): [], (6, 3): ["r1"], (6, 22): ["r0", "r1"], (7, 6): ["r0", "r1"]}
    expected |= {(7, 7): ["r1"], (7, 23): ["r1"], (9, 23): ["r1"], (10, 0): []}
    for (day, hour), names in expected.items():
        assert list(decider.decide({}, datetime(2025, 6, day, hour), 0)) == names


@pytest.mark.parametrize(
    ("condition", "fact", "readings", "expected"),
    [
        ("battery_below = 15", BATTERY, [16, 15, 14, 15, 16.9, 17, 15], [0, 0, 1, 1, 1, 0, 0]),
        ("battery_above = 90", BATTERY, [90, 91, 89, 88, 90], [0, 1, 1, 0, 0]),
        ("temperature_above = 70", TEMPERATURE, [70, 70.1, 67.1, 67, 69], [0, 1, 1, 0, 0]),
        ("battery_below = 100", BATTERY, [99, 100], [1, 0]),
        ("battery_above = 0", BATTERY, [1, 0], [1, 0]),
        ("battery_below = 15", BATTERY, [10, Unknown("gone"), 16], [1, 0, 0]),
    ],
)
def test_a_threshold_lets_go_on_the_other_side(rules, condition, fact, readings, expected):
    assert holds_through(rules(f"when.{condition}"), fact, readings) == expected
    assert holds_through(rules(f"unless.{condition}"), fact, readings) == [not e for e in expected]


def test_noise_of_less_than_two_points_never_makes_a_rule_flap(rules):
    loaded = rules("when.battery_below = 50")

    @given(st.floats(45, 55), st.lists(st.floats(0, 1.99), min_size=2))
    def check(level, noise):
        held = holds_through(loaded, BATTERY, [level + each for each in noise])
        assert sum(one != other for one, other in pairwise(held)) <= 1

    check()


def test_a_threshold_is_followed_while_another_condition_is_false(rules):
    decider = Decider(rules('when = { power = "battery", battery_below = 15 }'))
    assert not decider.decide({POWER: ("plugged",), BATTERY: 14}, NOON, 0)
    assert decider.decide({POWER: ("battery",), BATTERY: 16}, NOON, 1)


def test_all_of_when_and_none_of_unless_with_any_value_of_a_list(rules):
    decider = Decider(
        rules(
            'when = { power = ["full", "battery"], online = true }',
            'unless = { power = "full", online = true }',
            "",
        )
    )
    for power, online, names in [
        ("full", True, ["r0", "r2"]),
        ("battery", True, ["r0", "r2"]),
        ("full", False, ["r2"]),
        ("charging", True, ["r2"]),
        ("battery", False, ["r1", "r2"]),
    ]:
        assert list(decider.decide({POWER: (power,), ONLINE: online}, NOON, 0)) == names


def test_a_reading_that_is_not_known_satisfies_no_condition_and_feeds_no_meter(rules):
    loaded = rules("when.online = false", "unless.online = false", 'meter.of = "battery"')
    snapshot = {ONLINE: Unknown("no"), BATTERY: Unknown("no")}
    assert list(Decider(loaded).decide(snapshot, NOON, 0)) == ["r1"]


def test_a_rule_stays_as_it_was_until_its_sources_have_answered(rules):
    decider = Decider(rules("when.online = true"))
    assert decider.decide({ONLINE: True}, NOON, 0)
    decider.rules = rules('when.unit_active = "a"', 'unless.unit_active = "a"')
    assert list(decider.decide({}, NOON, 1)) == ["r0"]
    assert list(decider.decide({Fact("unit_active", "a.service"): ()}, NOON, 2)) == ["r1"]


def test_after_holds_exactly_when_the_condition_has_lasted_that_long(rules):
    loaded = rules('when.online = true\nafter = "5s"')

    @given(st.lists(st.booleans() | st.just(True), max_size=40), st.integers(-(10**5), 10**5))
    def check(each_second, clock_step_s):
        decider = Decider(loaded)
        for now_s, online in enumerate(each_second):
            local = NOON + timedelta(seconds=clock_step_s * now_s)
            has_lasted = now_s >= 5 and all(each_second[now_s - 5 : now_s + 1])
            assert bool(decider.decide({ONLINE: online}, local, now_s)) == has_lasted
            assert (now_s < decider.due_s <= now_s + 5) == (online and not has_lasted)

    check()


def test_new_rules_keep_a_passed_threshold_and_a_wait_that_is_under_way(rules):
    bodies = ("when.battery_below = 15", 'when.battery_below = 50\nafter = "5s"')
    decider = Decider(rules(*bodies))
    decider.decide({BATTERY: 14}, NOON, 0)
    decider.rules = rules(*bodies)
    assert list(decider.decide({BATTERY: 16}, NOON, 5)) == ["r0", "r1"]


def test_a_passed_threshold_waits_for_its_source_and_goes_with_its_rule(rules):
    decider = Decider(low := rules("when.battery_below = 15"))
    for snapshot in ({BATTERY: 14}, {}, {BATTERY: 16}):
        assert decider.decide(snapshot, NOON, 0)
    decider.rules = []
    decider.decide({}, NOON, 0)
    decider.rules = low
    assert not decider.decide({BATTERY: 16}, NOON, 0)


def test_a_record_that_names_no_passed_thresholds_is_taken_up(rules, tmp_path, monkeypatch):
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(tmp_path))
    (tmp_path / "rules.json").write_text(
        '{"bus": "", "claim_ids": {"r0": 7}, "since_s": {"r0": 1, "r1": 2}, "played": ["r0"]}'
    )
    decider = Decider(rules("when.battery_below = 15", 'when.battery_below = 50\nafter = "5s"'))
    memory = Memory(tmp_path / "rules.toml", False, decider)
    assert (memory.claim_ids, memory.played) == ({"r0": 7}, {"r0"})
    assert list(decider.decide({BATTERY: 16}, NOON, 6)) == ["r0"]
    assert list(decider.decide({BATTERY: 16}, NOON, 7)) == ["r0", "r1"]


def test_a_meter_goes_along_its_colours():
    meter = Meter(BATTERY, colors=("red", "yellow", "lime"))
    colors = [meter.color(meter.share(level)) for level in (-5, 0, 25, 50, 75, 100, 120)]
    assert colors == ["red", "red", "#ffa000", "yellow", "#b0ff00", "lime", "lime"]
    backwards = Meter(TEMPERATURE, 80, 40, ("2000K", "6000K"))
    assert [backwards.color(backwards.share(c)) for c in (90, 60, 40)] == [
        "2000K",
        "3000K",
        "6000K",
    ]


BOARD = board(
    lights={"a": light(), "b": light(), "c": light(), "d": light(0)},
    groups={"all": ["a", "b", "c", "d"], "ab": ["a", "b"], "bc": ["b", "c"], "none": []},
    patterns=["blink"],
)


def planned(rule, share=None):
    plan = Plan(rule, BOARD)
    return plan.looks(share), list(plan.problems.values())


def test_a_look_that_ledd_cannot_show_costs_only_its_own_lights():
    looks = {"a": {"pattern": "blnk"}, "b": {"on": True}, "d": {"current_ma": 5}, "z": {}}
    shown, problems = planned(Rule("r", looks=looks))
    assert list(shown) == ["b"]
    assert len(problems) == 3 and 'did you mean "blink"' in problems[0]


def test_a_meter_leaves_alone_what_is_dark_only_dimmed_or_has_its_own_colour():
    looks = {"a": {}, "b": {"on": False}, "c": {"dimmer": 5}, "d": {"color": "blue"}}
    shown, _ = planned(Rule("r", meter=Meter(BATTERY, colors=("red",)), looks=looks), 0.5)
    assert [look.get("color") for look in shown.values()] == ["red", None, None, "blue"]


def test_a_meter_lays_its_colours_along_a_row_and_gives_other_lights_the_readings():
    lights = board({"row": light(pixels=8), "led": light()}, {"all": ["row", "led"]}, [])
    meter = Meter(BATTERY, colors=("lime", "yellow", "red"), gradient=True)
    assert Plan(Rule("r", meter=meter, looks={"all": {}}), lights).looks(0.5) == {
        "all": {},
        "row": {"fill": 50, "colors": meter.colors},
        "led": {"fill": 50, "color": "yellow"},
    }
    own = Plan(Rule("r", meter=meter, looks={"row": {"colors": ("red", "blue")}}), lights)
    assert own.looks(0.5) == {"row": {"fill": 50, "colors": ("red", "blue")}}


def test_a_meter_goes_by_each_lights_whole_look():
    looks = {"ab": {"color": "blue"}, "all": {"dimmer": 5}, "bc": {"brightness": 9}}
    shown, _ = planned(Rule("r", meter=Meter(BATTERY, colors=("red",)), looks=looks), 0.5)
    by_light = {"a": {"fill": 50}, "b": {"fill": 50}, "c": {"color": "red", "fill": 50}}
    assert shown == looks | by_light


def believed(fact, *stretches):
    """Each stretch is a reading and its length in seconds. Gives each change, with its time."""
    sensor, changes, now_s, end_s = Steady(fact), [], 0, 0
    for reading, length_s in stretches:
        end_s += length_s
        while now_s < end_s:
            value = sensor.take(reading, now_s)
            if not changes or changes[-1][0] != value:
                changes.append((value, now_s))
            now_s = min(sensor.due_s, (now_s // 4 + 1) * 4)
    return changes


FULL, CHARGING, UNPLUGGED = ("full", "plugged"), ("charging", "plugged"), ("battery",)


@pytest.mark.parametrize(
    ("fact", "usual", "glitch", "length_s"),
    [
        (BATTERY, 80, 0, 9),
        (BATTERY, 80, 3, 0.5),
        (BATTERY, 9, Unknown("busy"), 9),
        (TEMPERATURE, 45, 127, 0.5),
        (POWER, FULL, UNPLUGGED, 0.5),
        (POWER, CHARGING, ("battery", "plugged"), 9),
        (POWER, UNPLUGGED, Unknown("busy"), 9),
    ],
)
def test_a_glitch_neither_raises_an_alarm_nor_ends_one(fact, usual, glitch, length_s):
    assert believed(fact, (usual, 4), (glitch, length_s), (usual, 20)) == [(usual, 0)]
    assert believed(fact, (usual, 4), (glitch, 20))[-1][0] == glitch


def test_a_twitching_state_does_not_flap_and_a_real_change_shows_within_five_seconds():
    assert len(believed(POWER, *[(FULL, 4), (CHARGING, 4)] * 20)) == 2
    replugged = believed(POWER, (FULL, 0.1), (UNPLUGGED, 8), (FULL, 8))
    assert replugged == [(FULL, 0), (UNPLUGGED, 4.6), (FULL, 12.6)]


def test_the_ready_files_work_together(tmp_path):
    (tmp_path / "rules.d").symlink_to(ROOT / "config/rules")
    loaded = config.load(tmp_path / "rules.toml").rules

    def winner(hour, system="running", power=("plugged",), battery=50, online=True):
        decider = Decider(loaded)
        snapshot = {Fact("system"): system, POWER: power, BATTERY: battery, ONLINE: online}
        for now_s in (0, 60):
            verdict = decider.decide(snapshot, NOON.replace(hour=hour), now_s)
        return max(
            (r for r in reversed(loaded) if r.name in verdict), key=lambda r: r.priority
        ).name

    states = ("starting", "running", "degraded", "stopping")
    assert [winner(12, state) for state in states] == ["booting", "running", "degraded", "stopping"]
    assert [winner(12, power=(state,)) for state in ("charging", "full")] == ["charging", "full"]
    assert winner(12, online=False) == "offline"
    assert winner(23) == winner(3, power=("charging",)) == winner(3, online=False) == "night"
    assert winner(3, "degraded") == "degraded"
    assert winner(3, power=("battery",), battery=9) == "low-battery"
