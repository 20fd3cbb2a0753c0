"""What the client sends and reads. The fields are those of org.ledd1.xml, in snake case."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cache
from time import monotonic
from typing import Any, TypedDict, TypeVar

from ledctl.traces import flicker
from ledctl.traces.flicker import Flicker

T = TypeVar("T")


class Look(TypedDict, total=False):
    """What to ask of a light. What is left out, or None, stays as it was."""

    on: bool | None
    color: str | Sequence[float] | None
    colors: Sequence[str | Sequence[float]] | None
    brightness: float | None
    brightness_step: float | str | None  # a number, "up" or "down"
    current_ma: float | None
    pattern: str | None
    period_ms: float | None
    repeat: int | None
    then: str | None
    fade_ms: float | None
    dimmer: float | None
    fill: float | None
    position: float | None
    background: str | Sequence[float] | None
    spread: float | None


class ClaimRequest(Look, total=False):
    """A look with the options of its claim."""

    priority: int | None
    order: int | None
    follow_base: bool | None
    timeout_ms: float | None
    detach: bool
    replaces: int | None
    name: str | None
    label: str | None
    program: str | None
    lights: Sequence[str] | None
    looks: Mapping[str, Look] | None
    scene: str | None
    channel: str | None


@dataclass(frozen=True)
class State:
    on: bool
    color: str
    brightness: float
    pattern: str
    period_ms: int
    repeat: int
    then: str = "steady"
    fill: float = 100.0
    spread: float = 0.0
    colors: list[str] = field(default_factory=list)  # If it has any, `color` is the first lit one.
    position: float = 0.0
    background: str = "black"


@dataclass(frozen=True)
class Holder:
    id: int
    owner: str
    pid: int
    label: str
    priority: int
    remaining_ms: int
    name: str = ""
    program: str = ""  # what made it; unlike the name and the label, nobody chose this text
    covers: bool = True  # False for a claim that only dims
    dimmer: float = 100.0


@dataclass(frozen=True, kw_only=True)
class ListedClaim(Holder):
    target: str
    detached: bool
    lights: list[str]
    showing: list[str]
    look: Look
    order: int = 0
    follow_base: bool = False
    frames: bool = False  # it shows frames in place of its look
    looks: dict[str, Look] = field(default_factory=dict)  # of the lights that have their own
    scene: str = ""


@dataclass(frozen=True)
class Sample:
    name: str
    brightness: float
    hex: str
    moving: bool
    remaining_ms: int
    target_brightness: float = 0.0
    target_hex: str = ""
    fade_ms: int = 0
    base_remaining_ms: int = 0
    shortfall: str = ""
    real_brightness: float = 0.0
    fill: float = 100.0
    target_fill: float = 100.0
    fault: str = ""


@dataclass(frozen=True)
class Pixels:
    """A row at one instant, from its first pixel to its last."""

    brightness: list[float]
    hex: list[str]


@dataclass(frozen=True, kw_only=True)
class Light(State):
    """What shows; `base` is what lies beneath the claims."""

    name: str
    hex: str
    chip: str
    kind: str
    channels: list[str]
    max_ma: float
    full_ma: float
    base: State
    claims: list[Holder]
    claim: int = 0
    holder: str = ""
    given_holder: str = ""  # the holder's name or label, if it was given one
    dimmer: float = 100.0
    fade_end_us: int = 0
    components: list[str] = field(default_factory=list)
    min_kelvin: int = 0
    max_kelvin: int = 0
    dimmable: bool = True
    shortfall: str = ""
    real_brightness: float | None = None  # set only while there is a shortfall
    fade: Sample | None = None  # set only during a fade
    kernel_led: bool = False
    follow: bool = False
    fault: str = ""
    claim_dimmer: float = 100.0  # what claims dim it to, on top of its own dimmer
    pixels: int = 0  # how many a row has; 0 for any other light
    channel_chips: list[str] = field(default_factory=list)
    frames: bool = False  # it shows a claim's frames

    def chips(self) -> list[str]:
        """The chips that its channels are on, of which `chip` is the first."""
        return list(dict.fromkeys(self.channel_chips))

    def chip_of(self, channel: str) -> str:
        return self.channel_chips[self.channels.index(channel)]

    def name_on_chip(self, channel: str) -> str:
        """Take off the "CHIP:" that tells apart two of its channels with one name."""
        bare = [each.removeprefix(f"{self.chip_of(each)}:") for each in self.channels]
        name = bare[self.channels.index(channel)]
        return name if bare.count(name) > 1 else channel

    def may_move(self) -> bool:
        """Whether it has a fade, a pattern or frames, so that only a sample tells where it is."""
        has_pattern = self.on and self.pattern != "none"
        return has_pattern or self.frames or self.fade_end_us > monotonic() * 1e6

    def resting_brightness(self) -> float:
        """What it shows when nothing moves, after every dimmer."""
        dimmed_share = self.dimmer / 100 * self.claim_dimmer / 100
        return self.brightness * dimmed_share if self.on else 0


@dataclass(frozen=True)
class Chip:
    name: str
    driver: str
    bus: str
    address: int
    lights: list[str]
    state: str
    error: str
    cure: str
    warnings: list[str]
    resets: int
    budget_ma: float
    budget_scale: float
    pwm_hz: float
    degraded: list[str]


@dataclass(frozen=True)
class BusTiming:
    name: str
    pid: int
    restarts: int
    realtime: bool
    overloaded: bool
    slowdown: int
    late_median_us: float
    late_p99_us: float
    missed_edges: int
    write_us: float


@dataclass(frozen=True)
class Manager:
    version: str
    config_file: str
    simulated: bool
    scenes: list[str]
    saved_scenes: list[str]
    patterns: list[str]
    groups: dict[str, list[str]]
    active_scene: str
    colored_patterns: list[str] = field(default_factory=list)  # those that a colour ends
    pattern_colors: dict[str, list[str]] = field(default_factory=dict)
    pattern_periods_ms: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Status:
    version: str
    config_file: str
    simulated: bool
    active_scene: str
    chips: list[Chip]
    buses: list[BusTiming]
    fades: list[Sample] = field(default_factory=list)
    shortfalls: list[Sample] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Catalogue:
    lights: list[Light]
    groups: dict[str, list[str]]
    scenes: list[str]
    saved_scenes: list[str]
    patterns: list[str]
    active_scene: str


@dataclass(frozen=True)
class ChannelTrace:
    chip: str
    channel: str
    light: str
    component: str
    unit: str  # "mA", or empty where the values are shares of full, from 0 to 1
    times_ns: list[int]
    values: list[float]
    averaged: bool = False
    carrier_hz: float = 0.0
    flicker: Flicker = field(default_factory=Flicker)


@cache
def _fields_by_key(model: Any, keys: tuple[str, ...]) -> list[tuple[str, str]]:
    """Pair each key with its field, which is the same in snake case."""
    names = {each.name for each in fields(model)}
    pairs = [(key, re.sub(r"\B[A-Z]", r"_\g<0>", key).lower()) for key in keys]
    return [(key, name) for key, name in pairs if name in names]


def build(model: type[T], properties: Mapping[str, Any], **built: object) -> T:
    """Build a model from an object's properties. Keys that a later service adds are ignored."""
    known = _fields_by_key(model, tuple(properties))  # type: ignore[arg-type]
    return model(**{name: properties[key] for key, name in known} | built)


