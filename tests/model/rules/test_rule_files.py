"""The spellings that rules files take, and what is said of their mistakes."""

from datetime import datetime

import pytest

from ledd_rules import config
from ledd_rules.facts import BATTERY, TEMPERATURE, Fact
from ledd_rules.rule import Between, Is, Meter
from ledd_rules.windows import Window
from ledd_service.config.table import ConfigError
from support.rules import board, light

BOARD = board(
    {"status": light(), "fixed": light(dimmable=False), "row": light(max_ma=0, pixels=8)},
    {"all": ["status"]},
    ["blink", "kernel"],
)
RULE = "[rule.r]\nlights.status = { on = true }\n"
PROPERTY = 'name = "a.b", path = "/a", interface = "a.b", member = "C"'
HOUR = 3600
TWELVE_HOUR_WINDOWS = ["9-11pm", "9-5", "9:00-5:30", "9am-5", "1pm-5:00", "10pm-12", "noon-2"]


@pytest.fixture
def load(tmp_path):
    def load(text, catalogue=BOARD):
        (tmp_path / "rules.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
        loaded = config.load(tmp_path / "rules.toml", catalogue)
        if loaded.problems:
            raise ConfigError(list(loaded.problems))
        return loaded.rules

    return load


NIGHTS = ["22:00-07:00", "22:00 – 7:00", "10pm to 7 a.m.", "22.00..07.00", "2200-0700", "22h-7h00"]
WEEKENDS = ['"Sat..Sun"', '"sat-sun"', '["Saturday", "SUN"]', '"Sa, Su"', '"weekends"']
WEEKENDS += ['"Sat Sun"', '"Sat/Sun"', '"Sat. and Sun."', '"Sat, Sun,"', '"Sat to Sun"']


@pytest.mark.parametrize(
    ("written", "test"),
    [
        *((f'time = "{night}"', Window(22 * HOUR, 7 * HOUR)) for night in NIGHTS),
        *((f"days = {days}", Window(days=frozenset({5, 6}))) for days in WEEKENDS),
        ('time = "00:00-24:00"', Window()),
        ('time = "12pm-midnight"', Window(12 * HOUR, 24 * HOUR)),
        ('time = "12am-0:00:30"', Window(0, 30)),
        ('time = "10pm-7"', Window(22 * HOUR, 7 * HOUR)),
        ('time = "9-17"', Window(9 * HOUR, 17 * HOUR)),
        ('time = "1:00-5:00"', Window(1 * HOUR, 5 * HOUR)),
        ('time = "09:00-05:00"', Window(9 * HOUR, 5 * HOUR)),
        ('time = "11:00-10:00"', Window(11 * HOUR, 10 * HOUR)),
        ('days = "daily"', Window()),
        ('days = "Mon - Tue Fri"', Window(days=frozenset({0, 1, 4}))),
        ('days = "Sun..Tue"', Window(days=frozenset({6, 0, 1}))),
        ('Battery-Below = "15 %"', Between(BATTERY, below=15)),
        ('temperature_above = "70,5 °C"', Between(TEMPERATURE, above=70.5)),
        ('temperature_above = "-5C"', Between(TEMPERATURE, above=-5)),
        ('unit_failed = "backup"', Is(Fact("unit_failed", "backup.service"))),
        ('unit_failed = "php8.2-fpm"', Is(Fact("unit_failed", "php8.2-fpm.service"))),
        ('unit_active = "backup.timer"', Is(Fact("unit_active", "backup.timer"))),
        ('unit_active = "getty@*"', Is(Fact("unit_active", "getty@*"))),
        ('unit_active = "wg-quick@wg?"', Is(Fact("unit_active", "wg-quick@wg?.service"))),
        ('unit_active = "*-backup"', Is(Fact("unit_active", "*-backup.service"))),
        ('unit_active = "*mount"', Is(Fact("unit_active", "*mount"))),
        ('unit_active = "job[^0].timer"', Is(Fact("unit_active", "job[!0].timer"))),
        ('link_up = "eth[^0]"', Is(Fact("link_up", "eth[!0]"))),
        ('link_up = "enx00e04c680001"', Is(Fact("link_up", "enx00e04c680001"))),
    ],
)
def test_spellings_of_a_condition(load, written, test):
    (rule,) = load(f"{RULE}when = {{ {written} }}")
    assert rule.tests == [test]


def test_a_window_that_starts_at_24_00_lies_in_the_night_after_its_day(load):
    (rule,) = load(RULE + 'when = { days = "Fri", time = "24:00-07:00" }')
    (window,) = rule.tests
    friday, saturday = datetime(2025, 1, 3, 1), datetime(2025, 1, 4, 1)
    assert (window.is_met(friday, False), window.is_met(saturday, False)) == (False, True)


@pytest.mark.parametrize(
    ("written", "said"),
    [
        ("battery_below = 0", "can never hold"),
        ("battery_above = 100", "can never hold"),
    ],
)
def test_a_condition_that_is_hardly_what_was_meant_gets_a_note(load, tmp_path, written, said):
    load(f"{RULE}when = {{ {written}, temperature_above = 0.5 }}")
    (note,) = config.load(tmp_path / "rules.toml").notes
    assert said in note


def test_a_file_from_windows_with_the_spellings_of_ledd_toml(load):
    text = (
        "[Rule.Hot]\r\nPriority = '60'\r\nAfter = '1m30s'\r\nFade = '0,5 s'\r\n"
        "Meter = { Of = 'Temperature', From = '40 °C', Colours = ['Dark Red', [0, 0, 255]] }\r\n"
        "Lights.STATUS = { Brightness = '40 %', On = 'yes', Pattern = 'Blink', Period = '2s' }\r\n"
    )
    (rule,) = load(text.encode("utf-8-sig"))
    assert (rule.name, rule.priority, rule.after_s, rule.fade_ms) == ("Hot", 60, 90, 500)
    assert rule.meter == Meter(TEMPERATURE, 40, 100, ("darkred", "#0000ff"))
    look = {"on": True, "brightness": 40, "pattern": "Blink", "period_ms": 2000}
    assert rule.looks == {"STATUS": look}


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("when.batery_below = 5", 'when.batery_below: no key "batery_below"; did you mean "batt'),
        ("when.battery_below = 150", "must be from 0 to 100, not 150"),
        ('when.power = "discharging"', 'did you mean "battery"?'),
        ('when.system = "degarded"', 'did you mean "degraded"?'),
        ("when.power = []", "is an empty list"),
        ('when.time = "22:00"', "write a start and an end"),
        ("when.time = 22:00:00", "must be text"),
        ('when.time = "25:00-07:00"', '"25:00" is not a time of day'),
        ('when.time = "07:00-07:00"', "ends when it starts"),
        *((f'when.time = "{window}"', "is ambiguous") for window in TWELVE_HOUR_WINDOWS),
        ('when.time = "08:00-12:00, 13:00-17:00"', "write a list"),
        ('when.days = ","', "choose from Mon"),
        ('when.power = "unplugged"', 'did you mean "battery"?'),
        ('when.power = "Not charging"', 'write unless = { power = "charging" }'),
        ('when.system = "running or degraded"', "write a list"),
        ('when.unit_inactive = "a"', "write unless = { unit_active"),
        ('when.unit_not_failed = "a"', "write unless = { unit_failed"),
        ("when.offline = true", "write unless = { online"),
        ('unless.not_exists = "/a"', "write when = { exists"),
        ("when.battery_under = 5", 'did you mean "battery_below"?'),
        ('when.unit_active = "getty@"', 'write "getty@*.service"'),
        ('when.unit_failed = "backup@.timer"', 'write "backup@*.timer"'),
        ('when.link_up = "eth0:1"', "not an alias"),
        ('when.link_up = "enp0s20f0u1u2u3c2"', "or an altname"),
        ('meter = { of = "battery", colors = "red, lime" }', "write a list"),
        ('when.days = "Mon..Fry"', 'did you mean "Fri"?'),
        ('when.temperature_above = "160 °F"', "is in °C"),
        ("when.temperature_above = 70000", "must be from -100 to 200"),
        ("when.temperature_below = 5", "write unless = { temperature_above"),
        ('when.exists = "run/flag"', "is not a full path"),
        ('when.link_up = "lo"', "never counts"),
        ("when.link_up = true", '"*" for any'),
        ('when.unit_failed = "a.service, b.service"', "write a list"),
        ('when.unit_failed = "a\\u0000b"', "plain characters"),
        ('when = "night"', "must be a table"),
        ('when.after = "5s"', "it is a key of the rule itself"),
        (f"when.property = {{ {PROPERTY} }}", "property.equals: is missing"),
        (f"when.property = {{ {PROPERTY.replace('/a', 'a/')}, equals = 1 }}", "does not allow"),
        (f"when.property = {{ {PROPERTY}, equals = 2025-01-01 }}", "must be text, a number"),
        ("online = true", "it is a condition"),
        ('color = "red"', "it is part of a look"),
        ("after = 5", "give a unit"),
        ("priority = 256", "must be from 0 to 255"),
        ("meter = {}", "meter.of: is missing"),
        ('meter = { of = "battery", from = 100 }', "give two different ends"),
        ('meter = { of = "battery", colors = ["rde"] }', 'did you mean "red"?'),
        ("when.battery_below = 0.15", 'write 15, or else "0.15%"'),
        ('when.exists = "/dev/*/by-id"', "only after its last /"),
        ('when.unit_active = "büro"', "no unit can be named"),
        (f'when.temperature_above = "7{" " * 1000}x"', "is not a number"),
        (f'when.temperature_above = "7{" " * 3000}x"', "the limit is 1024"),
        (f'when.exists = "{"/a" * 450_000}"', "the limit is 1024"),
        ('lights.fixed = { current = "2mA" }', "cannot dim"),
        ('lights.row = { current = "2mA" }', "cannot set the current of the row"),
        ('lights.row = { pattern = "blink" }\nlights.fixed = { repeat = 2 }', "needs a pattern"),
        ('lights.all = { pattern = "kernel" }', "no kernel LED"),
        ("lights.statsu = {}", 'did you mean "status"?'),
        ('lights.all = { pattern = "blnk" }', 'did you mean "blink"?'),
        ('lights.all = { current = "21mA" }', "over the max_ma"),
        ("lights.all = { repeat = 2 }", "needs a pattern"),
        ('lights.all = { pattern = "blink", then = "off" }', "no repeat"),
        ("[rule.empty]", "rule.empty.lights: is missing"),
        ("[rules.x]", 'did you mean "rule"?'),
        ("[pattern.x]", "it belongs in ledd.toml"),
    ],
    ids=lambda text: text[:60],
)
def test_a_mistake_is_named_with_its_file_and_a_cure(load, tmp_path, line, said):
    with pytest.raises(ConfigError) as refused:
        load(RULE + line)
    (problem,) = refused.value.problems
    assert problem.startswith(f"{tmp_path}/rules.toml: ") and said in problem


