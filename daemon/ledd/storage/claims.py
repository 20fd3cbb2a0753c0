"""A claim as JSON, so that after a restart it shows what it showed, and its fades go on."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from ledd.basics.times import NEVER
from ledd.lights.animation import RESTING, Animation
from ledd.lights.claims import Claim, parse_terms
from ledd.lights.layer import Layer
from ledd.lights.look import parse_look, parse_looks
from ledd.lights.state import LightState
from ledd.lights.track import Track, linearly
from ledd.timeline.pattern import CrossFade, Cycle, RelativeShade, RunningPattern
from ledd_common import values
from ledd_common.colour.shade import Rgb
from ledd_common.looks import CHECKS, LAST_CLAIM_ID

T = TypeVar("T")

# Beneath a dimmer of 1, it takes a level of 10000 to show brightness 100. The 1 is for rounding.
_HIGHEST_LEVEL = 10_001


def encode_claim(claim: Claim) -> dict[str, object]:
    return {
        "id": claim.id,
        "target": claim.target,
        "look": claim.look.given(),
        "looks": {light: look.given() for light, look in claim.looks.items()},
        "finished": sorted(claim.finished),
        "terms": claim.terms.given(),
        "began_ns": claim.began_ns,
        "deadline_ns": claim.deadline_ns,
        "layers": {
            light: _encode_layer(layer) | {"kind": claim.kinds[light]}
            for light, layer in claim.layers.items()
        },
        "dimmers": {light: dimmer.keyframes for light, dimmer in claim.dimmers.items()},
    }


def _encode_layer(layer: Layer) -> dict[str, object]:
    animation, pattern = layer.animation, layer.animation.pattern
    return {
        "state": layer.state._asdict(),
        **{_stored_name(key): track.keyframes for key, track in animation.tracks.items()},
        # The pattern's steps are left out. They come from the config, as after a reload.
        "pattern": pattern._asdict() | {"cycle": None} if pattern else None,
    }


def decode_claim(fields: dict[str, Any]) -> Claim:
    """Return a claim for `LightModel.configure` to fit to the config.

    Release 0.2.0 saved no layers, so they are then made from the look.
    """
    layers, dimmers = fields.get("layers", {}), fields.get("dimmers", {})
    return Claim(
        owner="",
        target=values.text("target", fields["target"]),
        look=parse_look(fields["look"]),
        looks=parse_looks(fields.get("looks", {})),
        finished=frozenset(fields.get("finished", ())),
        terms=parse_terms(fields["terms"]),
        began_ns=_time_ns(fields["began_ns"]),
        deadline_ns=_time_ns(fields["deadline_ns"]),
        id=values.whole("id", fields["id"], 1, LAST_CLAIM_ID),
        lights=tuple(layers | dimmers),
        layers={light: _decode_layer(layer) for light, layer in layers.items()},
        dimmers={
            light: Track(_keyframes(each, lambda n: values.number("dimmer", n, 1, 100)), linearly)
            for light, each in dimmers.items()
        },
        kinds={light: layer["kind"] for light, layer in layers.items()},
    )


def _decode_layer(fields: dict[str, Any]) -> Layer:
    state = LightState(**parse_look(fields["state"]).given())
    tracks = {
        key: resting._replace(keyframes=_keyframes(fields[name], partial(_track_value, key)))
        for key, resting in RESTING.items()
        if (name := _stored_name(key)) in fields
    }
    pattern = _decode_pattern(fields["pattern"]) if fields["pattern"] else None
    return Layer(state, Animation({**RESTING, **tracks}, pattern))


def _stored_name(key: str) -> str:
    return "colour" if key == "color" else key


def _track_value(key: str, saved: Any) -> Any:
    if key == "level":
        return values.number(key, saved, 0, _HIGHEST_LEVEL)
    return _rgb(saved) if key == "color" else CHECKS[key](key, saved)


def _decode_pattern(fields: dict[str, Any]) -> RunningPattern:
    cross_fade = None
    if fields["cross_fade"]:
        origin, start_ns, end_ns = fields["cross_fade"]
        cross_fade = CrossFade(_relative_shade(origin), _time_ns(start_ns), _time_ns(end_ns))
    return RunningPattern(
        Cycle(segments=()),
        start_ns=_time_ns(fields["start_ns"]),
        period_ns=values.whole("period_ns", fields["period_ns"], 1, NEVER),
        end_ns=_time_ns(fields["end_ns"]),
        first_origin=_relative_shade(fields["first_origin"]) if fields["first_origin"] else None,
        cross_fade=cross_fade,
    )


def _relative_shade(saved: Any) -> RelativeShade:
    share, rgb = saved
    return RelativeShade(values.number("a share", share, 0, 1), _rgb(rgb) if rgb else None)


def _keyframes(saved: Any, check: Callable[[Any], T]) -> tuple[tuple[int, T], ...]:
    if not saved:
        raise ValueError("a track has no keyframes")
    return tuple((_time_ns(time_ns), check(value)) for time_ns, value in saved)


def _rgb(saved: Any) -> Rgb:
    # Rounding in a blend may have left a primary slightly over 1.
    red, green, blue = (min(1.0, values.number("a colour", each, 0, 1.001)) for each in saved)
    return red, green, blue


def _time_ns(saved: Any) -> int:
    return min(NEVER, int(saved))
