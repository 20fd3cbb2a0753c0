"""Checks a new claim, or an update of one, and works out what it asks of each of its lights."""

from collections.abc import Iterable, Mapping

from ledd.lights.catalogue import Catalogue
from ledd.lights.claims import Claim, Terms, with_claim_ending
from ledd.lights.look import Look
from ledd.lights.request import Asked, layers_after
from ledd.lights.stacks import Stacks
from ledd.lights.state import check_all_used
from ledd.lights.steps import passed_over
from ledd_common import values
from ledd_common.errors import InvalidArgs, NotFound
from ledd_common.frames import KEYS_THAT_KEEP_FRAMES
from ledd_common.text import quote

Looks = Mapping[str, Look]


def draft(
    model: Stacks, target: str, look: Look, terms: Terms, owner: str, now_ns: int
) -> tuple[Claim, Looks]:
    """Return a new claim, and the first look of each light that it covers. Nothing changes."""
    catalogue = model.catalogue
    scene: Looks = {}
    if terms.scene:
        terms = terms._replace(scene=values.find("scene", terms.scene, catalogue.all_scenes))
        scene = catalogue.looks_of(catalogue.all_scenes[terms.scene])
    is_by_light = bool(terms.scene or terms.looks)
    lights = catalogue.resolve(target if target or not is_by_light else [*scene, *terms.looks])
    if terms.lights is not None:
        within = dict.fromkeys(lights)
        lights = tuple(dict.fromkeys(values.find("light", name, within) for name in terms.lights))
        if not lights:
            raise InvalidArgs("the list of lights is empty; name one, or leave the option out")
        terms = terms._replace(lights=lights)
    claim = Claim(owner, target, with_claim_ending(look), terms, now_ns)
    own = own_looks(catalogue, lights, terms.looks, look)
    claim.scene_looks = scene
    claim.looks = own = over_scene(claim, lights, own, catalogue)
    if terms.scene and not own:
        which = "none of the lights to claim" if scene else "no light that is in the config"
        raise NotFound(f"scene {quote(terms.scene)} has {which}")
    looks = _every_look(catalogue, lights, own, claim.look if target and not terms.scene else None)
    claim.lights = tuple(looks)
    covering = {light: each for light, each in looks.items() if not each.only_dims}
    first_looks = _first_looks(model, claim, covering, now_ns)
    _check_all_used(catalogue, look, terms.looks, first_looks)
    return claim, first_looks


def update(model: Stacks, claim: Claim, look: Look, looks: Looks, now_ns: int) -> None:
    """If `look` has no more than a fade, lights that `looks` leaves out stay as they are."""
    catalogue = model.catalogue
    own = own_looks(catalogue, claim.lights, looks, look)
    common = None if looks and look.given().keys() <= {"fade_ms"} else with_claim_ending(look)
    if common and claim.terms.scene:
        own = {light: claim.for_scene(light, common) for light in claim.lights} | dict(own)
    updates = _every_look(catalogue, claim.lights, own, common)

    covered = {light: each for light, each in updates.items() if light in claim.layers}
    for stack in map(model.stacks.__getitem__, covered):
        stack.follow_base(claim, now_ns, hidden=stack.top is not claim)
    for light in passed_over(covered, lambda light: claim.layers[light].lit):
        covered[light] = covered[light]._replace(brightness_step=None)
    asked = {
        light: Asked(claim.layers[light], each, model.stacks[light].settings(claim))
        for light, each in covered.items()
    }
    only_dimmed_so_far = {
        light: each
        for light, each in updates.items()
        if light not in covered and not claim.look_of(light).overlaid(each).only_dims
    }
    first_looks = _first_looks(model, claim, only_dimmed_so_far, now_ns)
    asked |= model.first_requests(claim, first_looks, now_ns)
    layers = layers_after(asked, now_ns)
    _check_all_used(catalogue, look, looks, {light: each.state for light, each in layers.items()})

    model.claims.put_layers(claim, layers)
    claim.merge_update(common, own, now_ns)
    claim.merge_target_looks(look, looks)
    model.dim(claim, updates, now_ns)
    model.revised(claim)
    if feeding := model.feedings.get(claim):
        feeding.given_a_brightness.update(n for n in updates if updates[n].names_brightness)
        if any(each.given().keys() - KEYS_THAT_KEEP_FRAMES for each in updates.values()):
            model.end_frames(claim, now_ns)
    model.show(updates, now_ns)


def own_looks(catalogue: Catalogue, lights: Iterable[str], looks: Looks, common: Look) -> Looks:
    """Return the whole look of each of some lights that `looks` reaches."""
    reached: dict[str, Look] = {}
    for look, members in catalogue.lights_by_look(looks, common):
        reached |= dict.fromkeys(members, with_claim_ending(look))
    own = {light: reached[light] for light in lights if light in reached}
    for target in looks:
        if (members := catalogue.resolve(target)) and own.keys().isdisjoint(members):
            raise NotFound(f"has {quote(target)}, which is no part of the claim", "looks")
    return own


def over_scene(
    claim: Claim, lights: Iterable[str], own: Looks, catalogue: Catalogue
) -> dict[str, Look]:
    """Lay each light's own look, or else the common one, over any that the claim's scene has."""
    looks = dict(own)
    for light in filter(claim.scene_looks.__contains__, lights):
        look = own.get(light) or claim.for_scene(light, claim.look)
        whole = claim.scene_looks[light].overlaid(look, catalogue.coloured_patterns)
        looks[light] = with_claim_ending(whole)
    return looks


def _every_look(
    catalogue: Catalogue, lights: tuple[str, ...], own: Looks, common: Look | None
) -> dict[str, Look]:
    """Give the common look to each light that has none of its own, and can play its pattern."""
    looks = {} if common is None else dict.fromkeys(catalogue.able_to_show(common, lights), common)
    looks |= own
    return {light: looks[light] for light in lights if light in looks}


def _first_looks(model: Stacks, claim: Claim, looks: Looks, now_ns: int) -> Looks:
    looks = dict(looks)
    for light in passed_over(looks, lambda light: model.stacks[light].shown.lit):
        # A claim turns its lights on unless it is told otherwise, and the step must not do that.
        looks[light] = Look(on=False).overlaid(looks[light]._replace(brightness_step=None))
    return {n: model.stacks[n].first_look(claim, look, now_ns) for n, look in looks.items()}


def _check_all_used(catalogue: Catalogue, common: Look, looks: Looks, results: Looks) -> None:
    check_all_used(common, results.values())
    for target, look in looks.items():
        members = catalogue.resolve(target)
        check_all_used(look, [results[light] for light in members if light in results])
