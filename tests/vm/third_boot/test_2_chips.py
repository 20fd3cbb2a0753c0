"""Each chip's traffic, as the kernel traced it, against its datasheet."""

import time
from itertools import pairwise

import kernel
from guest import chip, journal, run, unit, until


def test_cat3626_sets_the_current_before_it_enables_the_channel(trace):
    run("ledctl set status --current 3mA --wait && ledctl set status --brightness 0 --wait")
    trace.clear()
    run("ledctl set status --brightness 100 --wait")
    frames = trace.frames(0x66)
    # Pair B at (0x27 + 1) × 0.5 mA, then B1's bit of RegEn.
    assert frames.index(b"\x01\x27") < frames.index(b"\x03\x04")
    assert kernel.level(0) == 1

    trace.clear()
    time.sleep(2)
    assert trace.frames(0x66) == []


def test_cat3626_is_written_only_once_its_enable_line_is_high(trace):
    run("ledctl set status --brightness 100 --wait && systemctl stop ledd")
    assert kernel.level(0) == 0
    trace.clear()
    run("systemctl start ledd")
    until(lambda: b"\x03\x04" in trace.frames(0x66))
    rise = next(seconds for seconds, level in trace.edges(0) if level)
    first_write = next(event for event in trace.events() if "a=066" in event)
    assert rise < float(first_write.partition(": ")[0].split()[-1])
    assert {frame[0] for frame in trace.frames(0x66)} == {0, 1, 2, 3}


def test_w5626_pwm_toggles_one_bit_of_regen(trace):
    run("ledctl set night --brightness 76 --wait")
    trace.clear()
    until(lambda: len(trace.frames(0x67)) >= 50)
    frames = trace.frames(0x67)
    assert set(frames) == {b"\x03\x20", b"\x03\x00"}
    assert all(first != second for first, second in pairwise(frames))


def test_ncp5623_gets_single_command_bytes_and_is_never_read(trace):
    run("ledctl set badge --color lime --brightness 100 --wait")
    frames = trace.frames(0x38)
    assert {len(frame) for frame in frames} == {1}
    last = {frame[0] >> 5: frame[0] & 0x1F for frame in frames}
    # (1440 / 48 kΩ) / (31 − 29) = 15 mA; step 30 would pass max_ma.
    assert last[0b001] == 29
    assert (last.get(0b010, 0), last[0b011], last.get(0b100, 0)) == (0, 31, 0)
    assert trace.reads(0x38) == []


def test_xrp7620_works_on_an_adapter_that_cannot_read_it(trace):
    run("ledctl set meter --current 12mA --wait")
    frames = trace.frames(0x70)
    assert {len(frame) for frame in frames} <= {1, 5}
    # LED2's byte is 24 × 0.5 mA, shifted by two. Status: active, and LED2's enable bit.
    assert [frame for frame in frames if len(frame) == 5][-1][2] == 24 << 2
    assert frames[-1][0] == 0b1100_1000
    # An SMBus register read would overwrite the status.
    assert trace.reads(0x70) == []
    assert chip("bar")["state"] == "ok"


def test_an_active_low_gpio_led(trace):
    assert kernel.level(4) == 1
    run("ledctl set power --brightness 100 --wait")
    assert kernel.level(4) == 0
    run("ledctl set power --brightness 0 --wait")
    assert [level for _, level in trace.edges(4)] == [0, 1]


def test_eup3651_gets_a_valid_burst_or_is_reported_and_left_off(extra_config, trace):
    extra_config.write_text(
        '[chip.panel]\ndriver = "eup3651"\nenable = { chip = "board", line = 1 }\n'
        '[light.backlight]\nchip = "panel"\nmax_ma = 25\n'
    )
    run("systemctl reload ledd")
    run("ledctl set backlight --current 21mA --wait", check=False)
    edges = until(lambda: trace.edges(1))
    state = chip("panel")["state"]
    print(f"the EUP3651 is {state}")
    if state == "fault":
        # Emulation can be too slow for phases of 100 µs. The daemon tries again now and then.
        assert chip("panel")["error"]
        until(lambda: kernel.level(1) == 0)
        return
    assert (state, kernel.level(1)) == ("ok", 1)
    edges = trace.edges(1)
    # 25 − (4 − 1) × 4/3 mA is four falling edges, each followed by a rise.
    burst = edges[-8:]
    assert [level for _, level in burst] == [0, 1] * 4
    assert max(after - before for (before, _), (after, _) in pairwise(burst)) <= 100e-6
    # No fifth: before them the line either woke the chip or was high between two bursts.
    fell, rose, start = (seconds for seconds, _ in [(0, 0), *edges][-10:-7])
    assert rose - fell >= 1.5e-3 or start - rose > 500e-6


def test_an_absent_chip_is_logged_with_fields_and_restarts_nothing(extra_config, override):
    extra_config.write_text(
        '[chip.ghost]\ndriver = "cat3626"\nbus = "SMBus stub driver"\naddress = 0x65\n'
        '[light.haunt]\nchip = "ghost"\n'
    )
    override("WatchdogSec=15")
    run("systemctl restart ledd")
    pid = unit("MainPID")
    until(lambda: chip("ghost")["state"] == "fault")
    assert "0x65" in chip("ghost")["error"]
    assert journal("LEDD_CHIP=ghost")
    assert journal("LEDD_LIGHT=haunt")

    time.sleep(20)
    assert unit("MainPID") == pid
    run("ledctl set status --brightness 100 --wait")
    assert kernel.register(0x66, 3) == 0b000100


def test_an_address_that_a_kernel_driver_holds_is_reported_not_forced(extra_config, trace):
    extra_config.write_text(
        '[chip.held]\ndriver = "ncp5623c"\nbus = "SMBus stub driver"\nrref_ohms = 48000\n'
        '[light.theirs]\nchip = "held"\n'
    )
    (kernel.adapter() / "new_device").write_text("dummy 0x39")
    try:
        run("systemctl reload ledd")
        until(lambda: chip("held")["state"] == "fault")
        assert "driver" in chip("held")["error"]
        assert trace.frames(0x39) == []
    finally:
        (kernel.adapter() / "delete_device").write_text("0x39")
    until(lambda: chip("held")["state"] == "ok")
    assert trace.frames(0x39)
