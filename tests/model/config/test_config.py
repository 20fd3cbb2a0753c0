"""The config: what it forgives, and what it says about the rest."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ledd import config
from ledd_service.config import tomlfile
from support.boards import ROOT, cat, eup, ncp, pca, pins, pwm, sysfs, xrp
from support.virtual import Virtual, load

EXAMPLES = sorted((ROOT / "config").glob("*.toml"))
DEMO = (ROOT / "config/demo.toml").read_text()


def problems(text):
    with pytest.raises(config.ConfigError) as caught:
        load(text)
    return [problem.partition("ledd.toml: ")[2] for problem in caught.value.problems]


def recased(keys, change):
    pattern = rf'(?m)(?:^|(?<=[{{,] ))((?:{keys}) = )("[^"]*"|\[[^]]*\])'
    return lambda text: re.sub(pattern, lambda m: m[1] + change(m[2]), text)


VARIATIONS = {
    "byte-order mark": lambda t: t.encode("utf-8-sig"),
    "CRLF": lambda t: t.replace("\n", "\r\n"),
    "CR": lambda t: t.replace("\n", "\r"),
    "upper case": recased("driver|color|dimming|fade|hold|period", str.upper),
    "lower case channels": lambda t: re.sub(r'"(LED\d|[ABC]\d)"', lambda m: m[0].lower(), t),
    "long channel names": lambda t: re.sub(r'"([ABC]\d)"', r'"LED\1"', t),
    "key spelling": lambda t: t.replace("max_ma", "Max-mA").replace("color =", "colour ="),
    "table spelling": lambda t: t.replace("[light.", "[Light.", 1),
    "quoted values": lambda t: re.sub(r"= (\d+|true|false)\b", r'= "\1"', t),
    "units": lambda t: re.sub(
        r"(_ma = )(\d+)", r'\1"\2 mA"', re.sub(r"(brightness = )(\d+)", r'\1"\2%"', t)
    ),
    "lone values": lambda t: re.sub(r"= \[(\d+)\]", r"= \1", t),
    "lists of one": recased("red|green|blue", "[{}]".format),
    "bus by path": lambda t: re.sub(r"bus = (\d)", r'bus = "/dev/i2c-\1"', t),
}


@pytest.mark.parametrize("variation", VARIATIONS)
def test_files_as_people_save_them_give_the_same_result(variation):
    texts = [path.read_text() for path in EXAMPLES]
    assert any(VARIATIONS[variation](text) not in (text, text.encode()) for text in texts)
    for text in texts:
        assert load(VARIATIONS[variation](text)) == load(text)


@pytest.mark.parametrize(
    ("saved", "cure"),
    [
        *(
            (DEMO.encode(name), "save the file as UTF-8")
            for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        (f"\n\n# für die Küche\n{DEMO}".encode("cp1252"), "line 3 is not UTF-8"),
        (DEMO + "\x1a", "remove the invisible character"),
        (DEMO.replace(" = ", "\u00a0=\u00a0"), "replace the no-break"),
        (re.sub(r'"([^"\n]*)"', r"“\1”", DEMO), "replace the curly quotes"),
    ],
    ids=range(8),
)
def test_a_file_that_is_not_plain_utf_8_is_refused_with_the_cause(saved, cure):
    (problem,) = problems(saved)
    assert cure in problem


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_each_example_lights_all_its_lights(path):
    text = path.read_text()
    board = Virtual(re.sub(r"(?m)^#(?=\S)", "", text) if path.name == "ledd.toml" else text)
    board.set("all", color="white", brightness=100, pattern="none")
    assert board.specs
    for spec in board.specs.values():
        lit = {c.light for c, ma in zip(spec.channels, board.mean(spec.name), strict=True) if ma}
        assert lit == set(spec.lights)


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_each_example_needs_no_note(path):
    assert not load(path.read_text()).notes


MISTAKES = [
    (cat("pwm_hs = 100"), 'chip.front.pwm_hs: no key "pwm_hs"; did you mean "pwm_hz"?'),
    (
        cat().replace("cat3626", "cat3262"),
        'chip.front.driver: no driver "cat3262"; did you mean "cat3626"?',
    ),
    (cat() + '[light.x]\nchip = "frnt"', 'light.x.chip: no chip "frnt"; did you mean "front"?'),
    (cat("address = 0xCC"), "the 7-bit address is 0x66"),
    (ncp('address = "$70"'), "the 7-bit address is 0x38"),
    (xrp("address = 0xe0"), "the 7-bit address is 0x70"),
    (cat("address = 66"), "did you mean 0x66?"),
    (
        xrp("address = 0x66") + cat(),
        'chip.front.address: chip "lamp" is also at 0x66 on /dev/i2c-1',
    ),
    (cat().replace('"B2"', '"a1"'), 'light.keys.channels: A1 is already used by light "status"'),
    (cat().replace('"B2"', '"D1"'), "it has A1, A2, B1, B2, C1, C2"),
    (
        cat() + pins().replace("[4]", "[17]"),
        'line 17 of /dev/gpiochip0 is already used by chip "front"',
    ),
    (
        cat(keys="max_ma = 40"),
        "light.keys.max_ma: is over the most that this cat3626 gives a channel; give 32",
    ),
    (cat(keys="max_ma = 0.2"), "is under the least that this cat3626 gives, 0.5 mA"),
    (eup(light="max_ma = 4"), "is under the least that this eup3651 gives, 5 mA"),
    (eup("budget_ma = 15"), "chip.panel.budget_ma: is too low for 4 channels; give at least 20"),
    (pins(light="max_ma = 5"), "use a resistor"),
    (ncp().replace("rref_ohms = 48000", ""), "rref_ohms: is missing; give the resistor"),
    (cat("pwm_hz = 5000"), "must be from 50 to 1000, not 5000"),
    (cat(status="balance = [1, 1]"), "has 2 values; give three"),
    (cat().replace('green = "B1"', ""), "light.status.green: is missing"),
    (pca().replace('output = "sink"', ""), 'output: is missing; give "sink" if a low pin'),
    (pca("pca9635").replace("address = 0x15", ""), "address: is missing"),
    (pca(chip="address = 0x70"), "where every such chip answers at power-on"),
    (pca(chip="address = 41"), "did you mean 0x41?"),
    (pca(chip="address = 0x80"), "the 7-bit address is 0x40"),
    (pca(chip='address = "0x20"'), "lower than its pins can set"),
    (pca(wiring="channels = 16"), "it has LED0 to LED15"),
    (pca(wiring="channels = -1"), "are not negative"),
    (pca(wiring="max_ma = 20"), "use a resistor"),
    (pca("pca9632", chip='enable = "GPIO4"'), 'no key "enable"'),
    (pwm("red = 0"), "light.l.green: is missing"),
    (pwm("warm = 0"), "light.l.cold: is missing"),
    (pwm("warm = 0\ncold = 1\nred = 2"), "light.l: has no kind with cold, red, warm; give"),
    (pwm("warm = 0\ncold = 1\nwarm_kelvin = 7000"), "must be under cold_kelvin, 6500"),
    (pwm("warm = 0\ncold = 1\ncold_kelvin = 65"), "must be from 1000 to 15000"),
    (pwm("warm = 0\ncold = 1\nbalance = [1, 1, 1]"), "has 3 values; give two: warm, cold"),
    (eup(light="warm = 1\ncold = 2"), "drives all its channels at one level"),
    (eup(light="min_brightness = 0.6"), "did you mean 60?"),
    (eup(light="min_brightness = 100"), "must be from 0 to 99"),
    (eup(light="min_brightness = 9\ndimmable = false"), "is not dimmable"),
    (pwm("channels = [0, 'pwm0']"), '0 is already used by light "l"'),
    (pwm("channels = -1"), "are not negative"),
    (pwm("channels = 0\nmax_ma = 5"), "use a resistor"),
    (pwm(""), "light.l.channels: names no channel"),
    (pwm().replace("1f00098000.pwm", "../x"), 'is neither "pwmchipN" nor'),
    (pwm().replace('pwmchip = "1f00098000.pwm"', ""), "pwmchip: is missing"),
    (pwm() + '[chip.d]\ndriver = "pwm"\npwmchip = "1f00098000.pwm"', 'chip "c" has it too'),
    (sysfs('channels = "ACT"\nmax_ma = 5'), "use a resistor"),
    (sysfs('channels = "../../x"'), "is no name in /sys/class/leds"),
    (sysfs('channels = ".."'), "is no name in /sys/class/leds"),
    (sysfs('channels = ["ACT", "ACT"]'), '"ACT" is already used'),
    (sysfs('channels = ["in*", "input3::x"]'), '"in*" is already used'),
    (sysfs('channels = ["x/red", "x"]'), '"x/red" is already used'),
    (sysfs('channels = "a:b"') + cat(keys='export = "a:b"'), "ledd would feed itself"),
    (cat(keys='export = "ledd::kbd"') + sysfs('channels = "*::KBD"'), "ledd would feed itself"),
    (cat() + '[group]\na = "b"\nb = ["keys", "a"]', 'group.a: contains itself: "a" → "b" → "a"'),
    (cat() + '[group]\nkeys = "status"', "is already a light"),
    (
        cat() + "[scene.s]\nlights.kyes = { on = true }",
        'scene.s.lights.kyes: no light "kyes"; did you mean "keys"?',
    ),
    (cat() + '[scene.s]\nlights.keys = { pattern = "breath" }', 'did you mean "breathe"?'),
    (cat() + '[scene.s]\nlights.keys = { current = "21mA" }', "over the max_ma"),
    (cat() + "[scene.s]\nfade = 2", 'scene.s.fade: "2" is ambiguous; give a unit'),
    (
        cat() + '[scene.s]\nlights.keys.brightness = "-10"',
        '"-10" is a step; give a level',
    ),
    (cat() + '[scene.s]\nlights.keys.brightness = "10%+"', '"10%+" is a step'),
    ('[pattern.p]\nsteps = [{ brightness = "5-", hold = "1s" }]', '"5-" is a step'),
    (cat() + "[scene.s]\nlights.keys = { brightness = 5, current = 5 }", "and current each set"),
    ('default_scene = "x"', 'no scene "x"; there are none'),
    ("[pattern.p]\nsteps = [{ brightness = 5 }]", "take no time"),
    ('[pattern.p]\nsteps = [{ hold = "1ms" }]', "at least 20 ms"),
    (
        '[pattern.p]\nsteps = [{ hodl = "1s" }]',
        'pattern.p.steps.1.hodl: no key "hodl"; did you mean "hold"?',
    ),
    ('[group]\n"a\\u001b[2J" = []', 'group."a\\x1b[2J": "a\\x1b[2J" cannot name a group'),
    (cat(keys='export = "../x"'), "cannot be a name in /sys/class/leds"),
    ('[group]\n"Küche" = []'.encode("cp1252"), "line 2 is not UTF-8; save the file as UTF-8"),
    ("[light.x]\nmax_ma = 20mA", "text needs quotes"),
    ("[scene.s]\nlights.l = {\n", "must be on one line"),
    (cat(keys='on_boot = "last"'), "light.keys.on_boot: belongs to no table; move it above"),
    ('[group]\ndefault_scene = "s"', "move it above"),
    (ncp().replace("5623a", "5623"), "give ncp5623a or ncp5623b or ncp5623c"),
    ('[chip]\ndriver = "gpio"', "such as [chip.NAME]"),
    ("[group.g]\nlights = []", "must be a list under [group]"),
]


@pytest.mark.parametrize(
    ("text", "message"), MISTAKES, ids=[message[:40] for _, message in MISTAKES]
)
def test_a_mistake_gets_one_line_with_its_cure(text, message):
    (problem,) = problems(text)
    assert message in problem


@pytest.mark.parametrize("written", ['"+10"', '" +10 %"', "+10"])
@pytest.mark.parametrize("key", ["brightness", "dimmer", "fill", "current", "current_ma"])
def test_a_level_with_a_plus_is_refused(written, key):
    scene = "# brightness = +5\n[scene.s]\nlights.all = {{ {} = {} }}"
    (problem,) = problems(cat() + scene.format(key, written))
    assert "is a step; give a level" in problem
    assert not load(cat() + scene.format(key, 10)).notes


@pytest.mark.parametrize("rref", [30_000, 33_000, 38_900, 39_000, 48_000])
@pytest.mark.parametrize("keys", ["", "hardware_fade = true", "budget_ma = 200"])
def test_an_ncp5623_is_held_to_its_ratings_with_a_note(rref, keys):
    top_ma = 1440e3 / rref
    board = Virtual(ncp(keys, f"max_ma = {top_ma}", rref))
    for colour in ("red", "white"):
        board.set("logo", brightness=0)
        board.set("logo", color=colour, brightness=100, fade_ms=960)
        board.run(1500)
    events = board.events["badge"]
    peak_ma = max(max(event.peak_ma) for event in events)
    assert peak_ma == pytest.approx(top_ma if top_ma <= 37 else top_ma / 2)
    assert max(sum(event.ma) for event in events) <= 75
    notes = "".join(board.config.notes)
    assert ("max_ma: is held to" in notes) == (top_ma > 37)
    assert ("budget_ma: is held to 75 mA" in notes) == ("200" in keys)


def test_a_syntax_error_can_keep_a_secret():
    with pytest.raises(tomlfile.Unreadable, match="see line 2; text needs quotes") as caught:
        tomlfile.parse("# mine\npassword = hunter2\n", quote_lines=False)
    assert "hunter2" not in str(caught.value)


def test_every_mistake_is_reported_at_once():
    text = (
        cat("address = 0xcc\ndiming = 1", keys="max_ma = 99") + '[scene.s]\nlights.keys.color = "x"'
    )
    keys = [problem.split(":")[0] for problem in problems(text)]
    assert keys == [
        "chip.front.address",
        "chip.front.diming",
        "light.keys.max_ma",
        "scene.s.lights.keys.color",
    ]


@pytest.mark.parametrize("wiring", ['channels = "D1"', 'warm = "A2"', 'warm = "A2"\ncold = "A2"'])
def test_a_current_for_a_light_that_is_wired_wrongly_adds_no_mistake(wiring):
    text = cat() + f'[light.x]\nchip = "front"\n{wiring}\n[scene.s]\nlights.x.current = "5mA"'
    assert {problem.split(".")[0] for problem in problems(text)} == {"light"}


@pytest.mark.parametrize("wiring", ["channels = []", 'warm = "A2"', 'red = "A2"\ncold = "B2"'])
def test_the_looks_of_a_light_that_lacks_a_channel_are_checked_too(wiring):
    chip = 'chip.c = { driver = "cat3626", bus = 1 }\n'
    light = f'[light.x]\nchip = "c"\n{wiring}\non_stop = 3\n'
    _wiring, *others = problems(f'{chip}{light}[scene.s]\nlights.x.pattern = "kernel"')
    assert [line.split(":")[0] for line in others] == ["scene.s.lights.x", "light.x.on_stop"]


@pytest.mark.parametrize(
    ("row", "keys"),
    [
        ('chip = "none"\nred = "A2"\npixels = ["B2"]', ["chip", "red"]),
        (
            'chip = "front"\npixels = [{ channel = "A2", x = 1 }, { white = { y = 1 } }]',
            ["pixels.channels.x", "pixels.white.y", "pixels"],
        ),
    ],
)
def test_one_mistake_in_a_row_does_not_hide_the_next(row, keys):
    found = problems(f"{cat()}[light.x]\n{row}")
    assert [line.split(":")[0] for line in found] == [f"light.x.{key}" for key in keys]


def test_drop_ins_win_key_by_key_and_are_blamed_by_name(tmp_path):
    (tmp_path / "ledd.toml").write_text(cat(keys="max_ma = 5"))
    (tmp_path / "ledd.d").mkdir()
    for name, max_ma in (("20-b.toml", 7), ("10-a.toml", 6), ("30-c.toml~", 8), (".40-d.toml", 9)):
        (tmp_path / "ledd.d" / name).write_text(f"light.keys.max_ma = {max_ma}")
    keys = config.load(tmp_path / "ledd.toml").catalogue.lights["keys"]
    assert (keys.max_ma, keys.channels) == (7, ("A2", "B2"))
    (tmp_path / "ledd.d/20-b.toml").write_text("light.keys.max_ma = 99")
    with pytest.raises(config.ConfigError, match=r"20-b\.toml: light\.keys\.max_ma"):
        config.load(tmp_path / "ledd.toml")


def test_accents_mean_the_same_however_they_are_composed():
    loaded = load(
        cat().replace("light.keys", 'light."cafe\u0301 1"') + '[group]\ng = "caf\u00e9 1"'
    )
    assert (
        loaded.catalogue.resolve("cafe\u0301 1") == loaded.catalogue.groups["g"] == ("caf\u00e9 1",)
    )


JUNK = [
    "nan",
    "-inf",
    "-1",
    "0",
    "1e308",
    "0x" + "f" * 5000,
    "true",
    '""',
    '"\\u001b"',
    '"é"',
    "[]",
    "[[]]",
    "{}",
]
JUNK += [
    "{ a = 1 }",
    "[{}]",
    "1979-05-27",
    '"all"',
    '"1,000"',
    "[1, 2, 3]",
    "0.001",
    '"99999999h"',
    '"GPIO4"',
]
VALUES = list(re.finditer(r'(?<== )(?:"[^"]*"|[\w.]+|\[[^]]*\]|\{[^}]*\})', DEMO))
VALUES += list(re.finditer(r'(?<== )(?:"[^"]*"|[\w.]+)', DEMO))


@settings(max_examples=600)
@given(st.sampled_from(VALUES), st.sampled_from(JUNK))
def test_any_value_anywhere_either_runs_or_is_named(place, junk):
    try:
        board = Virtual(DEMO[: place.start()] + junk + DEMO[place.end() :])
    except config.ConfigError as error:
        assert all(problem.isprintable() and len(problem) < 400 for problem in error.problems)
    else:
        for scene in board.config.catalogue.scenes:
            board.scene(scene)
            board.run(10)


@given(st.binary(max_size=40), st.integers(0, len(DEMO)))
def test_any_bytes_anywhere_either_load_or_are_named(junk, place):
    try:
        load(DEMO.encode()[:place] + junk + DEMO.encode()[place:])
    except config.ConfigError as error:
        assert all(problem.isprintable() for problem in error.problems)
