"""Frames from another program, through the real memory and drivers, on the simulated clock."""

import os
import random
import weakref
from itertools import pairwise

import pytest

from ledd.lights.look import parse_look
from ledd_common.errors import InvalidArgs, LimitExceeded, NotOwner
from ledd_common.frames import FrameMemory
from support.boards import cat, luminance, pca, six_lights, strip, xrp
from support.strips import StripBoard
from support.virtual import MS, Virtual

RED, DARK, WHITE = (255, 0, 0), (0, 0, 0), (255, 255, 255)
TWO_ROWS = """
chip.c = { driver = "ws2812", spi = "0.0", pixels = 40 }
light.l = { chip = "c", pixels = "0-35" }
light.other = { chip = "c", pixels = "36-39" }
"""


def show_frames(board, claim, first, caller="a"):
    memory, (our_end, ledds_end) = FrameMemory.starting_with(first), os.pipe()
    weakref.finalize(board, memory.close)
    with os.fdopen(our_end), os.fdopen(ledds_end, "w"):
        board.controller.show_frames(claim.id, caller, *memory.descriptors, ledds_end)
    return memory


class Sender:
    def __init__(self, board, target, first, **look):
        self.board = board
        self.claim = board.claim(target, **look)
        self.memory = show_frames(board, self.claim, joined(first))
        board.run(20)

    def show(self, pixels):
        self.memory.write(joined(pixels))
        for bus in self.board.buses.values():
            bus.take_frames()
        self.board.run(20)

    def update(self, **look):
        with self.board.controller.change() as model:
            model.update(self.claim.id, "a", parse_look(look))
        self.board.run(20)


def joined(pixels):
    return bytes(code for pixel in pixels for code in pixel)


def noise(dice, count):
    return [tuple(dice.randbytes(3)) for _ in range(count)]


@pytest.mark.parametrize("driver", ["ws2812", "apa102"])
def test_bytes_are_levels_whatever_the_base_state(driver):
    board, dice = StripBoard(strip(driver, pixels=8)), random.Random(1)
    board.set("l", color="teal", brightness=20, pattern="blink", fill=50)
    sender = Sender(board, "l", [RED] * 8)
    assert board.picture == [RED] * 8
    for _ in range(5):
        sender.show(pixels := noise(dice, 8))
        assert board.picture == pixels


def test_dimmers_balance_and_the_claims_own_brightness_scale_a_frame():
    board = StripBoard(strip(pixels=1, light="balance = [1, 0.5, 1]"))
    sender = Sender(board, "l", [(200, 200, 100)], brightness=80)
    share = luminance(80)
    assert board.picture[0] == pytest.approx((200 * share, 100 * share, 100 * share), abs=1)
    board.set("l", dimmer=50)
    board.claim("l", "b", {"priority": 200}, dimmer=80)
    sender.update(brightness=100)
    share = luminance(40)
    assert board.picture[0] == pytest.approx((200 * share, 100 * share, 100 * share), abs=1)
    sender.update(brightness=0)
    sender.show([WHITE])
    assert board.picture == [DARK]


@pytest.mark.parametrize("light", ["", "white_kelvin = 3000"])
def test_a_white_led_takes_its_part_as_it_does_of_a_colour(light):
    board = StripBoard(strip("sk6812", pixels=1, chip='order = "GRBW"', light=light))
    as_a_look = board.show(color="#ffbcbc", brightness=100)  # 0xbc is half of the light
    Sender(board, "l", [(255, 128, 128)])
    assert board.picture[0] == pytest.approx(as_a_look[0], abs=2)
    assert board.picture[0][3] > 100


def test_an_alert_covers_frames_and_the_newest_comes_back():
    board = StripBoard(strip(pixels=2))
    sender = Sender(board, "l", [(1, 2, 3), (4, 5, 6)])
    alert = board.claim("l", "b", {"priority": 200}, color="red", brightness=100)
    sender.show([(9, 8, 7), DARK])
    assert board.picture == [RED] * 2
    assert not any(bus.sources for bus in board.buses.values())
    board.release(alert)
    board.run(20)
    assert board.picture == [(9, 8, 7), DARK]


def test_a_fade_from_frames_starts_from_them():
    board = StripBoard(strip(pixels=2))
    Sender(board, "l", [(0, 0, 200), DARK])
    board.claim("l", "b", {"priority": 200}, color="blue", brightness=100, fade_ms=500)
    pictures = board.record(600)
    assert pictures[0][0][2] >= 195 and pictures[0][1][2] < 10
    assert not any(red or green for picture in pictures for red, green, _ in picture)
    assert pictures[-1] == [(0, 0, 255)] * 2


def test_a_colour_ends_frames_and_so_does_the_holder_of_a_detached_claim():
    board = StripBoard(strip(pixels=1))
    sender = Sender(board, "l", [(1, 2, 3)], terms={"detach": True, "name": "n"})
    sender.update(color="red", brightness=100)
    sender.show([WHITE])
    assert board.picture == [RED]
    show_frames(board, sender.claim, b"abc")
    with board.controller.change() as model:
        model.release_departed("a")
    board.run(20)
    assert board.picture == [RED]


