"""No chip is left lit, or wrongly lit, without a word: at a stop, in sleep and after a reload."""

import pytest
from pytest import approx

from ledd.supervisor.supervisor import Supervisor
from support import world
from support.boards import cat, pins, xrp
from support.parts import ONE_OF_EACH
from support.virtual import MS, Virtual

every_chip = pytest.mark.parametrize("kind", ONE_OF_EACH)
every_ending = pytest.mark.parametrize("ending", ["stop", "suspend", "drop", "drop the bus"])
BARE_CAT = ONE_OF_EACH["w5626"]  # no enable line can put it out


def neighbour(kind):
    """A chip that keeps the timing process of an I²C part alive."""
    return f'[chip.n]\ndriver = "{"w5626" if kind == "xrp7620" else "xrp7620"}"\nbus = 1\n'


def lit(config):
    board = Virtual(config)
    board.set("all", on=True)
    board.run(50)
    assert any(board.flowing("c"))
    return board


def end(board, ending, rest):
    if ending == "stop":
        board.stop()
    elif ending == "suspend":
        board.suspend()
    else:
        board.configure(rest if ending == "drop" else "")


def leftovers(board):
    return [chip.name for chip in board.controller.supervisor.leftovers.chips]


@every_chip
@every_ending
@pytest.mark.parametrize("glitch_ms", [300, 1950])
def test_darkening_outlasts_a_glitch(kind, ending, glitch_ms, caplog):
    board = lit(ONE_OF_EACH[kind] + neighbour(kind))
    board.glitch("c", "forbidden", glitch_ms)
    end(board, ending, neighbour(kind))
    board.run(glitch_ms + 40)
    assert not any(board.flowing("c"))
    assert not leftovers(board)
    assert "lit" not in caplog.text


@every_chip
@every_ending
def test_a_chip_that_cannot_be_darkened_is_given_up_aloud_and_tried_again(kind, ending, caplog):
    board = lit(ONE_OF_EACH[kind] + neighbour(kind))
    board.glitch("c", "forbidden", 2100)
    end(board, ending, neighbour(kind))
    board.run(5000)
    assert any(board.flowing("c"))
    assert caplog.text.count('chip "c": it may be left lit: ') == 1
    if ending == "suspend":
        assert (board.health["c"].state, "left lit" in board.health["c"].error) == ("fault", True)
    else:
        assert leftovers(board) == ["c"]
    if ending == "stop":
        Supervisor(board.world.runtime).darken(board.controller.supervisor.leftovers.chips)
    else:
        assert board.stop() == []
    assert not any(board.flowing("c"))


@every_chip
@every_ending
@pytest.mark.parametrize("blow", ["hang", "crash"])
def test_it_goes_dark_although_its_process_fails_just_then(kind, ending, blow):
    board = lit(ONE_OF_EACH[kind] + neighbour(kind))
    board.inject("c", blow)
    board.glitch("c", "forbidden", 3300 if blow == "hang" else 300)
    end(board, ending, neighbour(kind))
    board.run(4000)
    assert not any(board.flowing("c"))
    assert not leftovers(board)


@pytest.mark.parametrize("blow", ["hang", "forbidden"])
def test_a_line_that_leaves_a_chip_goes_dark(blow):
    board = Virtual(pins().replace("[4]", "[4, 5]"))
    board.set("power", on=True)
    board.run(10)
    board.inject("pins", blow) if blow == "hang" else board.glitch("pins", blow, 300)
    board.configure(pins())
    board.run(4000)
    assert {line.line: on for line, on in board.socket("pins").model.high.items()} == {
        4: True,
        5: False,
    }


@pytest.mark.parametrize("obstacle", ["hang", "crash", "nak", "nak, and dropped"])
def test_sleep_waits_until_it_is_dark(obstacle):
    board = lit(BARE_CAT + xrp())
    if obstacle.startswith("nak"):
        board.glitch("c", "nak", 300)
    else:
        board.inject("c", obstacle)
    if "dropped" in obstacle:
        board.configure(xrp())
    board.suspend()
    seen = []
    board.controller.supervisor.when_settled(lambda: seen.append(board.flowing("c")))
    board.run(4000)
    assert seen == [[0] * 6]


def test_waking_in_the_middle_of_darkening_brings_the_light_back():
    board = lit(BARE_CAT)
    before = board.flowing("c")
    board.glitch("c", "nak", 300)
    board.suspend()
    board.run(100)
    board.suspend(False)
    board.run(5000)
    assert (board.flowing("c"), board.health["c"].state) == (before, "ok")


