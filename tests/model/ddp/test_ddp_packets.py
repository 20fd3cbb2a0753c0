"""Frames from the packets of each known sender, and from any bytes at all."""

import random

import pytest

from ledd_ddp.cli import build_parser
from ledd_ddp.packets import Assembler, BadPacket
from support.ddp import packet

PLAIN, PUSH = 0x40, 0x41


def frames(packets, pixels=2):
    assembler = Assembler(pixels)
    return [frame for each in packets if (frame := assembler.take(each))]


@pytest.mark.parametrize("kind", [0x0B, 0x8B, 0x01], ids=["LedFx", "Hyperion", "xLights"])
def test_once_a_sender_has_pushed_only_whole_frames_show(kind):
    def halves(frame):
        return [packet(frame[:4], 0, PLAIN, kind), packet(frame[4:], 4, PUSH, kind)]

    assert frames(halves(b"abcdef") + halves(b"ghijkl")) == [b"abcd\0\0", b"abcdef", b"ghijkl"]


def test_a_push_may_come_by_itself_or_with_pixels_past_the_last():
    empty_push, late_push = packet(b"", destination=255), packet(b"xyz", 9)
    packets = [empty_push, packet(b"abcdef", 0, PLAIN), empty_push, empty_push]
    packets += [packet(b"ghijklmno", 0, PLAIN), late_push]
    assert frames(packets) == [b"abcdef", b"ghijkl"]


def test_a_timecode_is_passed_over():
    assert frames([packet(b"TIMEabcdef", flags=0x51, length=6)]) == [b"abcdef"]


@pytest.mark.parametrize("kind", [0x1B, 0x9B])
def test_white_is_added_to_the_colours(kind):
    sent = bytes([1, 2, 3, 10, 250, 0, 0, 10])
    assert frames([packet(sent, kind=kind)]) == [bytes([11, 12, 13, 255, 10, 10])]


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (b"", "cut short"),
        (packet(b"")[:9], "cut short"),
        (packet(b"abc", length=4), "cut short"),
        (packet(b"abc", flags=0x51), "cut short"),
        (packet(b"abc", flags=0x81), "not DDP version 1"),
        *((packet(b"abc", flags=PUSH | flag), "not pixels") for flag in (2, 4, 8)),
        *((packet(b"{}", destination=each), "not pixels") for each in (246, 250, 251)),
        (packet(b"abc", 6), "past the last pixel"),
        (packet(b"abc", 2**32 - 1), "past the last pixel"),
    ],
)
def test_a_bad_packet_is_refused_with_its_cause(bad, cause):
    with pytest.raises(BadPacket, match=cause):
        Assembler(2).take(bad)


def test_any_bytes_give_a_whole_frame_or_nothing_and_a_refusal_changes_nothing():
    dice, causes, shown = random.Random(4048), set(), 0
    fuzzed, spared = Assembler(7), Assembler(7)
    for _ in range(20_000):
        data, kind = dice.randbytes(dice.randrange(40)), dice.choice([0x0B, 0x1B])
        each = bytearray(packet(data, dice.randrange(32), dice.choice([PLAIN, PUSH]), kind))
        for _ in range(dice.randrange(3)):
            each[dice.randrange(10)] = dice.randrange(256)
        each = bytes(each[: dice.choice([None, None, dice.randrange(50)])])
        try:
            frame = fuzzed.take(each)
        except BadPacket as error:
            causes.add(str(error))
        else:
            assert frame == spared.take(each)
            assert frame is None or len(frame) == 21
            shown += frame is not None
    assert len(causes) == 4 and shown > 1000
    assert fuzzed.take(packet(whole := dice.randbytes(21))) == whole


def test_it_listens_on_loopback_beneath_other_claims_unless_told_otherwise(capsys):
    args = build_parser().parse_args(["tv"])
    assert (args.listen, args.priority) == (("127.0.0.1", 4048), 50)
    assert build_parser().parse_args(["--listen", "[::1]:1", "tv"]).listen == ("::1", 1)
    for wrong in ("--listen=4048", "--listen=:4048", "--listen=a:65536", "--priority=256"):
        with pytest.raises(SystemExit):
            build_parser().parse_args([wrong, "tv"])
        assert wrong.partition("=")[0] in capsys.readouterr().err.splitlines()[-1]
