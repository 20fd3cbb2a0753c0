"""Two like chips at the same levels: ledd drives one itself, and Linux's own driver the other."""

import kernel
import pytest
import sysfs
from guest import run, until

PCA963X = {"pca9632": 4, "pca9633": 4, "pca9634": 8, "pca9635": 16}
CHANNELS = PCA963X | {"tlc59108": 8, "tlc59116": 16}
SLEEP = 0x10


def pair(number, ours, theirs):
    return (
        f'[light.ours{number}]\nchip = "ours"\nchannels = [{ours}]\n'
        f'[light.theirs{number}]\nchip = "theirs"\nchannels = [{theirs}]\n'
    )


def set_pair(number, brightness):
    """Returns the share of the light that CIE 1976 gives for that L*."""
    run(f"ledctl set ours{number} theirs{number} --brightness {brightness} --wait")
    return ((brightness + 16) / 116) ** 3 if brightness > 8 else brightness / 903.3


def test_pca9685(configure):
    sysfs.reset_pwm_chip()
    configure(
        '[chip.ours]\ndriver = "pca9685"\nbus = "SMBus stub driver"\noutput = "source"\n'
        f'pwm_hz = 1000\n[chip.theirs]\ndriver = "pwm"\npwmchip = "{sysfs.pwm_device()}"\n'
        f"pwm_hz = 1000\n{pair(0, 0, 0)}{pair(15, 15, 15)}"
    )
    for channel, brightness in [(0, 100), (15, 3), (0, 57), (15, 99), (0, 0)]:
        share = set_pair(channel, brightness)
        ours, theirs = kernel.pca9685_duty(0x40, channel), sysfs.pwm_duty(channel)
        # Linux rounds up, and ledd to the nearest count.
        slack = 0 if share in (0, 1) else 1 / 4096
        assert ours == pytest.approx(theirs, abs=slack)
        assert ours == pytest.approx(share, abs=slack)

    # MODE1's SLEEP, EXTCLK and ALLCALL; MODE2; the prescaler.
    for number, mask in [(0x00, 0x51), (0x01, 0xFF), (0xFE, 0xFF)]:
        assert kernel.register(0x40, number) & mask == kernel.register(0x41, number) & mask


class Registers:
    """From the traffic, since i2c-stub takes the auto-increment flag for an address bit."""

    def __init__(self, trace, address, channels):
        self.registers = {}
        self.channels = channels
        for first, *data in trace.frames(address):
            assert first >> 5 == 0b100 or len(data) == 1
            self.registers |= dict(enumerate(data, start=first & 0x1F))

    def duty(self, channel):
        ledout = self.registers[2 + self.channels + 2 + channel // 4]
        mode = ledout >> 2 * (channel % 4) & 3
        return self.registers[2 + channel] / 256 if mode == 2 else {0: 0, 1: 1}[mode]


@pytest.fixture
def their_chip(part, trace):
    bus = kernel.adapter().name[4:]
    run(f"modprobe board-i2c-leds chip={part} bus={bus} address=0x63 channels={CHANNELS[part]}")
    run("modprobe -a leds-pca963x leds-tlc591xx && udevadm settle")
    yield
    run("modprobe -r board-i2c-leds")


@pytest.mark.parametrize("part", PCA963X)
def test_pca963x(part, their_chip, configure, trace):
    last = CHANNELS[part] - 1
    configure(
        f'[chip.ours]\ndriver = "{part}"\nbus = "SMBus stub driver"\naddress = 0x62\n'
        'output = "sink"\n[chip.theirs]\ndriver = "sysfs"\n'
        + "".join(pair(channel, channel, f'"pca963x:theirs:{channel}"') for channel in (0, last))
    )

    def chips():
        return [Registers(trace, address, CHANNELS[part]) for address in (0x62, 0x63)]

    for channel, brightness in [(0, 100), (last, 76), (0, 20), (last, 0)]:
        share = set_pair(channel, brightness)
        ours, theirs = chips()
        # Linux has 255 steps for the chip's 256.
        slack = 0 if share in (0, 1) else 1 / 256
        assert ours.duty(channel) == pytest.approx(theirs.duty(channel), abs=slack)
        assert ours.duty(channel) == pytest.approx(share, abs=slack)
        assert [chip.registers[0] & SLEEP for chip in (ours, theirs)] == [0, 0]
    # MODE2's INVRT.
    assert ours.registers[1] & 0x10 == theirs.registers[1] & 0x10

    set_pair(0, 0)
    until(lambda: all(chip.registers[0] & SLEEP for chip in chips()))


@pytest.mark.parametrize(("part", "address"), [("tlc59108", 0x40), ("tlc59116", 0x62)])
def test_tlc591xx(part, address, their_chip, configure, trace):
    last = CHANNELS[part] - 1
    configure(
        f'[chip.ours]\ndriver = "{part}"\nbus = "SMBus stub driver"\naddress = {address:#x}\n'
        '[chip.theirs]\ndriver = "sysfs"\n'
        + "".join(pair(n, f'"OUT{n}"', f'"theirs:{n}"') for n in (0, last))
    )
    for channel, brightness in [(0, 100), (last, 76), (0, 20), (last, 100), (last, 0)]:
        share = set_pair(channel, brightness)
        ours, theirs = (Registers(trace, chip, CHANNELS[part]) for chip in (address, 0x63))
        assert ours.duty(channel) == theirs.duty(channel) == round(share * 256) / 256
        for mode in (0, 1):
            assert ours.registers[mode] == theirs.registers[mode]

    # Linux leaves the oscillator running.
    set_pair(0, 0)
    until(lambda: Registers(trace, address, CHANNELS[part]).registers[0] & SLEEP)
