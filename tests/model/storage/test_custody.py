"""The note of the chips that --after-crash must darken."""

import pytest

from ledd.storage import custody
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
    custody.write(chips)
    assert repr(custody.read()) == repr(chips)
    custody.discard()
    assert (custody.read(), note.exists()) == (None, False)


@pytest.mark.parametrize(
    "damage", [("{", ""), ('"gpio"', '"gone"'), ('"ledd": "', '"ledd": "9'), ("[[", "[1, [")]
)
def test_an_unusable_note_gives_way_to_the_config(note, damage, caplog):
    custody.write(load(ONE_OF_EACH["gpio"]).chips)
    note.write_text(note.read_text().replace(*damage))
    assert custody.read() is None
    assert "the config is used" in caplog.text


def test_a_note_that_cannot_be_replaced_does_not_stay_to_mislead(note, caplog):
    custody.write([])
    assert custody.read() == []
    note.with_suffix(".json.new").mkdir()
    custody.write(load(ONE_OF_EACH["gpio"]).chips)
    assert (custody.read(), "cannot write" in caplog.text) == (None, True)
