"""Layers and claims as JSON, so that after a restart their fades and counts go on.

Tracks are stored by their keys, so a new key of a look that is a number needs nothing here.
Decoding raises one of `DECODING_ERRORS` on damage.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import groupby
from typing import Any, TypeVar

from ledd.basics.times import NEVER
from ledd.lights.animation import RESTING, Animation
from ledd.lights.claims import Claim, Rank, parse_terms
from ledd.lights.layer import Layer
from ledd.lights.look import parse_look
from ledd.lights.restart import Base
from ledd.lights.state import LightState
from ledd.lights.track import UNDIMMED, Fade, Track
from ledd.timeline.pattern import CrossFade, Cycle, RelativeShade, RunningPattern
from ledd_common import values
from ledd_common.colour.shade import Rgb
from ledd_common.errors import LeddError
from ledd_common.looks import CHECKS, LAST_CLAIM_ID

T = TypeVar("T")
Fields = dict[str, Any]

DECODING_ERRORS = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, LeddError)

# Beneath a dimmer of 1, it takes a level of 10000 to show brightness 100. The 1 is for rounding.
_HIGHEST_LEVEL = 10_001


def _runs(lights: Iterable[str], key: Callable[[str], object]) -> Iterator[list[str]]:
    """Group neighbours that are alike, so that a request to many lights is encoded only once."""
    return (list(run) for _, run in groupby(lights, key))


def _without_timeline(layer: Layer) -> object:
    """What is stored of it. The timeline is made from that, and differs with the light's LEDs."""
    tracks, pattern, dissolve, dimmer, _timeline = layer.animation
    before = layer.before_count and _without_timeline(layer.before_count)
    return layer.state, tracks, pattern, dissolve, dimmer, before, layer.stepping


def encode_bases(bases: Mapping[str, Base]) -> Iterator[tuple[list[str], Fields]]:
    def alike(light: str) -> object:
        layer, *dimmers = bases[light]
        return _without_timeline(layer), dimmers

    for lights in _runs(bases, alike):
        layer, dimmer, lifting = bases[lights[0]]
        yield (
            lights,
            {
                "layer": _encode_layer(layer),
                "dimmer": dimmer.keyframes,
                "lifting": [(rank, track.keyframes) for rank, track in lifting.items()],
            },
        )


def decode_base(fields: Fields) -> Base:
    lifting = {decode_rank(rank): _dimmer(track) for rank, track in fields["lifting"]}
    return Base(_decode_layer(fields["layer"]), _dimmer(fields["dimmer"]), lifting)


def encode_claim(claim: Claim) -> Fields:
    layers, kinds, looks, dimmers = claim.layers, claim.kinds, claim.looks, claim.dimmers
    scene = claim.scene_looks
    return {
        "id": claim.id,
        "rank": claim.rank,
        "owner": claim.owner,
        "target": claim.target,
        "look": claim.look.given(),
        "terms": claim.terms.given(),
        "began_ns": claim.began_ns,
        "deadline_ns": claim.deadline_ns,
        "lights": claim.lights,
        "finished": sorted(claim.finished),
        "looks": [(run, looks[run[0]].given()) for run in _runs(looks, looks.get)],
        "scene_looks": [(run, scene[run[0]].given()) for run in _runs(scene, scene.get)],
        "dimmers": [(run, dimmers[run[0]].keyframes) for run in _runs(dimmers, dimmers.get)],
        "layers": [
            (run, _encode_layer(layers[run[0]]) | {"kind": kinds[run[0]]})
            for run in _runs(layers, lambda light: (_without_timeline(layers[light]), kinds[light]))
        ],
    }


def decode_claim(fields: Fields) -> Claim:
    def by_light(key: str, decode: Callable[[Any], T]) -> dict[str, T]:
        runs = [(lights, decode(saved)) for lights, saved in fields[key]]
        return {light: value for lights, value in runs for light in lights}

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
    claim.finished = frozenset(fields["finished"])
    claim.looks = by_light("looks", parse_look)
    claim.scene_looks = by_light("scene_looks", parse_look)
    claim.layers = by_light("layers", _decode_layer)
    claim.dimmers = by_light("dimmers", _dimmer)
    claim.kinds = by_light("layers", lambda layer: str(layer["kind"]))
    claim.lights = tuple(dict.fromkeys([*fields["lights"], *claim.layers, *claim.dimmers]))
    return claim


def claim_from_format_1(fields: Fields, serial: int) -> Fields:
    """Format 1 listed its claims from the lowest up. At first it had no layers and no dimmers."""
    terms = parse_terms(fields["terms"])
    layers = [
        ([light], layer | {"tracks": layer | {"color": layer["colour"]}})
        for light, layer in fields.get("layers", {}).items()
    ]
    return fields | {
        "rank": Rank(terms.priority, serial, terms.order, serial),
        "owner": "",
        "lights": [],
        "finished": [],
        "looks": [],
        "scene_looks": [],
        "layers": layers,
        "dimmers": [([light], track) for light, track in fields.get("dimmers", {}).items()],
    }


def decode_rank(saved: Any) -> Rank:
    return Rank(*map(int, saved))


def _encode_layer(layer: Layer) -> Fields:
    animation, pattern = layer.animation, layer.animation.pattern
    return {
        "state": layer.state._asdict(),
        "tracks": {key: track.keyframes for key, track in animation.tracks.items()},
        # The pattern's steps are left out. They come from the config, as after a reload.
        "pattern": pattern and pattern._asdict() | {"cycle": None},
        "dissolve": animation.dissolve,
        "dimmer": animation.dimmer.keyframes,
        "before_count": layer.before_count and _encode_layer(layer.before_count),
        "stepping": layer.stepping,
    }


def _decode_layer(fields: Fields) -> Layer:
    """It has no timeline yet, since that depends on the config."""
    tracks = {
        key: _track(resting, fields["tracks"][key], partial(_track_value, key))
        for key, resting in RESTING.items()
        if key in fields["tracks"]
    }
    animation = Animation(
        {**RESTING, **tracks},
        _decode_pattern(fields["pattern"]) if fields["pattern"] else None,
        Fade(*map(time_ns, fields.get("dissolve", (0, 0)))),
        _dimmer(fields.get("dimmer", UNDIMMED.keyframes)),
    )
    return Layer(
        LightState(**parse_look(fields["state"]).given()),
        animation,
        _decode_layer(fields["before_count"]) if fields.get("before_count") else None,
        bool(fields.get("stepping")),
    )


def _track_value(key: str, saved: Any) -> Any:
    if key == "level":
        return values.number(key, saved, 0, _HIGHEST_LEVEL)
    if key == "position":  # The short way round a ring may start outside 0 to 100.
        return values.number(key, saved, -1000, 1000)
    if key == "colors":
        first, *others = map(_rgb, saved)
        return first, *others
    return _rgb(saved) if key in ("color", "background") else CHECKS[key](key, saved)


def _track(blank: Track[T], saved: Any, check: Callable[[Any], T]) -> Track[T]:
    if not saved:
        raise ValueError("a track has no keyframes")
    return blank._replace(keyframes=tuple((time_ns(time), check(value)) for time, value in saved))


def _dimmer(saved: Any) -> Track[float]:
    return _track(UNDIMMED, saved, lambda percent: values.number("dimmer", percent, 1, 100))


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
