"""A [pattern.NAME] table, in the config or on its own."""

from ledd.basics import limits
from ledd.lights.patterns import BUILT_IN, Pattern, Step
from ledd_common import values
from ledd_common.errors import BadConfig, InvalidArgs
from ledd_common.looks import check_period_ms
from ledd_service.config import files
from ledd_service.config.looks import read_look_value
from ledd_service.config.table import (
    ConfigError,
    FileFormat,
    Mistakes,
    Table,
    as_duration_ms,
    as_flag,
    as_list,
)


def read_pattern(table: Table) -> Pattern:
    written = table.raw("steps", required="a list of steps")
    all_ease = table.get("ease", as_flag)
    table.finish()
    with table.checking("steps"):
        if len(written := as_list(written or [])) > limits.PATTERN_STEPS:
            raise InvalidArgs(f"has {len(written)} steps; the limit is {limits.PATTERN_STEPS}")
        tables = (table.within("steps").child(str(n), each) for n, each in enumerate(written, 1))
        pattern = Pattern(tuple(_read_step(step, all_ease) for step in tables if step))
        total_ms = sum(step.fade_ms + step.hold_ms for step in pattern.steps)
        if table.is_sound("steps") and not check_period_ms("the sum of fades and holds", total_ms):
            raise InvalidArgs("take no time; give them a fade or a hold")
    # The stand-in lets scenes that use it be checked.
    return pattern if table.is_sound("steps") else BUILT_IN["blink"]


def _read_step(step: Table, all_ease: bool | None) -> Step:
    fade_ms, hold_ms = step.get("fade", as_duration_ms), step.get("hold", as_duration_ms)
    brightness, color = read_look_value(step, "brightness"), read_look_value(step, "color")
    ease = step.get("ease", as_flag)
    if ease and "fade" not in step.data:
        step.problem("ease", "shapes a fade, and this step has none; give it one")
    step.finish()
    return Step(brightness, color, fade_ms or 0, hold_ms or 0, all_ease if ease is None else ease)


def read_lone_pattern(toml: str, name: str) -> Pattern:
    """Read a pattern's keys, or its table from a whole config. `name` picks one of several."""
    try:
        table = files.read_text(toml, Mistakes("the pattern", FileFormat("", ("pattern",))))
        if "steps" not in table.data:
            tables = dict(table.section("pattern").tables("pattern", limits.PATTERNS))
            table.mistakes.raise_any()
            if not name and len(tables) != 1:
                cure = f"name one of {', '.join(tables)}" if tables else "give it one"
                raise InvalidArgs(f"the file has {len(tables)} [pattern.NAME] tables; {cure}")
            table = tables[values.find("pattern", name or next(iter(tables)), tables)]
        pattern = read_pattern(table)
        table.mistakes.raise_any()
    except ConfigError as error:
        raise BadConfig(str(error)) from error
    return pattern
