"""The table of a look's keys, and the two published descriptions that must agree with it."""

import shutil
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from ledctl import models
from ledd_common.errors import InvalidArgs, LimitExceeded
from ledd_common.looks import KEYS, STATE_DEFAULTS, check_look, in_words
from support.boards import ROOT

UNPUBLISHED = "run scripts/publish-keys"


def test_the_d_bus_api_has_a_property_of_the_right_type_for_each_key_of_a_state():
    api = ElementTree.parse(ROOT / "dbus/org.ledd1.xml")
    found = api.findall("interface[@name='org.ledd1.Light']/property")
    types = {each.get("name"): each.get("type") for each in found}
    for key in map(KEYS.get, STATE_DEFAULTS):
        assert types.get(key.property_name) == key.signature, UNPUBLISHED


def test_the_clients_types_have_each_key():
    assert models.Look.__annotations__.keys() == KEYS.keys(), UNPUBLISHED
    assert models.State.__dataclass_fields__.keys() == STATE_DEFAULTS.keys(), UNPUBLISHED


@pytest.mark.parametrize(
    ("row", "look_type", "field"),
    [
        ('"d", _between(0, 9), str, unit="", default=2.0', "float | None", "float = 2.0"),
        ('"s", check_colour, str, default="red"', "str | Sequence[float] | None", 'str = "red"'),
    ],
)
def test_a_new_row_is_published_by_the_script(tmp_path, row, look_type, field):
    for folder in ("dbus", "scripts"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=lambda *_: ["__pycache__"])
    table = tmp_path / "dbus/ledd_common/looks.py"
    new_row = f'_TABLE = (Key("tail_end", {row}, help="0 to 9 -- or so"),'
    table.write_text(table.read_text().replace("_TABLE = (", new_row))
    for _ in range(2):
        subprocess.run([sys.executable, tmp_path / "scripts/publish-keys"], check=True)

    def added(path):
        old = (ROOT / path).read_text().splitlines()
        new = (tmp_path / path).read_text().splitlines()
        assert [line for line in new if line in old] == old
        return [line.strip() for line in new if line not in old]

    assert added("dbus/ledctl/models.py") == [f"tail_end: {look_type}", f"tail_end: {field}"]
    assert [line.split()[0] for line in added("dbus/org.ledd1.xml")] == ["tail_end", "<property"]
    api = ElementTree.parse(tmp_path / "dbus/org.ledd1.xml")
    found = api.find("interface[@name='org.ledd1.Light']/property[@name='TailEnd']")
    assert found.get("type") == row[1]


def test_the_defaults_are_a_valid_look():
    assert check_look(STATE_DEFAULTS) == STATE_DEFAULTS


@pytest.mark.parametrize("name", KEYS)
def test_an_error_carries_its_key(name):
    with pytest.raises(InvalidArgs) as refusal:
        check_look({name: None})
    assert refusal.value.keys == (name,)
    assert refusal.value.worded({name: "--flag"}).startswith("--flag ")


@pytest.mark.parametrize(
    ("look", "typed"),
    [
        ({"brightness": 1, "current_ma": 1}, "--brightness and --current each set"),
        ({"fade_ms": "2d"}, "--fade is over the limit"),
        ({"then": "period_ms"}, '--then: no ending "period_ms"'),
    ],
)
def test_an_error_names_keys_as_they_were_typed(look, typed):
    with pytest.raises((InvalidArgs, LimitExceeded)) as refusal:
        check_look(look)
    assert refusal.value.worded({name: key.flag for name, key in KEYS.items()}).startswith(typed)


def test_a_look_in_words_leaves_out_what_goes_without_saying():
    look = {"color": "red", "brightness": 50, "pattern": "blink", "period_ms": 200, "repeat": 3}
    look |= {"then": "off", "fill": 100, "spread": 1, "fade_ms": 5}
    assert in_words(look) == "red 50% blink every 200ms ×3, then off spread 1"
