"""The PCA9685 and PCA963x drivers, against their models."""

import pytest

from ledd.sim.ports import SimI2cPort
from support.boards import luminance, pca, wired, xrp
from support.virtual import Virtual

STEPS = {"pca9685": 4096, "pca9632": 256, "pca9633": 256, "pca9634": 256, "pca9635": 256}
every_part = pytest.mark.parametrize("part", STEPS)
both_families = pytest.mark.parametrize("part", ["pca9685", "pca9635"])
both_outputs = pytest.mark.parametrize("output", ["sink", "source"])


def carrier_hz(chip):
    return round(25e6 / 4096 / (chip.registers[0xFE] + 1))


def lit(text, **look):
    board = Virtual(text)
    board.set("l", **{"brightness": 100} | look)
    board.run(20)
    return board, board.socket("c").model


@every_part
@both_outputs
def test_levels_are_the_nearest_step_up_to_fully_on(part, output):
    board, chip = lit(pca(part, "channels = 'LED2'", output))
    for brightness in (100, 99, 50, 0, 10, 100, 0.5, 0):
        board.set("l", brightness=brightness)
        steps = max(round(luminance(brightness) * STEPS[part]), brightness > 0)
        shares = board.mean("c", settle_ms=5)
        assert (shares.pop(2), any(shares)) == (pytest.approx(steps / STEPS[part]), False)
        assert chip.asleep == (brightness == 0)


def test_the_registers_are_those_that_linux_writes():
    """Recorded from pwm-pca9685 and leds-pca963x of Linux 6.1."""
    quarter, half = 57.0754, 76.0693
    _, chip = lit(pca(wiring="channels = 1", chip="pwm_hz = 1000"), brightness=quarter)
    assert [chip.registers[n] for n in (0x0A, 0x0B, 0x0C, 0x0D, 0xFE)] == [0, 0, 0, 4, 5]
    board, chip = lit(pca("pca9633", "channels = 0"), brightness=half)
    assert [chip.registers[n] for n in (0x00, 0x02, 0x08)] == [0, 0x80, 2]
    for brightness, registers in ((100, [0, 1]), (0, [0x10, 0])):
        board.set("l", brightness=brightness)
        board.run(5)
        assert [chip.registers[0x00], chip.registers[0x08]] == registers


@pytest.mark.parametrize(("key", "hz"), [("", 1526), ("pwm_hz = 200", 197), ("pwm_hz = 24", 24)])
def test_the_frequency_is_set_at_start_and_by_a_reload(key, hz):
    assert carrier_hz(lit(pca(chip=key))[1]) == hz
    board, chip = lit(pca(chip="pwm_hz = 500"))
    board.configure(pca(chip=key))
    assert (board.mean("c")[:3], carrier_hz(chip)) == ([1, 1, 1], hz)


@every_part
@pytest.mark.parametrize(
    ("output", "key", "totem_pole"),
    [("sink", "", 0), ("source", "", 4), ("sink", "open_drain = false", 4)],
)
def test_the_first_write_darkens_it_and_nothing_flashes(part, output, key, totem_pole):
    board = Virtual(pca(part, output=output, chip=key))
    board.run(100)
    board.set("l", color="red", brightness=30)
    board.run(100)
    for event in board.events["c"]:
        assert event.ma[0] < 0.07
        assert not any(event.ma[1:])
    assert board.socket("c").model.registers[1] & 4 == totem_pole


@both_families
@pytest.mark.parametrize(("fault", "channels"), [("none", (15, 0, 7)), ("smbus-only", (6, 8, 7))])
def test_a_colour_changes_in_one_transfer(part, fault, channels):
    board, _ = lit(pca(part, wired(*channels)))
    board.inject("c", fault)
    for colour in ("teal", "red", "orange", "white"):
        since_ns = board.now_ns
        board.set("l", color=colour)
        board.run(10)
        assert len(board.writes("c", since_ns)) == 1


