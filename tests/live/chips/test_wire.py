"""The real daemon, smbus2 and gpiod, decoded from the wire. Timing is judged only coarsely."""

import itertools
import time

import pytest
from pytest import approx

from support import wire
from support.boards import cat, eup, luminance, ncp, pins, xrp
from support.live import eventually

A1, A2, B1, B2, C1, C2 = range(6)
PAIR_B = """
chip.c = { driver = "w5626", bus = 1 }
light.b = { chip = "c", channels = ["B1", "B2"], max_ma = 32 }
"""


def frames(live, address=0x66, since_ns=0):
    return [frame.data.hex() for frame in wire.writes(live.events(since_ns), address)]


def settles_at(live, expected, decode=wire.cat3626, rel=0.05, margin=0.010):
    def check():
        assert live.mean(decode) == approx(expected, rel=rel, abs=margin)

    eventually(check, 60)


def test_all_64_rows_of_the_current_table(live):
    live.start(PAIR_B)
    for code in range(64):
        live.set("b", current_ma=0.5 + code / 2)
        assert [f for f in frames(live) if f.startswith("01")][-1] == f"01{code:02x}"
        assert live.flowing() == [0, 0, 0.5 + code / 2, 0.5 + code / 2, 0, 0]


def test_the_datasheets_example_of_20_ma_on_pair_b(live):
    live.start(PAIR_B).ctl("set", "b", "--current", "20mA", "--wait")
    assert frames(live) == ["0300", "0000", "0127", "0200", "030c"]


@pytest.mark.parametrize("hz", ["100000", "400000"])
def test_hybrid_follows_the_law_within_max_ma(live, hz):
    live.start(cat(keys="max_ma = 15"), WIRETAP_I2C_HZ=hz)
    for brightness in (3, 6, 12, 21, 30, 42, 65, 100, 0.01):
        live.set("keys", brightness=brightness)
        ma = 15 * luminance(brightness)
        settles_at(live, [0, ma, 0, ma, 0, 0], margin=0.015 if brightness < 3 else 0.010)
        assert live.mean()[A2] > 0
    for look in ({"color": "white"}, {"on": False}, {"color": "red", "fade_ms": 50}):
        for keys_on in (False, True):
            live.set("keys", on=keys_on, brightness=100)
            live.set("status", **look)
    history = wire.cat3626(live.events())
    assert [max(ma[channel] for _, ma in history) for channel in (A1, A2, B2)] == [20, 15, 15]


def test_pwm_mode_dims_a_colour_by_regen_alone(live):
    live.start(cat('dimming = "pwm"')).set("status", color="#ffbc89")
    since_ns = time.monotonic_ns()
    live.set("status", brightness=60)
    settles_at(live, [ma * luminance(60) for ma in (20, 0, 10, 0, 5, 0)])
    assert set(frames(live, since_ns=since_ns)) == {"0315", "0300"}


def test_two_lights_on_one_pair(live):
    live.start(cat()).set("status", color="red", brightness=76.07)
    live.set("keys", brightness=37.84)
    settles_at(live, [10, 2, 0, 2, 0, 0])


def test_a_scene_fades_in_with_no_flash_and_no_idle_write(live):
    live.start(cat() + '[scene.s]\nfade = "1s"\nlights.keys = { brightness = 100 }')
    assert wire.line(live.events(), 17)[-1][1] == [0]
    assert not frames(live)
    before_ns = time.monotonic_ns()
    live.ctl("scene", "s", "--wait")
    history = [(t, ma[A2]) for t, ma in wire.cat3626(live.events()) if ma[A2]]
    levels = [ma for _, ma in history]
    peaks = itertools.accumulate(levels, max)
    assert all(ma >= peak - 0.5 for ma, peak in zip(levels, peaks, strict=True))
    assert (history[-1][1], history[-1][0] - before_ns > 0.98e9) == (20, True)
    for register in ("00", "01", "02", "03"):
        values = [frame for frame in frames(live) if frame.startswith(register)]
        assert all(a != b for a, b in itertools.pairwise(values))
    live.ctl("off", "all", "--wait")
    eventually(lambda: wire.line(live.events(), 17)[-1][1] == [0])


def test_ncp5623_gets_single_bytes_and_is_never_read(live):
    live.start(ncp(light="max_ma = 30").replace("5623a", "5623c")).set("logo", color="red")
    live.set("logo", on=False)
    assert [(e.address, e.kind, e.data.hex()) for e in live.events()] == [
        (0x39, "W", byte) for byte in ("00", "60", "80", "5f", "e0", "3e", "00")
    ]


@pytest.mark.parametrize("smbus_only", [False, True])
def test_xrp7620(live, smbus_only):
    if smbus_only:
        (live.tap / "smbus-only-1").touch()
    live.start(xrp('read_back = "100ms"')).set("desk", color="#ff8989")
    time.sleep(0.4)
    written = frames(live, 0x70)
    assert written[:3] == ["00", "c078000028", "e4"]
    assert set(written[3:]) == ({"e478000028"} if smbus_only else set())  # in place of each read
    assert {len(e.data) for e in live.events() if e.kind == "R"} == (set() if smbus_only else {5})
    assert live.chip("lamp")["state"] == "ok"


def test_xrp7620_flags_reach_status_and_the_log(live):
    live.start(xrp('read_back = "100ms"')).set("desk", on=True)
    (live.tap / "chip-1-70").write_bytes(bytes.fromhex("e3000000a0"))
    eventually(lambda: live.chip("lamp")["warnings"] == ["over-temperature", "under-voltage"])
    assert "lamp: it reports over-temperature" in live.ctl("status")
    assert live.log().count("reports under-voltage") == 1


def test_eup3651_reaches_all_16_steps(live):
    live.start(eup(light="max_ma = 25"))
    for edges in range(1, 17):
        ma = 25 - (edges - 1) * 4 / 3
        live.set("backlight", current_ma=ma)
        eventually(lambda ma=ma: wire.eup3651(live.events()) == approx(ma))
    live.set("backlight", on=False)
    assert wire.eup3651(live.events()) == 0


@pytest.mark.parametrize("every", ["5", "23", "50"])
def test_eup3651_never_ends_on_a_wrong_level_without_saying_so(live, every):
    live.start(eup(light="max_ma = 25"), WIRETAP_STALL_EVERY=every)
    outcomes = set()
    for ma in (5, 21, 9, 17, 5, 13):
        live.set("backlight", current_ma=ma)

        def check(ma=ma):
            state, level = live.chip("panel")["state"], wire.eup3651(live.events())
            assert (state, level) in (("ok", approx(ma)), ("fault", 0))
            outcomes.add(state)

        eventually(check)
    assert ("ok" if every == "50" else "fault") in outcomes


def test_plain_lines_by_label_and_name(live):
    live.start(
        pins(light="active_low = true").replace("gpiochip0", "wiretap").replace("[4]", '"GPIO4"')
    )
    live.set("power", on=True)
    time.sleep(0.1)
    assert [level for _, level in wire.line(live.events(), 4)] == [[1], [0]]
    live.set("power", brightness=57.08)
    settles_at(live, [0.75], lambda events: wire.line(events, 4))


def test_the_budget_shows_in_status(live):
    live.start(cat("budget_ma = 30")).set("status", color="white")
    assert live.flowing() == [10, 0, 10, 0, 10, 0]
    assert "over budget, so dimmed to 50%" in live.ctl("status")
