"""Checks a new claim, or an update of one, and works out what it asks of each of its lights."""

from collections.abc import Iterable, Mapping

from ledd.lights.catalogue import Catalogue
from ledd.lights.claims import Claim, Terms, with_claim_ending
from ledd.lights.held_scenes import common_look_on, over_scene, scene_looks
from ledd.lights.look import Look
from ledd.lights.request import Requests
from ledd.lights.stacks import Stacks
from ledd.lights.state import LightState, check_all_used
from ledd.lights.steps import passed_over
from ledd_common import values
from ledd_common.errors import InvalidArgs, NotFound
from ledd_common.frames import KEYS_THAT_KEEP_FRAMES
from ledd_common.text import quote

Looks = Mapping[str, Look]


def draft(
    stacks: Stacks, target: str, look: Look, terms: Terms, owner: str, now_ns: int
) -> tuple[Claim, Looks]:
    """Return a new claim, and the first look of each light that it covers. Nothing changes."""
    catalogue = stacks.catalogue
    scene: Looks = {}
    if terms.scene:
        name = values.find("scene", terms.scene, catalogue.scenes, stacks.saved_scenes)
        terms = terms._replace(scene=name)
        scene = scene_looks(name, catalogue, stacks.saved_scenes) or {}
    is_by_light = bool(terms.scene or terms.looks)
    lights = catalogue.resolve(target if target or not is_by_light else [*scene, *terms.looks])
    if terms.lights is not None:
        within = dict.fromkeys(lights)
        lights = tuple(dict.fromkeys(values.find("light", name, within) for name in terms.lights))
        if not lights:
            raise InvalidArgs("the list of lights is empty; name one, or leave the option out")
        terms = terms._replace(lights=lights)
    claim = Claim(owner, target, with_claim_ending(look), terms, now_ns)
    claim.looks = own = _own_looks(catalogue, lights, terms.looks, look)
    claim.scene_looks = scene
    own |= {n: over_scene(claim, n, own.get(n), catalogue) for n in lights if n in scene}
    if terms.scene and not own:
        which = "none of the lights to claim" if scene else "no light that is in the config"
        raise NotFound(f"scene {quote(terms.scene)} has {which}")
    takes_common = not terms.scene and (target or not own)
    looks = _every_look(catalogue, lights, own, claim.look if takes_common else None)
    claim.lights = tuple(looks)
    covering = {light: each for light, each in looks.items() if not each.only_dims}
    first_looks = _first_looks(stacks, claim, covering, now_ns)
    _check_all_used(catalogue, look, terms.looks, first_looks)
    return claim, first_looks


def update(stacks: Stacks, claim: Claim, look: Look, looks: Looks, now_ns: int) -> None:
    """If `look` has no more than a fade, lights that `looks` leaves out stay as they are."""
    catalogue = stacks.catalogue
    own = _own_looks(catalogue, claim.lights, looks, look)
    common = None if looks and look.given().keys() <= {"fade_ms"} else with_claim_ending(look)
    if common and claim.terms.scene:
        own = {light: common_look_on(claim, light, common) for light in claim.lights} | own
    updates = _every_look(catalogue, claim.lights, own, common)

    covered = {light: each for light, each in updates.items() if light in claim.layers}
    for light in covered:
        stacks.follow_base(claim, light, now_ns, hidden=stacks.claims.top(light) is not claim)
    for light in passed_over(covered, lambda light: claim.layers[light].lit):
        covered[light] = covered[light]._replace(brightness_step=None)
    requests = Requests(now_ns)
    for light, each in covered.items():
        requests.add(light, claim.layers[light], each, stacks.settings(light, claim))
    only_dimmed_so_far = {
        light: each
        for light, each in updates.items()
        if light not in covered and not claim.look_of(light).overlaid(each).only_dims
    }
    for light, first_look in _first_looks(stacks, claim, only_dimmed_so_far, now_ns).items():
        stacks.cover(requests, claim, light, first_look)
    _check_all_used(catalogue, look, looks, requests.states)

    stacks.revise(claim, claim.layers | requests.results())
    claim.merge_update(common, own, now_ns)
    claim.merge_target_looks(look, looks)
    stacks.dim(claim, updates, now_ns)
    if claim in stacks.feedings and any(
        each.given().keys() - KEYS_THAT_KEEP_FRAMES for each in updates.values()
    ):
        stacks.end_frames(claim, now_ns)
    elif feeding := stacks.feedings.get(claim):
        feeding.given_a_brightness |= {n for n, each in updates.items() if each.names_brightness}
    stacks.show(updates, now_ns)


def _own_looks(
    catalogue: Catalogue, lights: Iterable[str], looks: Looks, common: Look
) -> dict[str, Look]:
    """Return the whole look of each of the claim's lights that `looks` reaches."""
    reached: dict[str, Look] = {}
    for look, members in catalogue.lights_by_look(looks, common):
        reached |= dict.fromkeys(members, with_claim_ending(look))
    own = {light: reached[light] for light in lights if light in reached}
    for target in looks:
        if (members := catalogue.resolve(target)) and own.keys().isdisjoint(members):
            raise NotFound(f"has {quote(target)}, which is no part of the claim", "looks")
    return own


def _every_look(
    catalogue: Catalogue, lights: tuple[str, ...], own: Looks, common: Look | None
) -> dict[str, Look]:
    """Give the common look to each light that has none of its own, and can play its pattern."""
    looks = {} if common is None else dict.fromkeys(catalogue.able_to_show(common, lights), common)
    looks |= own
    return {light: looks[light] for light in lights if light in looks}


def _first_looks(stacks: Stacks, claim: Claim, looks: Looks, now_ns: int) -> Looks:
    looks = dict(looks)
    for light in passed_over(looks, lambda light: stacks.shown(light).lit):
        # A claim turns its lights on unless it is told otherwise, and the step must not do that.
        looks[light] = Look(on=False).overlaid(looks[light]._replace(brightness_step=None))
    return {light: stacks.first_look(claim, look, light, now_ns) for light, look in looks.items()}


def _check_all_used(
    catalogue: Catalogue, common: Look, looks: Looks, results: Mapping[str, LightState | Look]
) -> None:
    check_all_used(common, results.values())
    for target, look in looks.items():
        members = catalogue.resolve(target)
        check_all_used(look, [results[light] for light in members if light in results])
