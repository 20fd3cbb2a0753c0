"""How a light changes over time: a track for each key that fades, and a pattern.

A request replaces only the tracks that it names, so it cannot disturb the others (law 1).
"""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from ledd.lights.state import LightState
from ledd.lights.track import UNDIMMED, Fade, Track, linearly
from ledd.palette.palette import Palette
from ledd.timeline import gradient
from ledd.timeline.pattern import CrossFade, RelativeShade, RunningPattern
from ledd.timeline.timeline import RowTimeline, Timeline
from ledd_common.colour.shade import DARK, WHITE_RGB, Rgb, Shade, mix, scaled
from ledd_common.colour.srgb import linear
from ledd_common.looks import KEYS, PICTURE, ROW_DEFAULTS


def row_values(state: LightState, rgb: Rgb) -> dict[str, Any]:
    """What a state has for the tracks of a row. Without a gradient, it has the light's colour."""
    values = {key: getattr(state, key) for key in ROW_DEFAULTS}
    values |= {key: linear(values[key]) for key in values if KEYS[key].signature == "s"}
    return values | {"colors": tuple(map(linear, state.colors)) if state.colors[1:] else (rgb,)}


# How a key of a row fades, by its signature: as a number, a colour or a list of colours.
_BLENDS: Mapping[str, Callable[..., Any]] = {"d": linearly, "s": mix, "as": gradient.between}
# The tracks of a light that has never had a request. "level" is the brightness, or 0 for off.
RESTING: Mapping[str, Track[Any]] = {
    "level": Track(((0, 0.0),), linearly),
    "color": Track(((0, WHITE_RGB),), mix),
    **{
        key: Track(((0, value),), _BLENDS[KEYS[key].signature])
        for key, value in row_values(LightState(), WHITE_RGB).items()
    },
}
PICTURE_KEYS = tuple(key for key in ROW_DEFAULTS if KEYS[key].of_row == PICTURE)


