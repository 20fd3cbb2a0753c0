"""Layers and claims as JSON, so that after a restart their fades and counts go on.

Tracks are stored by their keys, so a new key of a look needs nothing here. Decoding raises one of
`DECODING_ERRORS` on damage.
"""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import groupby
from typing import Any, TypeVar

from ledd.basics.times import NEVER
from ledd.lights.animation import RESTING, Animation
from ledd.lights.claims import Claim, Rank, parse_terms
from ledd.lights.layer import Layer
from ledd.lights.look import Look, parse_look
from ledd.lights.restart import Base
from ledd.lights.state import LightState
from ledd.lights.track import UNDIMMED, Fade, Track
from ledd.timeline.pattern import CrossFade, Cycle, RelativeShade, RunningPattern
from ledd_common import values
from ledd_common.colour.shade import Rgb
from ledd_common.errors import LeddError
from ledd_common.looks import KEYS, LAST_CLAIM_ID, check_look

T = TypeVar("T")
Fields = dict[str, Any]

DECODING_ERRORS = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, LeddError)

# Beneath a dimmer of 1, it takes a level of 10000 to show brightness 100. The 1 is for rounding.
# The short way round a ring may start outside 0 to 100.
_WIDER_RANGES = {"level": (0, 10_001), "position": (-1000, 1000)}


def encode_runs(
    by_light: Mapping[str, T], encode: Callable[[T], object]
) -> list[tuple[list[str], object]]:
    """Group neighbours that are alike, so that a request to many lights is stored only once."""
    runs: list[tuple[list[str], object]] = []
    for value, lights in groupby(by_light, by_light.__getitem__):
        fields = encode(value)
        if not runs or runs[-1][1] != fields:  # They may differ only in what is not stored.
            runs.append(([], fields))
        runs[-1][0].extend(lights)
    return runs


def decode_runs(runs: Any, decode: Callable[[Any], T]) -> dict[str, T]:
    by_light: dict[str, T] = {}
    for lights, fields in runs:
        by_light |= dict.fromkeys(lights, decode(fields))
    return by_light


def encode_base(base: Base) -> Fields:
    return {
        "layer": _encode_layer(base.layer),
        "dimmer": base.dimmer.keyframes,
        "lifting": [(rank, track.keyframes) for rank, track in base.lifting.items()],
    }


def decode_base(fields: Fields) -> Base:
    lifting = {decode_rank(rank): _dimmer(track) for rank, track in fields["lifting"]}
    return Base(_decode_layer(fields["layer"]), _dimmer(fields["dimmer"]), lifting)


def encode_claim(claim: Claim) -> Fields:
    return {
        "id": claim.id,
        "rank": claim.rank,
        "owner": claim.owner,
        "target": claim.target,
        "look_targets": claim.look_targets,
        "look": claim.look.given(),
        "terms": claim.terms.given(),
        "began_ns": claim.began_ns,
        "deadline_ns": claim.deadline_ns,
        "lights": claim.lights,
        "finished": sorted(claim.finished),
        "looks": encode_runs(claim.looks, Look.given),
        "scene_looks": encode_runs(claim.scene_looks, Look.given),
        "dimmers": encode_runs(claim.dimmers, lambda track: track.keyframes),
        "layers": encode_runs(claim.layers, _encode_layer),
    }


def decode_claim(fields: Fields) -> Claim:
    claim = Claim(
        owner=values.text("owner", fields["owner"]),
        target=values.text("target", fields["target"]),
        look=parse_look(fields["look"]),
        terms=parse_terms(fields["terms"]),
        began_ns=time_ns(fields["began_ns"]),
    )
    claim.deadline_ns = time_ns(fields["deadline_ns"])
    claim.id = values.whole("id", fields["id"], 1, LAST_CLAIM_ID)
    claim.rank = decode_rank(fields["rank"])
    if "look_targets" in fields:
        claim.look_targets = tuple(filter(fields["look_targets"].__contains__, claim.terms.looks))
    claim.finished = frozenset(fields["finished"])
    claim.looks = decode_runs(fields["looks"], parse_look)
    claim.scene_looks = decode_runs(fields["scene_looks"], parse_look)
    claim.layers = decode_runs(fields["layers"], _decode_layer)
    claim.dimmers = decode_runs(fields["dimmers"], _dimmer)
    # A light with neither a layer nor a dimmer joins it anew.
    held = claim.layers | claim.dimmers
    claim.lights = tuple(dict.fromkeys([*filter(held.__contains__, fields["lights"]), *held]))
    return claim


