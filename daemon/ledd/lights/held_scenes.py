"""What a scene asks of each light when it is held as a claim."""

from collections.abc import Mapping

from ledd.lights.catalogue import Catalogue
from ledd.lights.claims import Claim, with_claim_ending
from ledd.lights.look import Look
from ledd.lights.state import LightState

SavedScenes = Mapping[str, Mapping[str, LightState]]


def scene_looks(name: str, catalogue: Catalogue, saved: SavedScenes) -> dict[str, Look] | None:
    """Return a look, with its fade, for each light that is there, or None for no such scene."""
    if scene := catalogue.scenes.get(name):
        return scene.with_fades(None)
    if name not in saved:
        return None
    return {
        light: state.off_if_pattern_lost(catalogue.patterns_of(light)).as_look()
        for light, state in saved[name].items()
        if light in catalogue.lights
    }


def common_look_on(claim: Claim, light: str, look: Look) -> Look:
    """Return the part of the claim's common look, or of an update to it, that a light takes.

    A colour or a pattern is meant for what the scene lights, and must not light all the rest.
    """
    in_scene = claim.scene_looks.get(light)
    if in_scene and (in_scene.on is False or in_scene.brightness == 0 or in_scene.only_dims):
        return Look(dimmer=look.dimmer, fade_ms=look.fade_ms)
    return look


def over_scene(claim: Claim, light: str, own: Look | None, catalogue: Catalogue) -> Look:
    """Lay the light's own look in the claim, or else the common one, over that of the scene."""
    look = own or common_look_on(claim, light, claim.look)
    return with_claim_ending(claim.scene_looks[light].overlaid(look, catalogue.coloured_patterns))
