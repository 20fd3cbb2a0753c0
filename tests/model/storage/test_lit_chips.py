"""The note of the chips that --after-crash must darken."""

import pytest

from ledd.storage.lit_chips import LitChips
from support.boards import ROOT
from support.parts import ONE_OF_EACH
from support.virtual import load


@pytest.fixture
def note(tmp_path, monkeypatch):
    monkeypatch.setenv("RUNTIME_DIRECTORY", f"{tmp_path}:/another")
    return tmp_path / "chips.json"


@pytest.mark.parametrize(
    "config",
    [*ONE_OF_EACH.values(), (ROOT / "config/demo.toml").read_text()],
    ids=[*ONE_OF_EACH, "demo"],
)
def test_every_part_reads_back(note, config):
    chips = list(load(config).chips)
    LitChips().write(chips)
    assert repr(LitChips().read()) == repr(chips)
    LitChips().discard()
    assert (LitChips().read(), note.exists()) == (None, False)


@pytest.mark.parametrize("damage", [("{", ""), ('"gpio"', '"gone"'), ("[{", "[1, {")])
def test_an_unusable_note_gives_way_to_the_config(note, damage, caplog):
    LitChips().write(load(ONE_OF_EACH["gpio"]).chips)
    note.write_text(note.read_text().replace(*damage))
    assert LitChips().read() is None
    assert "the config is used" in caplog.text


def test_a_note_that_cannot_be_replaced_does_not_stay_to_mislead(note, caplog):
    LitChips().write([])
    assert LitChips().read() == []
    note.with_name(".chips.json.new").mkdir()
    LitChips().write(load(ONE_OF_EACH["gpio"]).chips)
    assert (LitChips().read(), "cannot write" in caplog.text) == (None, True)


def test_the_note_of_release_0_2_0_opens(note):
    note.write_bytes((ROOT / "tests/released/samples/0.2.0/stored/runtime/chips.json").read_bytes())
    chips = load((ROOT / "tests/released/samples/0.2.0/config/demo.toml").read_text()).chips
    assert sorted(map(repr, LitChips().read())) == sorted(map(repr, chips))