class Animation(NamedTuple):
    """The tracks are what requests edit, and `timeline` is made from them.

    To change one, call `synced` to bring the tracks in line with the timeline, then replace tracks,
    and at last call `rendered` to make the new timeline.
    """

    tracks: Mapping[str, Track[Any]] = RESTING
    pattern: RunningPattern | None = None
    dissolve: Fade = Fade(0, 0)  # when a row's pixels fade to or from a spread pattern
    dimmer: Track[float] = UNDIMMED  # of the light and its claims together
    timeline: Timeline = Timeline()  # all of the above, as the timing process plays it
    # What fades out is a claim, over a light that is off, so the light's pattern is no part of it.
    pattern_hidden: bool = False

    @property
    def level(self) -> Track[float]:
        return self.tracks["level"]

    @property
    def colour(self) -> Track[Rgb]:
        return self.tracks["color"]

    def with_tracks(self, **tracks: Track[Any]) -> "Animation":
        return Animation({**self.tracks, **tracks}, *self[1:])

    def is_empty(self, time_ns: int) -> bool:
        """Whether it is a row with no pixel filled, and no background."""
        return not (self.tracks["fill"].at(time_ns) or self._shows_background(time_ns))

    def _shows_background(self, time_ns: int) -> bool:
        return self.tracks["fill"].at(time_ns) < 100 and any(self.tracks["background"].at(time_ns))

    def _shade_at(self, time_ns: int) -> Shade:
        """The shade that a change goes on from.

        A background has the light's own brightness, which must not follow its pattern down. The
        other pixels of such a row then dissolve from the pattern.
        """
        timeline = self.timeline
        at = timeline.without_pattern_at if self._shows_background(time_ns) else timeline.at
        shade, _, _ = at(time_ns)
        return shade

    def _row_track(self, key: str, time_ns: int) -> Track[Any]:
        """A track of a row. That of the colours takes up the one colour, if no more lie ahead."""
        track = self.tracks[key]
        if key == "colors" and not self._has_gradient(time_ns):
            return track.fixed_at((self.colour.at(time_ns),))
        return track

    def _has_gradient(self, from_ns: int) -> bool:
        return any(len(each) > 1 for _, each in self.tracks["colors"].ahead_of(from_ns))

    def shown(self, now_ns: int, dimmer: Track[float] | None = None) -> Shade:
        """Return what shows, pattern included, with a dimmer (by default its own) divided out."""
        return _undimmed(self._shade_at(now_ns), dimmer or self.dimmer, now_ns)

    def is_black(self, time_ns: int) -> bool:
        """Whether it is dark at any brightness."""
        pattern_has_colour = self.pattern is not None and self.pattern.cycle.coloured
        has_colour = any(self.colour.at(time_ns)) or self._shows_background(time_ns)
        return not (has_colour or pattern_has_colour)

    def synced(self, now_ns: int) -> "Animation":
        """Start each track from what the timeline really shows, so that a change makes no jump.

        The two differ a little during a fade, because a timeline blends whole shades.
        """
        shade, fading, _ = self.timeline.without_pattern_at(now_ns)
        if not fading:
            return self
        level, rgb = _undimmed(shade, self.dimmer, now_ns)
        return self.with_tracks(
            level=self.level.continued_from(level, now_ns),
            color=self.colour.continued_from(rgb, now_ns),
        )

    def held(self, dimmer: Track[float], dissolve: Fade) -> "Animation":
        """Return one that rests, under the given dimmer, on what shows as `dissolve` starts."""
        picture = tuple(self.tracks[key].at(dissolve.start_ns) for key in PICTURE_KEYS)
        return _resting_on(self._shade_at(dissolve.start_ns), picture, dimmer, dissolve)

    def fading_in_from(self, shown: Shade, fade: Fade) -> "Animation":
        """Drop the pattern, and fade from another shade back to its own tracks."""
        colour = self.colour
        if shown.level and not fade.instant:
            stays_lit = self.level.target or self.level.at(fade.end_ns)
            # A light that fades to darkness keeps the colour that it had.
            colour = (
                colour.rejoined_from(shown.rgb, fade) if stays_lit else colour.fixed_at(shown.rgb)
            )
        level = self.level.rejoined_from(shown.level, fade)
        return self.with_tracks(level=level, color=colour)._replace(pattern=None, dissolve=fade)

    def with_picture_from(self, shown: "Animation", fade: Fade, ring: bool) -> "Animation":
        """Fade a row's picture from another's back to its own. One that is off keeps the other."""
        is_off = not (self.level.target or self.level.at(fade.start_ns))
        tracks = {}
        for key in PICTURE_KEYS:
            own = self._row_track(key, fade.start_ns)
            value = shown._row_track(key, fade.start_ns).at(fade.start_ns)
            if key == "position" and ring:
                value = _turned_near(value, own.at(fade.end_ns))
            tracks[key] = own.fixed_at(value) if is_off else own.rejoined_from(value, fade)
        return self.with_tracks(**tracks)

    def with_row_fading_to(self, targets: Mapping[str, Any], fade: Fade, ring: bool) -> "Animation":
        """Fade some keys of a row. One that does not show yet takes its value at once.

        So a fade out of darkness has its target's picture all the way, and lights no other pixel.
        """
        now_ns, tracks = fade.start_ns, {}
        is_lit = self.level.at(now_ns) > 0 and not self.is_black(now_ns)
        for key, target in targets.items():
            shows = is_lit if key in PICTURE_KEYS else self.pattern is not None
            if key in ("colors", "position") and self.is_empty(now_ns):
                shows = False
            elif key == "background":
                shows = self.level.at(now_ns) > 0
            track = self._row_track(key, now_ns)
            if key == "position" and ring:
                track = track.fixed_at(_turned_near(track.at(now_ns), target))
            tracks[key] = track.fading_to(target, fade) if shows else track.fixed_at(target)
        return self.with_tracks(**tracks)

    def fading_to(
        self, level: float | None, level_fade: Fade, rgb: Rgb | None, colour_fade: Fade
    ) -> "Animation":
        """Fade to a brightness and a colour. None leaves that track as it is."""
        now_ns, levels, colours = level_fade.start_ns, self.level, self.colour
        if level is not None and self.is_black(now_ns):
            levels = levels.fixed_at(0.0)
        if not levels.at(now_ns):
            # A fade out of darkness has its target's colour all the way (law 5).
            colours = colours.fixed_at(rgb or colours.target)
        elif rgb:
            colours = colours.fading_to(rgb, colour_fade)
        if level is not None:
            levels = levels.fading_to(level, level_fade)
        return self.with_tracks(level=levels, color=colours)

    def with_no_brighter_colour(self, palette: Palette, now_ns: int) -> "Animation":
        """For a fade-out: the colour may go on changing, but must not make the light brighter."""
        allowed = max(palette.tint(self.colour.at(now_ns)))

        def limited(rgb: Rgb) -> Rgb:
            peak = max(palette.tint(rgb))
            return rgb if peak <= allowed else scaled(rgb, allowed / peak)

        return self.with_tracks(color=self.colour.mapped(limited))

    def hurried_below(self, level: float, fade: Fade) -> "Animation":
        """For a fade-out: be no brighter than `level` when `fade` ends, and go on from there."""
        if self.level.at(fade.end_ns) <= level:
            return self
        origin = self.level.at(fade.start_ns)
        return self.with_tracks(level=self.level.with_detour(origin, level, fade))

    def with_pattern(
        self, pattern: RunningPattern, shown: Shade, fade: Fade, from_shown_colour: bool = False
    ) -> "Animation":
        """Start a pattern from what shows, but never above the light's own brightness (law 6).

        With `from_shown_colour`, the colour that shows fades to the light's own in the first step.
        """
        now_ns, end_ns = fade
        cycle, own_level, colour = pattern.cycle, self.level.at(now_ns), self.colour
        share = min(1.0, shown.level / own_level) if own_level and any(shown.rgb) else 0.0
        origin = RelativeShade(share, shown.rgb if share and cycle.coloured else None)
        first_fade = Fade(now_ns, now_ns + pattern.first_fade_ns)
        if from_shown_colour and fade.instant and share and not cycle.coloured:
            colour = colour.rejoined_from(shown.rgb, first_fade)

        joins_in_mid_cycle = pattern.start_ns != now_ns
        if joins_in_mid_cycle:
            end_ns = first_fade.end_ns if fade.instant else end_ns
        elif cycle.starts_with_fade and origin != cycle.segments[0].origin:
            pattern = pattern._replace(first_origin=origin)
        # A dark light needs no cross-fade, because its own brightness is fading in.
        cross_fade = CrossFade(origin, now_ns, end_ns) if own_level and end_ns > now_ns else None
        return self.with_tracks(color=colour)._replace(
            pattern=pattern._replace(cross_fade=cross_fade),
            dissolve=first_fade if fade.instant else fade,
        )

    def rendered(self, now_ns: int, palette: Palette, solo: str) -> "Animation":
        """Bring the timeline up to date. It gets a keyframe wherever one of the tracks has one."""
        tracks = (self.level, self.colour, self.dimmer)
        ahead = {time_ns for track in tracks for time_ns, _ in track.keyframes if time_ns > now_ns}
        times = [now_ns, *sorted(ahead)]
        shades = [self._dimmed_shade(time_ns) for time_ns in times]
        while len(shades) > 1 and _look_alike(shades[-1], shades[-2]):
            shades.pop()
        fades = len(shades) > 1
        target = shades[-1] if shades[-1].level else DARK
        hidden = self.pattern_hidden and not target.level
        pattern = self.pattern if target.level or (fades and not hidden) else None
        blends_colours = len({shade.rgb for shade in shades}) > 1 or (
            pattern is not None and pattern.cycle.coloured
        )
        keyframes = tuple(zip(times, shades, strict=False)) if fades else ()
        timeline = Timeline(target, keyframes, pattern, solo, palette if blends_colours else None)
        return self._replace(timeline=timeline, pattern_hidden=hidden)

    def rendered_as_row(self, now_ns: int) -> "Animation":
        """Add to the timeline what only a row has a use for."""
        dissolve = self.dissolve if self.dissolve.end_ns > now_ns else Fade(0, 0)
        keyframes = {key: self.tracks[key].ahead_of(now_ns) for key in ROW_DEFAULTS}
        if not self._has_gradient(now_ns):
            del keyframes["colors"]
        row = RowTimeline(**keyframes, dissolve=(dissolve.start_ns, dissolve.end_ns))
        return self._replace(timeline=self.timeline._replace(row=row))

    def _dimmed_shade(self, time_ns: int) -> Shade:
        level = self.level.at(time_ns) * (self.dimmer.at(time_ns) / 100)
        return Shade(min(100.0, level), self.colour.at(time_ns))


@lru_cache(maxsize=64)  # Lights that show the same get the same object.
def _resting_on(
    shade: Shade, picture: tuple[Any, ...], dimmer: Track[float], dissolve: Fade
) -> Animation:
    held = *_undimmed(shade, dimmer, dissolve.start_ns), *picture
    keys = "level", "color", *PICTURE_KEYS
    tracks = {key: RESTING[key].fixed_at(value) for key, value in zip(keys, held, strict=True)}
    return Animation({**RESTING, **tracks}, None, dissolve, dimmer, Timeline(shade))


def _undimmed(shade: Shade, dimmer: Track[float], now_ns: int) -> Shade:
    """Return the shade that looks like this one once the dimmer has scaled it.

    Its level is over 100 where a dimmed layer takes over from a brighter, undimmed claim.
    """
    percent = dimmer.at(now_ns)
    return shade if percent == 100 else Shade(shade.level * 100 / percent, shade.rgb)


def _turned_near(position: float, other: float) -> float:
    """The same place on a ring, by whole turns as near to another as can be."""
    return position + 100 * round((other - position) / 100)


def _look_alike(first: Shade, second: Shade) -> bool:
    return first == second or not (first.level or second.level)