def claim_from_format_1(fields: Fields, serial: int) -> Fields:
    """Format 1 listed its claims from the lowest up. At first it had no layers and no dimmers."""
    terms = parse_terms(fields["terms"])
    layers = [
        ([light], layer | {"tracks": layer | {"color": layer["colour"]}})
        for light, layer in fields.get("layers", {}).items()
    ]
    return (
        dict.fromkeys(("lights", "finished", "looks", "scene_looks"), ())
        | fields
        | {
            "rank": Rank(terms.priority, serial, terms.order, serial),
            "owner": "",
            "layers": layers,
            "dimmers": [([light], track) for light, track in fields.get("dimmers", {}).items()],
        }
    )


def decode_rank(saved: Any) -> Rank:
    return Rank(*map(int, saved))


def _encode_layer(layer: Layer) -> Fields:
    """Its timeline and its pattern's steps are left out. They come from the config."""
    animation, pattern = layer.animation, layer.animation.pattern
    return {
        "state": layer.state.given(),
        "tracks": {key: track.keyframes for key, track in animation.tracks.items()},
        "pattern": pattern and pattern._asdict() | {"cycle": None},
        "pattern_hidden": animation.pattern_hidden,
        "dissolve": animation.dissolve,
        "dimmer": animation.dimmer.keyframes,
        "before_count": layer.before_count and _encode_layer(layer.before_count),
        "stepping": layer.stepping,
        "kind": layer.kind,
    }


def _decode_layer(fields: Fields) -> Layer:
    stored = RESTING.keys() & fields["tracks"].keys()
    animation = Animation(
        {**RESTING, **{key: _track(key, RESTING[key], fields["tracks"][key]) for key in stored}},
        _decode_pattern(fields["pattern"]) if fields["pattern"] else None,
        Fade(*map(time_ns, fields.get("dissolve", (0, 0)))),
        _dimmer(fields.get("dimmer", UNDIMMED.keyframes)),
        pattern_hidden=bool(fields.get("pattern_hidden")),
    )
    return Layer(
        LightState(**check_look(fields["state"])),
        animation,
        _decode_layer(fields["before_count"]) if fields.get("before_count") else None,
        bool(fields.get("stepping")),
        str(fields.get("kind", "")),
    )


def _track(key: str, blank: Track[T], saved: Any) -> Track[T]:
    first, *others = ((time_ns(time), _track_value(key, value)) for time, value in saved)
    return blank._replace(keyframes=(first, *others))


_dimmer = partial(_track, "dimmer", UNDIMMED)


def _track_value(key: str, saved: Any) -> Any:
    if key in _WIDER_RANGES:
        return values.number(key, saved, *_WIDER_RANGES[key])
    if KEYS[key].signature == "as":
        first, *others = map(_rgb, saved)
        return first, *others
    return _rgb(saved) if KEYS[key].signature == "s" else KEYS[key].check(key, saved)


def _decode_pattern(fields: Fields) -> RunningPattern:
    cross_fade = None
    if fields["cross_fade"]:
        origin, start_ns, end_ns = fields["cross_fade"]
        cross_fade = CrossFade(_relative_shade(origin), time_ns(start_ns), time_ns(end_ns))
    return RunningPattern(
        Cycle(segments=()),
        start_ns=time_ns(fields["start_ns"]),
        period_ns=values.whole("period_ns", fields["period_ns"], 1, NEVER),
        end_ns=time_ns(fields["end_ns"]),
        first_origin=_relative_shade(fields["first_origin"]) if fields["first_origin"] else None,
        cross_fade=cross_fade,
    )


def _relative_shade(saved: Any) -> RelativeShade:
    share, rgb = saved
    return RelativeShade(values.number("a share", share, 0, 1), _rgb(rgb) if rgb else None)


def _rgb(saved: Any) -> Rgb:
    # Rounding in a blend may have left a primary slightly over 1.
    red, green, blue = (min(1.0, values.number("a colour", each, 0, 1.001)) for each in saved)
    return red, green, blue


def time_ns(saved: Any) -> int:
    return min(NEVER, int(saved))