def build_light(properties: Mapping[str, Any]) -> Light:
    sample = build(Sample, properties["Sample"]) if properties.get("Sample") else None
    return build(
        Light,
        properties,
        base=build(State, properties["Base"]),
        claims=[build(Holder, claim) for claim in properties["Claims"]],
        real_brightness=sample.real_brightness if sample and sample.shortfall else None,
        fade=sample if sample and sample.fade_ms else None,
    )


def build_status(described: Mapping[str, Any]) -> Status:
    samples = [build(Sample, light["Sample"]) for light in described["lights"]]
    return build(
        Status,
        described["manager"],
        chips=[build(Chip, chip) for chip in described["chips"]],
        buses=[build(BusTiming, bus) for bus in described["manager"]["Buses"]],
        fades=[sample for sample in samples if sample.fade_ms],
        shortfalls=[sample for sample in samples if sample.shortfall],
    )


def build_trace(properties: Mapping[str, Any]) -> ChannelTrace:
    trace = build(ChannelTrace, properties)
    found = flicker.measure(trace.times_ns, trace.values)
    # A chip with its own PWM flickers unless the channel is dark or fully on. However fast that
    # is, it does not make up for what its average does.
    has_pulses = trace.averaged and any(
        level and (trace.unit or level < 1) for level in trace.values
    )
    if has_pulses and found.low_risk:
        found = flicker.of_own_pwm(trace.carrier_hz)
    return replace(trace, flicker=found)
