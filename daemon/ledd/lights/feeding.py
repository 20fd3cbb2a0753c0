"""A claim that shows frames. They stand in for its layers, which stay as they were."""

from typing import NamedTuple

from ledd.lights.animation import RESTING, Animation
from ledd.lights.catalogue import Catalogue
from ledd.lights.claims import Claim
from ledd.lights.layer import Layer, LayerSettings
from ledd.lights.state import LightState
from ledd.timeline.feed import Feed, FrameSource
from ledd.timeline.timeline import RowTimeline
from ledd_common.frames import PIXEL_BYTES


def layout(claim: Claim, catalogue: Catalogue) -> dict[str, tuple[int, int]]:
    """Return where each of a claim's lights starts and ends in a frame."""
    places, start = {}, 0
    for light in claim.lights:
        end = start + PIXEL_BYTES * (len(catalogue.lights[light].pixels) or 1)
        places[light], start = (start, end), end
    return places


class Feeding(NamedTuple):
    """The frames of one claim."""

    claim: Claim
    number: int  # names the source in every process
    source: FrameSource
    layout: dict[str, tuple[int, int]]
    given_a_brightness: set[str]  # lights, by an update since the frames began

    def layer(self, own: Layer, settings: LayerSettings, now_ns: int) -> Layer:
        """Return what shows in place of the claim's own layer.

        Frames are levels of light, so they have a brightness only if the claim asks for one.
        """
        claim, light = self.claim, settings.light.name
        state, level = own.state, own.animation.level
        if light not in self.given_a_brightness:
            asks = claim.terms.follow_base or claim.look_of(light).names_brightness
            if not (asks and state.on):
                state = state._replace(on=True, brightness=state.brightness if asks else 100.0)
                level = level.fixed_at(state.level)
        animation = Animation({**RESTING, "level": level}, dissolve=own.animation.dissolve)
        animation = settings.render(animation, now_ns)
        feed = Feed(self.number, *self.layout[light], self.source)
        return Layer(
            LightState(on=state.on, brightness=state.brightness),
            animation._replace(timeline=animation.timeline._replace(feed=feed)),
        )


def frozen(fed: Layer) -> Layer:
    """Return a layer that holds the newest frame, for a light that is kept in sleep."""
    feed = fed.timeline.feed
    assert feed and feed.source
    if feed.end - feed.start == PIXEL_BYTES:
        return averaged(fed)
    feed.source.read()
    red, green, blue = ([byte / 255 for byte in feed.pixels[primary::3]] for primary in range(3))
    row = RowTimeline(colors=((0, tuple(zip(red, green, blue, strict=True))),))
    return Layer(fed.state, Animation(timeline=fed.timeline._replace(row=row, feed=None)))


def averaged(fed: Layer) -> Layer:
    """Return a layer that holds the average of the newest frame, for a fade to start from."""
    feed = fed.timeline.feed
    assert feed and feed.source
    feed.source.read()
    timeline = fed.timeline.showing(feed.pixels)
    return fed._replace(animation=fed.animation._replace(timeline=timeline))
