"""ledd --check. It touches no hardware."""

import json
import sys
from pathlib import Path

from ledd import config
from ledd.commands import devices
from ledd.config import summary
from ledd_common.text import plural, printable


def run(path: Path, as_json: bool, show: bool, examine: bool, session: bool) -> int:
    loaded, problems = None, []
    try:
        loaded = config.load(path)
    except config.ConfigError as error:
        problems = error.problems
    if as_json:
        report: dict[str, object] = {
            "problems": problems,
            "notes": loaded.notes if loaded else [],
            "devices": devices.needed(loaded) if loaded else [],
        }
        if show:
            report["config"] = summary.facts(loaded) if loaded else None
        if examine:
            findings = devices.examine(loaded, devices.this_machine(session)) if loaded else []
            report["findings"] = [finding._asdict() for finding in findings]
        print(json.dumps(report))
    elif loaded:
        _describe(path, loaded, show)
    else:
        print(*problems, sep="\n", file=sys.stderr)
    return 1 if problems else 0


def _describe(path: Path, loaded: config.Config, show: bool) -> None:
    catalogue = loaded.catalogue
    counted = {"chip": loaded.chips, "light": catalogue.lights, "scene": catalogue.scenes}
    counts = ", ".join(plural(len(things), noun) for noun, things in counted.items())
    lines = [
        *([*summary.lines(loaded), ""] if show else []),
        f"{path}: no mistakes; {counts}",
        *(f"note: {note}" for note in loaded.notes),
    ]
    print(*map(printable, lines), sep="\n")