@both_families
@pytest.mark.parametrize("longest", [33, 3])
def test_an_smbus_adapter_gets_frames_that_it_can_send_and_no_flash(part, longest, monkeypatch):
    monkeypatch.setattr(SimI2cPort, "longest_frame", lambda port: longest)
    board = Virtual(pca(part, ""))
    before = 0
    for brightness in (30, 100, 29, 0, 100, 0, 31):
        since = len(board.events["c"])
        board.set("l", brightness=brightness)
        now = luminance(brightness)
        assert board.mean("c") == pytest.approx([now] * 16, abs=0.002)
        assert max(max(e.ma) for e in board.events["c"][since:]) <= max(before, now) + 0.002
        before = now


@every_part
@both_outputs
def test_a_brown_out_is_mended_lit_or_dark(part, output):
    board, _ = lit(pca(part, output=output), color="red")
    board.inject("c", "brownout")
    board.run(5100)
    assert (board.flowing("c")[:4], board.health["c"].resets) == ([1, 0, 0, 0], 1)
    for wait_ms in (5100, 0):
        board.set("l", on=False)
        board.run(100)
        board.inject("c", "brownout")
        board.run(wait_ms)
        assert not (wait_ms and any(board.flowing("c")))
        board.set("l", on=True)
        board.run(10)
        assert board.flowing("c")[:4] == [1, 0, 0, 0]


@both_families
@both_outputs
@pytest.mark.parametrize("brightness", [0, 100])
def test_a_brown_out_just_before_the_stop_leaves_it_dark(part, output, brightness):
    board, _ = lit(pca(part, output=output), brightness=brightness)
    board.inject("c", "brownout")
    board.stop()
    assert not any(board.flowing("c"))


@both_families
def test_read_back_finds_one_wrong_register_and_no_other_fault(part):
    board, chip = lit(pca(part, chip='read_back = "100ms"'), pattern="rainbow")
    board.run(1000)
    assert board.health["c"].resets == 0
    board.set("l", pattern="none", brightness=50)
    right = board.mean("c")
    chip.registers[0x09 if part == "pca9685" else 0x02] ^= 0x08
    assert board.flowing("c") != right
    board.run(200)
    assert board.flowing("c") == right


@both_families
@both_outputs
def test_oe_darkens_a_chip_that_does_not_answer(part, output):
    board, _ = lit(pca(part, output=output, chip='enable = "GPIO4"'))
    board.inject("c", "nak")
    board.set("l", brightness=50)
    board.run(10)
    assert (board.health["c"].state, any(board.flowing("c"))) == ("fault", False)
    board.inject("c", "none")
    board.run(2000)
    assert board.flowing("c")[0] == pytest.approx(luminance(50), rel=0.01)


@both_families
def test_a_restart_or_a_reload_does_not_blink(part):
    text = 'on_stop = "keep"\n' + pca(part, chip='enable = "GPIO4"')
    board, _ = lit(text, brightness=60)
    level = board.flowing("c")[0]
    board.stop()
    board = Virtual(text, boards=board.boards, state_dir=board.state_dir)
    board.run(50)
    board.configure(text + '[light.m]\nchip = "c"\nchannels = 3')
    board.run(50)
    assert {event.ma[0] for event in board.events["c"]} == {level}


@both_families
@both_outputs
@pytest.mark.parametrize("order", [1, -1])
def test_it_leaves_0x70_before_an_xrp7620_is_spoken_to(part, output, order):
    board = Virtual("".join([pca(part, output=output), xrp()][::order]))
    chip = board.socket("c").model
    overheard = []

    def overhear(address, frame, time_ns, hear=chip.overhear):
        if address == 0x70 and chip.registers[0x00] & 1:  # ALLCALL
            overheard.append(frame)
        hear(address, frame, time_ns)

    chip.overhear = overhear
    (note,) = board.config.notes
    assert 'chip "c" also answers at 0x70, where chip "lamp" is' in note
    board.set("desk", brightness=10)
    board.run(100)
    board.suspend()
    board.run(100)
    board.inject("c", "brownout")
    board.suspend(False)
    board.run(100)
    assert not overheard
    board.inject("c", "brownout")
    board.run(5200)
    assert overheard
    overheard.clear()
    board.run(100)
    assert (overheard, any(board.flowing("c"))) == ([], False)
