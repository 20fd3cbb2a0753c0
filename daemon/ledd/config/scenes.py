"""The [group], [pattern.NAME] and [scene.NAME] tables."""

from collections.abc import Mapping

from ledd.basics import limits
from ledd.config.hints import MISPLACED, TOP_KEYS
from ledd.lights.catalogue import ALL, Catalogue, LightConfig, Scene
from ledd.lights.look import STEADY, Look
from ledd.lights.patterns import BUILT_IN, KERNEL, KERNEL_PATTERN, Pattern, Step
from ledd.lights.state import LightState, apply, with_current_allowed
from ledd_common import values
from ledd_common.errors import InvalidArgs, LeddError, NotFound
from ledd_common.looks import NO_PATTERN, check_period_ms
from ledd_common.merging import narrowed
from ledd_common.text import quote
from ledd_service.config.looks import note_both_given, read_look, read_look_value
from ledd_service.config.table import Table, as_duration_ms, as_flag, as_list, as_name
from ledd_service.config.tomlfile import plain_key

Groups = dict[str, tuple[str, ...]]


def read(top: Table, lights: Mapping[str, LightConfig | None]) -> Catalogue:
    groups = _groups(top.section("group"), lights)
    patterns = dict(BUILT_IN)
    for name, table in top.section("pattern").tables("pattern", limits.PATTERNS):
        if name.lower() == NO_PATTERN:
            table.problem(None, '"none" means no pattern; choose another name')
        patterns[name] = _pattern(table)
    # A config may have had a pattern of this name before it was built in, and then keeps it.
    if KERNEL_PATTERN not in map(values.fold, patterns):
        patterns[KERNEL_PATTERN] = KERNEL
    valid_lights = {name: light for name, light in lights.items() if light}
    catalogue = Catalogue(valid_lights, groups, {}, patterns)
    scenes = {
        name: _scene(table, lights, catalogue)
        for name, table in top.section("scene").tables("scene", limits.CONFIG_SCENES)
    }
    if top.get("scenes_end_patterns", as_flag):
        scenes = {name: _with_patterns_ended(scene) for name, scene in scenes.items()}
    elif "scenes_end_patterns" not in top.data:
        _note_patterns_left_running(top.within("scene"), scenes)
    default_scene = top.get(
        "default_scene", lambda k, v: values.find("scene", as_name(k, v), scenes)
    )
    return Catalogue(valid_lights, groups, scenes, patterns, default_scene or "")


def _with_patterns_ended(scene: Scene) -> Scene:
    """Apply scenes_end_patterns: a look that names no pattern gets the pattern "none"."""

    def explicit(look: Look) -> Look:
        return look._replace(pattern=look.pattern or NO_PATTERN, period_ms=look.period_ms or 0)

    looks = {
        light: look if look.only_dims else explicit(look) for light, look in scene.looks.items()
    }
    return Scene(looks, scene.fade_ms)


def _note_patterns_left_running(section: Table, scenes: Mapping[str, Scene]) -> None:
    endless = {
        light: (name, look.pattern)
        for name, scene in scenes.items()
        for light, look in scene.looks.items()
        if look.pattern and look.pattern != NO_PATTERN and not look.repeat
    }
    for name, scene in scenes.items():
        for light, look in scene.looks.items():
            if light in endless and look.pattern is None and not look.only_dims:
                other, pattern = map(quote, endless[light])
                section.note(
                    name,
                    f"after scene {other}, {quote(light)} keeps its pattern {pattern}; put "
                    'scenes_end_patterns = true at the top, or give it pattern = "none" here',
                )
                break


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

    return _resolve_nested_groups(table, members, lights)


def _resolve_nested_groups(
    table: Table, members: Mapping[str, list[str]], lights: Mapping[str, object]
) -> Groups:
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
                try:
                    known = values.find("light", member, lights, members, [ALL])
                except NotFound as error:
                    table.problem(name, str(error))
                else:
                    found.update(dict.fromkeys(flatten(known, (*inside, name))))
            groups[name] = tuple(found)
        return groups[name]

    for name in members:
        flatten(name, ())
    return groups


def _pattern(table: Table) -> Pattern:
    written = table.get("steps", lambda _, value: as_list(value), "a list of steps")
    table.finish()
    if written is None:
        return BUILT_IN["blink"]  # so that scenes that use it are still checked
    if len(written) > limits.PATTERN_STEPS:
        table.problem("steps", f"has {len(written)} steps; the limit is {limits.PATTERN_STEPS}")
        return BUILT_IN["blink"]

    steps = []
    known_problems = table.problems
    for number, fields in enumerate(written, 1):
        if isinstance(fields, dict):
            fields = {plain_key(key): value for key, value in fields.items()}
        if step := table.within("steps").child(str(number), fields):
            fade_ms, hold_ms = step.get("fade", as_duration_ms), step.get("hold", as_duration_ms)
            brightness, color = read_look_value(step, "brightness"), read_look_value(step, "color")
            steps.append(Step(brightness, color, fade_ms or 0, hold_ms or 0))
            step.finish()
    try:
        total_ms = sum(step.fade_ms + step.hold_ms for step in steps)
        if table.problems == known_problems and not check_period_ms(
            "the sum of fades and holds", total_ms
        ):
            raise InvalidArgs("take no time; give them a fade or a hold")
    except LeddError as error:
        table.problem("steps", str(error))
    return Pattern(tuple(steps))


def _scene(table: Table, lights: Mapping[str, LightConfig | None], catalogue: Catalogue) -> Scene:
    groups, patterns = catalogue.groups, catalogue.patterns
    fade_ms = _scene_fade_ms(table)
    section = table.section("lights")
    table.finish()
    targets = []
    for written, look_table in section.tables("light", limits.LIGHTS + limits.GROUPS):
        look = Look(**read_look(look_table))
        try:
            target = values.find("light", written, lights, groups)
            members = catalogue.able_to_show(look, groups.get(target, (target,)))
            for light in filter(None, map(lights.get, members)):
                apply(LightState(), with_current_allowed(look, light), light, patterns)
        except LeddError as error:
            section.problem(written, str(error))
        else:
            targets.append((target in groups, members, look))

    # The narrower target wins, key by key: a light over a group, a small group over a large one.
    looks: dict[str, Look] = {}
    for _, members, look in sorted(targets, key=lambda target: (not target[0], -len(target[1]))):
        for name in members:
            looks[name] = Look(**narrowed(looks.get(name, Look()).given(), look.given()))
    for name, look in looks.items():
        if look.then not in (None, STEADY) and not look.repeat:
            section.problem(None, f"{quote(name)} has a then, but no repeat for it to follow")
            break
    for light in filter(None, map(lights.get, looks)):
        look = looks[light.name]
        if look.current_ma and light.would_exceed(look.current_ma):
            looks[light.name] = with_current_allowed(look, light)
            section.note(
                None,
                f"{quote(light.name)} has dimmable = false, so it carries {light.full_ma:g} mA "
                f"and not {look.current_ma:g} mA; give it on = true, or lower its max_ma",
            )
    return Scene(looks, fade_ms)


def _scene_fade_ms(table: Table) -> int:
    fade, fade_ms = read_look_value(table, "fade"), read_look_value(table, "fade_ms")
    if fade is not None and fade_ms is not None:
        used, ignored = ("fade", "fade_ms") if fade else ("fade_ms", "fade")
        note_both_given(table, used, ignored)
    return fade or fade_ms or 0