def test_drop_ins_follow_in_order_change_single_keys_and_own_their_mistakes(load, tmp_path):
    folder = tmp_path / "rules.d"
    folder.mkdir()
    (folder / "b.toml").write_text(RULE.replace(".r]", ".b]") + "[rule.r]\npriority = 7")
    (folder / "a.toml").write_text(RULE.replace(".r]", ".z]"))
    assert [(r.name, r.priority) for r in load(RULE)] == [("r", 7), ("z", 100), ("b", 100)]
    (folder / "c.toml").write_text("[rule.r]\nlights.lamp = {}\nfade = true")
    with pytest.raises(ConfigError) as refused:
        load(RULE)
    assert [problem.split(":")[0] for problem in refused.value.problems] == [f"{folder}/c.toml"] * 2


def test_a_file_that_was_asked_for_must_be_there(tmp_path):
    (problem,) = config.load(tmp_path / "missing.toml").problems
    assert "cannot be read" in problem


@pytest.mark.parametrize(
    ("slip", "said"),
    [
        ("when.batery_below = 5", "rule.b.when.batery_below"),
        ("lights.all = { color = red }", "line 5"),
        ('when.system = [\n"running",', "line 6"),
        ('when.power = "full', "line 5"),
        ("[rule.b.when", "line 5"),
        ("lights.all = { brightness = +10 }", "line 5"),
        ("[rule.b]", "line 5"),
        ("priority = 1\nPriority = 2", "twice"),
        (f'when.exists = "/{"a" * 2000}"', "the limit"),
    ],
    ids=lambda text: text[:30],
)
def test_a_slip_costs_only_its_rule_and_after_a_reload_not_even_that(tmp_path, slip, said):
    def load(inside_b, more=""):
        a, b, c = (RULE.replace(".r]", f".{name}]") for name in "abc")
        (tmp_path / "rules.toml").write_text(f"{a}{b}{inside_b}\n{c}{more}")
        return config.load(tmp_path / "rules.toml")

    old, new = load("priority = 5"), load(slip, "priority = 7")
    assert ([rule.name for rule in new.rules], new.faulty) == (["a", "c"], ("b",))
    assert new.is_whole and said in new.problems[0]
    assert [rule.priority for rule in new.falling_back_on(old).rules] == [100, 5, 7]


def test_a_file_that_cannot_be_read_costs_only_its_own_rules(tmp_path):
    (tmp_path / "rules.d").mkdir()
    (tmp_path / "rules.d/a.toml").write_text(RULE.replace(".r]", ".a]"), "utf-16")
    (tmp_path / "rules.d/b.toml").write_text(RULE)
    loaded = config.load(tmp_path / "rules.toml")
    assert ([rule.name for rule in loaded.rules], loaded.is_whole) == (["r"], False)


def test_limits(load):
    def many(count, line=""):
        return "".join(RULE.replace(".r]", f".r{n}]") + line.format(n) for n in range(count))

    assert len(load(many(256))) == 256
    with pytest.raises(ConfigError, match="the limit is 256"):
        load(many(257))
    line = 'when.property = {{ name = "a.b", path = "/{}", interface = "a.b", member = "C", '
    with pytest.raises(ConfigError, match="the limit is 64"):
        load(many(65, line + "equals = 1 }}\n"))
