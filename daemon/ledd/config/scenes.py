"""The [group], [pattern.NAME] and [scene.NAME] tables."""

from collections.abc import Mapping, Set

from ledd.basics import limits
from ledd.config.hints import MISPLACED, TOP_KEYS
from ledd.config.patterns import read_pattern
from ledd.lights.catalogue import ALL, Catalogue, Scene
from ledd.lights.light import LightConfig
from ledd.lights.look import STEADY, Look
from ledd.lights.patterns import BUILT_IN
from ledd_common import values
from ledd_common.errors import InvalidArgs
from ledd_common.looks import COLOUR_KEYS, KERNEL_PATTERN, NO_PATTERN, ROW_DEFAULTS
from ledd_common.refusals import check_current
from ledd_common.text import quote
from ledd_service.config.looks import read_look, read_look_value
from ledd_service.config.table import Table, as_list, as_name

Groups = dict[str, tuple[str, ...]]

_RESERVED_PATTERNS = {NO_PATTERN: "means no pattern", KERNEL_PATTERN: "leaves an LED to the kernel"}


def read(top: Table, lights: Mapping[str, LightConfig | None]) -> Catalogue:
    groups = _groups(top.section("group"), lights)
    patterns = dict(BUILT_IN)
    for name, table in top.section("pattern").tables("pattern", limits.PATTERNS):
        if meaning := _RESERVED_PATTERNS.get(values.fold(name)):
            table.problem(None, f"{quote(name)} {meaning}; rename it here and wherever it is used")
        patterns[name] = read_pattern(table)
    valid_lights = {name: light for name, light in lights.items() if light}
    if len(valid_lights) < len(lights):  # The others have been reported, and scenes pass over them.
        groups = {name: tuple(filter(lights.get, members)) for name, members in groups.items()}
    catalogue = Catalogue(valid_lights, groups, {}, patterns)
    rows = {name for name, light in valid_lights.items() if light.pixels}
    scenes = {
        name: _scene(table, lights, rows, catalogue)
        for name, table in top.section("scene").tables("scene", limits.CONFIG_SCENES)
    }
    if not top.flag("scenes_end_patterns", default=True):
        top.problem(
            "scenes_end_patterns",
            "cannot be false, as a scene always ends a pattern that it does not name; "
            "remove this line, and name the pattern in each scene that is to keep it",
        )
    default_scene = top.one_of("default_scene", "scene", scenes) or ""
    return Catalogue(valid_lights, groups, scenes, patterns, default_scene)


def _groups(table: Table, lights: Mapping[str, object]) -> Groups:
    members: dict[str, list[str]] = {}
    for name in table.names("group", limits.GROUPS):
        if name in TOP_KEYS:
            table.problem(name, MISPLACED)
        elif isinstance(table.data[name], dict):
            table.problem(name, 'must be a list under [group], as in case = ["status", "keys"]')
        elif name == ALL or name in lights:
            holder = "the group of every light" if name == ALL else "a light"
            table.problem(name, f"{quote(name)} is already {holder}; choose another name")
        else:
            found = table.get(name, lambda key, value: [as_name(key, m) for m in as_list(value)])
            members[name] = list(dict.fromkeys(found or ()))
    groups: Groups = {ALL: tuple(lights)}

    def flatten(name: str, inside: tuple[str, ...]) -> tuple[str, ...]:
        if name in lights:
            return (name,)
        if name in inside:
            circle = " → ".join(map(quote, (*inside[inside.index(name) :], name)))
            table.problem(name, f"contains itself: {circle}; take one of them out")
            return ()
        if name not in groups:
            found: dict[str, None] = {}
            for member in members[name]:
                with table.checking(name):
                    known = values.find("light", member, lights, members, [ALL])
                    found.update(dict.fromkeys(flatten(known, (*inside, name))))
            groups[name] = tuple(found)
        return groups[name]

    for name in members:
        flatten(name, ())
    return groups


def _scene(
    table: Table, lights: Mapping[str, LightConfig | None], rows: Set[str], catalogue: Catalogue
) -> Scene:
    fade_ms = read_look_value(table, "fade_ms") or 0
    section = table.section("lights")
    table.finish()
    given: dict[str, Look] = {}
    for written, look_table in section.tables("light", limits.LIGHTS + limits.GROUPS):
        look = Look(**read_look(look_table))
        with section.checking(written):
            target = values.find("light", written, lights, catalogue.groups)
            if target in given:
                raise InvalidArgs(f"is another spelling of {quote(target)}; give one of them")
            if lights.get(target) or target in catalogue.groups:
                check_look_for(target, look, catalogue)
                given[target] = look

    # Most lights share their look with many others, so each look is gone over only once.
    looks: dict[str, Look] = {}
    for look, members in catalogue.lights_by_look(given, Look()):
        if look.then not in (None, STEADY) and not look.repeat:
            section.problem(None, f"{quote(members[0])} has a then, but no repeat for it to follow")
        looks |= dict.fromkeys(members, look.whole(on_a_row=False))
        if on_rows := list(filter(rows.__contains__, members)):
            looks |= dict.fromkeys(on_rows, look.whole(on_a_row=True))
    for target in [target for target, look in given.items() if look.period_ms or look.repeat]:
        reached = [looks[light] for light in catalogue.resolve(target) if light in looks]
        if reached and all(look.pattern == NO_PATTERN for look in reached):
            section.problem(target, "has a period or a repeat count, but no pattern; give one")
    return Scene(looks, fade_ms)


def check_look_for(target: str, look: Look, catalogue: Catalogue) -> None:
    """Raise if a light of the target could not show the look as it is written."""
    members = catalogue.able_to_show(look, catalogue.groups.get(target, (target,)))
    if look.current_ma is not None:
        for name in members:
            check_current(look.current_ma, catalogue.lights[name])
    if target in catalogue.lights and not catalogue.lights[target].pixels:
        for key, default in ROW_DEFAULTS.items():
            if key not in COLOUR_KEYS and getattr(look, key) not in (None, default):
                raise InvalidArgs(f"is for a row of pixels, which {quote(target)} is not", key)
