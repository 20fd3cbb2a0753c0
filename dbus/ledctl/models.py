"""What the client sends and reads. The fields are those of org.ledd1.xml, in snake case."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any, TypedDict, TypeVar

T = TypeVar("T")


class Look(TypedDict, total=False):
    """What to ask of a light. What is left out, or None, stays as it was."""

    on: bool | None
    color: str | None
    brightness: float | None
    brightness_step: float | None
    current_ma: float | None
    pattern: str | None
    period_ms: float | None
    repeat: int | None
    fade_ms: float | None


@dataclass(frozen=True)
class State:
    on: bool
    color: str
    brightness: float
    pattern: str
    period_ms: int
    repeat: int
    then: str = field(default="steady", kw_only=True)


@dataclass(frozen=True)
class Holder:
    id: int
    owner: str
    pid: int
    label: str
    priority: int
    remaining_ms: int


@dataclass(frozen=True)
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
    dimmer: float = 100
    fade_end_us: int = 0
    components: list[str] = field(default_factory=list)
    min_kelvin: int = 0
    max_kelvin: int = 0
    dimmable: bool = True
    shortfall: str = ""


@dataclass(frozen=True)
class Sample:
    name: str
    brightness: float
    hex: str
    moving: bool
    remaining_ms: int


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


@dataclass(frozen=True)
class Status:
    version: str
    config_file: str
    simulated: bool
    active_scene: str
    chips: list[Chip]
    buses: list[BusTiming]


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
    unit: str  # "mA", or empty for a plain line, whose values are 0 and 1
    times_ns: list[int]
    values: list[float]


@cache
def _snake_case(key: str) -> str:
    return re.sub(r"\B[A-Z]", r"_\g<0>", key).lower()


def build(model: type[T], properties: Mapping[str, tuple[str, Any]], **built: object) -> T:
    """A model from an a{sv}. Keys that a later service adds are passed over."""
    plain = {_snake_case(key): value for key, (_, value) in properties.items()} | built
    return model(**{f.name: plain[f.name] for f in fields(model) if f.name in plain})  # type: ignore[arg-type]


def build_light(properties: Mapping[str, tuple[str, Any]]) -> Light:
    claims = [build(Holder, claim) for claim in properties["Claims"][1]]
    return build(Light, properties, base=build(State, properties["Base"][1]), claims=claims)
