"""Records the currents on the chip models around one request.

It also records a twin: a second board with the same history, which does not get the request.
"""

from collections import namedtuple
from functools import lru_cache

from ledd.api import reports
from ledd.lights.catalogue import Scene
from ledd.lights.look import parse_look
from support.boards import lightness, luminance
from support.virtual import MS, Virtual

WINDOW_MS = 40
WINDOWS = 32
DELAY_MS = 8  # for a request to reach the wire

PATTERNS = """
[pattern.sunrise]
steps = [
    { color = "red", brightness = 10, fade = "1s" },
    { color = "white", brightness = 100, fade = "1s" },
]
"""

# `step` is the datasheet's resolution as a share of full, where software does not fill it in.
# A chip that `acts_alone` changes its current between two writes, so it is sampled mid-window.
Rig = namedtuple("Rig", "config step acts_alone", defaults=[False])


def linear(code):
    """sRGB, by IEC 61966-2-1."""
    values = [byte / 255 for byte in bytes.fromhex(code[1:])]
    return [v / 12.92 if v <= 0.04045 else ((v + 0.055) / 1.055) ** 2.4 for v in values]


# CIE 1931 x and y of black bodies.
PLANCKIAN = {2700: (0.4599, 0.4106), 3000: (0.4369, 0.4041), 5000: (0.3451, 0.3516)}
PLANCKIAN[6500] = (0.3135, 0.3237)
XYZ_TO_SRGB = ((3.2406, -1.5372, -0.4986), (-0.9689, 1.8758, 0.0415), (0.0557, -0.2040, 1.0570))


@lru_cache
def white_led(kelvin):
    """In linear sRGB, with its strongest primary at 1. With no temperature it is sRGB's white."""
    if not kelvin:
        return [1, 1, 1]
    x, y = PLANCKIAN[kelvin]
    rgb = [a * x + b * y + c * (1 - x - y) for a, b, c in XYZ_TO_SRGB]
    return [each / max(rgb) for each in rgb]


def mixed(wiring, shares):
    """The red, green and blue that a light gives, whose channels are those and then whites.

    As docs/config.md has it, warm and cold are equally bright, and one full channel of white is as
    strong as a full primary.
    """
    white = [0, 0, 0]
    for channel, share in zip(wiring[3:], shares[3:], strict=True):
        led = white_led(channel.kelvin)
        brightness = 0.2126 * led[0] + 0.7152 * led[1] + 0.0722 * led[2]
        white = [each + share * part / brightness for each, part in zip(white, led, strict=True)]
    scale = sum(shares[3:]) / (max(white) or 1)
    return [share + each * scale for share, each in zip(shares[:3], white, strict=True)]


class Glimpse:
    """One light during one window. `told` is what Sample said at its start, middle and end."""

    def __init__(self, light, channels, told):
        self.channels = channels  # as shares of full
        self.told = told
        self.coloured = light.kind in ("rgb", "rgbw", "rgbww")
        if self.coloured:
            self.primaries = mixed(light.wiring, channels)
        else:
            self.primaries = [sum(channels)] if light.kind == "tunable-white" else channels
        self.peak = max(self.primaries)
        # A dark colour takes less current at the same brightness.
        tints = [1 if len(self.primaries) == 1 else max(linear(each["hex"])) for each in told]
        self.told_peaks = [luminance(e["brightness"]) * t for e, t in zip(told, tints, strict=True)]
        clear = min(tints) > 0.3 and max(tints) < 1.1 * min(tints)
        edge = abs(told[0]["brightness"] - told[2]["brightness"]) > 15
        self.level = lightness(self.peak / tints[1]) if clear and not edge else None

    @property
    def hue(self):
        return [share / self.peak for share in self.primaries]

    def __repr__(self):
        return f"<{' '.join(f'{share:.4f}' for share in self.channels)}>"


def _glimpses(rig, board):
    start_ns, lights, told, flowing = board.now_ns, board.config.catalogue.lights, [], []
    for ms in (0, WINDOW_MS / 2, WINDOW_MS / 2):
        board.run(ms)
        told.append({n: reports.sample(board.controller, n, board.now_ns) for n in lights})
        flowing.append({chip: board.flowing(chip) for chip in board.specs if rig.acts_alone})
    end_ns, means = start_ns + WINDOW_MS * MS, {}
    for chip, spec in board.specs.items():
        levels = flowing[1].get(chip) or board.mean_between(chip, start_ns, end_ns)
        means |= zip(spec.channels, levels, strict=True)
    found = {}
    for name, light in lights.items():
        shares = [means[channel] / channel.full_level for channel in light.wiring]
        found[name] = Glimpse(light, shares, [each[name] for each in told])
    return found


def send(board, route, look):
    if route == "set":
        board.set("all", **look)
    elif route == "claim":
        board.claim("all", **look)
    elif route == "toggle":
        board.model.toggle("all", look.get("fade_ms"))
    else:
        looks = dict.fromkeys(board.config.catalogue.lights, parse_look(look))
        board.model.activate("scene", Scene(looks), None)
    board.commit()


def _record(rig, history, request=None):
    """Play a history, which is a list of looks, each with the milliseconds until the next."""
    board = Virtual(rig.config + PATTERNS)
    board.run(100)
    for index, (look, ms) in enumerate(history, 1):
        send(board, "claim" if "terms" in look else "set", look)
        # The last wait ends with the window that is recorded before the request.
        board.run(ms - WINDOW_MS if index == len(history) else ms)
    before = _glimpses(rig, board)
    if request:
        send(board, *request)
    states = {name: board.model.shown(name).state for name in before}
    board.run(DELAY_MS)
    after = [_glimpses(rig, board) for _ in range(WINDOWS)]
    return {n: (before[n], states[n], [each[n] for each in after]) for n in before}


@lru_cache(maxsize=64)
def _undisturbed(rig, history):
    return _record(rig, [(dict(look), ms) for look, ms in history])


# `before` is a glimpse, `after` and `twin` are lists of them, `was` and `state` are as reported.
Case = namedtuple("Case", "light step route look history before was twin state after")


def watch(rig, history, route, look):
    """A case for each light of the rig."""
    frozen = tuple((_Hashable(each), ms) for each, ms in history)
    twins = _undisturbed(rig, frozen)
    return [
        Case(light, rig.step, route, look, history, *twins[light], state, after)
        for light, (_, state, after) in _record(rig, history, (route, look)).items()
    ]


class _Hashable(dict):
    def __hash__(self):
        return hash(repr(self))