def test_a_chip_that_is_slow_to_leave_holds_up_no_other():
    board = lit(BARE_CAT + xrp())
    board.inject("c", "nak")
    board.configure(xrp())
    for ma in (5, 10):
        board.set("desk", current_ma=ma)
        board.run(5)
        assert board.flowing("lamp") == [0, 0, 0, ma]


@pytest.mark.parametrize("rest", ["", xrp()], ids=["alone", "with a neighbour"])
@pytest.mark.parametrize("away_ms", [100, 2500])
def test_a_chip_that_comes_back_is_not_darkened_late(rest, away_ms):
    config = 'on_stop = "keep"\n' + BARE_CAT + rest
    board = lit(config)
    before = board.flowing("c")
    board.glitch("c", "nak", away_ms + 200)
    board.configure(rest)
    board.run(away_ms)
    board.configure(config)
    board.run(3000)
    assert (board.flowing("c"), leftovers(board)) == (before, [])
    assert (board.stop(), board.flowing("c")) == ([], before)


@pytest.mark.parametrize("blow", ["hang", "crash"])
def test_a_bus_that_comes_back_while_its_old_process_fails_is_lit_again(blow):
    board = lit(BARE_CAT)
    before = board.flowing("c")
    board.inject("c", blow)
    board.configure("")
    board.configure(BARE_CAT)
    board.run(4000)
    assert (board.flowing("c"), board.health["c"].state, leftovers(board)) == (before, "ok", [])


def test_a_chip_is_named_as_left_lit_when_the_last_resort_fails_too(monkeypatch, caplog):
    board = lit(BARE_CAT)
    board.inject("c", "crash")
    monkeypatch.setattr(world.Process, "end_input", lambda process: None)
    board.configure("")
    board.run(20_000)
    assert (leftovers(board), board.world.processes) == (["c"], [])
    assert "it may be left lit: the timing process for /dev/i2c-1 hung" in caplog.text


def test_a_stop_waits_for_a_bus_that_has_just_been_dropped():
    board = lit(BARE_CAT)
    board.inject("c", "hang")
    board.configure("")
    assert (board.stop(), board.flowing("c")) == ([], [0] * 6)


@pytest.mark.parametrize("since_crash_ms", [None, 0, 100])
def test_a_chip_that_was_never_there_holds_nothing_up(since_crash_ms, caplog):
    board = Virtual(BARE_CAT, faults=[("c", "nak")])
    board.set("all", on=True)
    board.run(100)
    if since_crash_ms is not None:
        board.inject("c", "crash")
        board.run(since_crash_ms)
    start_ns = board.now_ns
    assert board.stop() == []
    assert board.now_ns - start_ns < 5 * MS
    assert "lit" not in caplog.text


def test_chips_share_the_two_seconds():
    board = lit(BARE_CAT + xrp() + pins())
    for chip in ("c", "lamp", "pins"):
        board.inject(chip, "forbidden")
    start_ns = board.now_ns
    assert sorted(board.stop()) == ["c", "lamp", "pins"]
    assert board.now_ns - start_ns == approx(2000 * MS, abs=20 * MS)


def test_a_dropped_chip_counts_as_lit_until_it_is_dark():
    board = lit(BARE_CAT + xrp())
    board.glitch("c", "nak", 300)
    board.configure(xrp())
    for wait_ms, names in ((250, {"c", "lamp"}), (100, {"lamp"})):
        board.run(wait_ms)
        assert {chip.name for chip in board.controller.supervisor.lit_chips} == names


@every_chip
@pytest.mark.parametrize("darkness", ["off", "suspend"])
def test_registers_lost_in_the_dark_do_not_spoil_the_next_light(kind, darkness):
    board = lit(ONE_OF_EACH[kind])
    before = board.flowing("c")
    for _ in range(2):
        board.set("all", on=False) if darkness == "off" else board.suspend()
        board.run(100)
        board.inject("c", "brownout")
        board.run(100)
        board.set("all", on=True) if darkness == "off" else board.suspend(False)
        board.run(50)
        assert board.flowing("c") == before


def test_short_uses_add_up_to_a_read_back():
    board = Virtual(xrp())
    for _ in range(4):
        board.set("desk", on=True)
        board.run(3000)
        board.set("desk", on=False)
        board.run(60_000)
    assert sum(event.kind == "read" for event in board.events["lamp"]) == 1 + 2


def test_sync_can_leave_other_buses_out():
    board = Virtual(cat() + pins())
    board.run(10)
    board.inject("front", "hang")
    board.set("all", on=True)
    done = []
    for lights in (["power"], ["power", "keys"], None, []):
        board.controller.supervisor.sync(lambda lights=lights: done.append(lights), lights)
    board.run(100)
    assert done == [[], ["power"]]
    board.run(3000)
    assert len(done) == 4
