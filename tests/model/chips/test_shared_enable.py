"""PCA chips whose OE pins are on one GPIO line."""

import pytest

from ledd.config import ConfigError
from support.virtual import Virtual, load


def chip(name, keys, driver="pca9685", enable='"GPIO17"', light="channels = 0"):
    return (
        f'[chip.{name}]\ndriver = "{driver}"\nenable = {enable}\n{keys}\n'
        f'[light.{name}]\nchip = "{name}"\n{light}\n'
    )


SINK = 'bus = 1\noutput = "sink"\n'
A, B = chip("a", SINK), chip("b", SINK + "address = 0x41")
LED_ON_THE_LINE = '[chip.g]\ndriver = "gpio"\n[light.g]\nchip = "g"\nchannels = "GPIO17"'
PAIRS = {"two PCA9685": A + B, "with a PCA9633": A + chip("b", SINK, "pca9633")}


def start(text=A + B, **options):
    board = Virtual(text, **options)
    board.run(50)
    return board


def disabled(board):
    (level,) = {board.socket(name).model.oe_high for name in "ab"}
    return level


def lit(board):
    board.run(50)
    return [board.flowing(name)[0] > 0.99 for name in "ab"]


@pytest.mark.parametrize("text", PAIRS.values(), ids=PAIRS)
def test_the_line_enables_them_while_either_is_lit(text):
    board = start(text)
    assert disabled(board)
    for a, b in ((True, False), (True, True), (False, True), (False, False), (False, True)):
        board.set("a", on=a)
        board.set("b", on=b)
        assert (lit(board), disabled(board)) == ([a, b], not (a or b))


def test_one_chips_changes_never_blink_the_other():
    board = start()
    board.set("a", on=True)
    board.run(50)
    since = len(board.events["a"])
    board.set("b", pattern="blink", period_ms=3000)
    board.run(7000)
    board.inject("b", "nak")
    board.run(7000)
    board.inject("b", "none")
    board.configure(A)
    board.run(3000)
    board.configure(A + B)
    board.run(100)
    assert {event.ma[0] for event in board.events["a"][since:]} == {1}


def test_the_line_is_not_lowered_before_both_are_set_up():
    """From power-on, a PCA9685 lights every LED that it sinks."""
    board = Virtual('default_scene = "s"\nscene.s.lights.a.on = true\n' + A + B)
    for name in "ab":
        board.socket(name).model.oe_high = True  # The board has a pull-up.
    assert lit(board) == [True, False]
    assert not any(any(event.ma) for event in board.events["b"] if event.kind == "line")


@pytest.mark.parametrize("silent", ["", "a", "b", "ab"])
def test_a_stop_darkens_both_even_if_they_do_not_answer(silent):
    board = start()
    board.set("all", on=True)
    board.run(50)
    for name in silent:
        board.inject(name, "nak")
    board.stop()
    assert disabled(board)
    assert not any(board.flowing("a") + board.flowing("b"))


def test_suspend_and_a_crash_end_with_the_line_right():
    board = start()
    board.set("b", on=True)
    board.suspend()
    assert (lit(board), disabled(board)) == ([False, False], True)
    board.suspend(False)
    assert lit(board) == [False, True]
    board.inject("a", "crash")
    board.run(3000)
    assert lit(board) == [False, True]


@pytest.mark.parametrize("kept", "ab")
def test_a_chip_that_is_kept_lit_stays_so_through_a_restart(kept):
    text = 'on_stop = "keep"\n' + A + B
    first = start(text)
    first.set(kept, on=True)
    first.run(50)
    first.stop()
    assert first.flowing(kept)[0] == 1
    second = start(text, boards=first.boards, state_dir=first.state_dir)
    assert {event.ma[0] for event in second.events[kept]} == {1}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (A + chip("b", 'bus = 2\noutput = "sink"'), "which is on another bus"),
        (A + chip("b", "bus = 1", "cat3626", light=""), "ledd also resets the cat3626"),
        (chip("b", "", "eup3651", light="") + A, "ledd also resets the eup3651"),
        (A + LED_ON_THE_LINE, "already used"),
        (A + chip("b", SINK + "address = 0x70"), "every such chip answers"),
        (chip("b", SINK + "address = 0x70") + A, "every such chip answers"),
        (A + chip("b", SINK + "address = 0x82"), "8-bit address"),
        (A + chip("b", SINK + "adress = 0x41"), "adress"),
    ],
)
def test_one_mistake_gives_one_message_with_its_cause(text, cause):
    with pytest.raises(ConfigError) as refusal:
        load(text)
    (problem,) = refusal.value.problems
    assert cause in str(problem)