def test_the_budget_holds_in_each_frame_and_no_frame_moves_a_neighbour():
    board, dice = StripBoard(TWO_ROWS), random.Random(2)
    board.set("other", color="white", brightness=100)
    sender = Sender(board, "l", [DARK] * 36)
    neighbour = board.picture[36:]
    assert min(neighbour[0]) > 30
    for pixels in [[WHITE] * 36, *(noise(dice, 36) for _ in range(10)), [RED] + [DARK] * 35]:
        sender.show(pixels)
        assert board.picture[36:] == neighbour
        assert any(board.picture[0])
    assert board.picture[0] == RED  # A frame that fits is not dimmed.
    assert max(sum(joined(picture)) for _, picture in board.frames) * 20 / 255 <= 500


def test_a_group_is_joined_in_order_across_buses_and_other_lights_are_one_pixel():
    text = strip(pixels=2) + cat() + '[group]\nmixed = ["keys", "l", "status"]\n'
    board = StripBoard(text)
    sender = Sender(board, "mixed", [DARK] * 4)
    sender.show([(0, 51, 0), (1, 2, 3), (4, 5, 6), (255, 0, 102)])
    assert board.picture == [(1, 2, 3), (4, 5, 6)]
    full = board.specs["front"].channels[0].full_level
    wanted = [full, 0.2 * full, 0, 0.2 * full, 0.4 * full, 0]
    assert board.mean("front") == pytest.approx(wanted, rel=0.06, abs=0.01)


@pytest.mark.parametrize(("text", "target", "chip"), [(pca(), "l", "c"), (xrp(), "desk", "lamp")])
def test_a_pixel_gives_what_its_colour_would(text, target, chip):
    board = Virtual(text)
    board.set(target, color="#ffbc00", brightness=100)
    as_a_look = board.mean(chip)
    Sender(board, target, [DARK]).show([(255, 128, 0)])
    assert board.mean(chip) == pytest.approx(as_a_look, rel=0.03)


def test_a_row_of_channels_shows_each_pixel():
    board = Virtual(pca(wiring="pixels = [2, 1, 0]"))
    sender = Sender(board, "l", [DARK] * 3)
    for pixels, wanted in (
        ([RED, DARK, (0, 51, 9)], [0.2, 0, 1]),
        ([DARK, WHITE, DARK], [0, 1, 0]),
    ):
        sender.show(pixels)
        assert board.mean("c")[:3] == pytest.approx(wanted, abs=0.002)


def test_a_row_of_coloured_channels_shows_each_pixel():
    board = Virtual(pca(wiring="pixels = [{red=3, green=4, blue=5}, {red=0, green=1, blue=2}]"))
    Sender(board, "l", [DARK] * 2).show([(255, 0, 51), (0, 102, 0)])
    assert board.mean("c")[:6] == pytest.approx([0, 0.4, 0, 1, 0, 0.2], abs=0.002)


def test_frames_leave_a_neighbours_software_pwm_as_it_was():
    board, dice = Virtual(six_lights()), random.Random(3)
    board.set("C2", brightness=30)
    alone = board.mean("c")[5]
    sender, start_ns = Sender(board, "A1", [DARK]), board.now_ns
    for _ in range(30):
        sender.show(noise(dice, 1))
    assert board.mean_between("c", start_ns, board.now_ns)[5] == pytest.approx(alone, rel=0.03)
    starts_ns = [start_ns for start_ns, _ in board.pulses("c", 5, start_ns)]
    assert max(after - before for before, after in pairwise(starts_ns)) < 5.5 * MS


def test_the_newest_frame_outlasts_a_timing_process_and_a_reload():
    board = StripBoard(strip(pixels=2))
    sender = Sender(board, "l", [DARK] * 2)
    sender.show([RED, (4, 5, 6)])
    board.inject("c", "crash")
    board.run(3000)
    assert board.picture == [RED, (4, 5, 6)]
    board.configure(strip(pixels=2, light="balance = [0.2, 1, 1]"))
    sender.show([RED, RED])
    assert board.picture == [(51, 0, 0)] * 2
    board.configure(strip(pixels=3))
    assert not board.model.feedings


def test_sleep_keeps_the_newest_frame_and_waking_shows_those_that_came_since():
    board = StripBoard(strip(pixels=3, light='on_sleep = "keep"'))
    sender = Sender(board, "l", pixels := [RED, DARK, (4, 50, 6)])
    board.suspend()
    board.run(50)
    assert board.picture == pixels
    sender.show([WHITE] * 3)
    board.suspend(False)
    board.run(50)
    assert board.picture == [WHITE] * 3


def test_a_kept_frame_of_one_pixel_does_not_flash_white_on_waking():
    board = Virtual('on_sleep = "keep"\n' + pca("pca9633", "red = 0\ngreen = 1\nblue = 2"))
    Sender(board, "l", [RED])
    first = len(board.events["c"])
    for suspended in (True, False):
        board.suspend(suspended)
        board.run(50)
    assert {tuple(event.ma) for event in board.events["c"][first:]} == {(1, 0, 0, 0)}


def test_refusals_change_nothing():
    board = StripBoard(strip(pixels=2))
    claim = board.claim("l", terms={"name": "open"}, color="red", brightness=100)
    for length in (0, 5, 7):
        with pytest.raises(InvalidArgs, match=f"2 pixels has 6 bytes, not {length}"):
            show_frames(board, claim, bytes(length))
    with pytest.raises(NotOwner):
        show_frames(board, claim, bytes(6), "b")
    for _ in range(64):
        show_frames(board, board.claim("l", terms={"priority": 1}), bytes(6))
    with pytest.raises(LimitExceeded):
        show_frames(board, claim, bytes(6))
    board.run(20)
    assert board.picture == [RED] * 2
    with board.controller.change() as model:
        model.release_departed("a")
