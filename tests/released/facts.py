"""Facts as lines of text, and their comparison with the release's."""

import os
from pathlib import Path

SAMPLES = Path(__file__).parent / "samples"
DEMO = (SAMPLES / "config/demo.toml").read_text()

# Where the release was wrong: its fact, and the right one.
CORRECTED = {
    # The scene's 10 mA, as a brightness of the 24 mA within the chip's rating and not of 48.
    "every-key.toml scene calm badge: [True, 'white', 52.77, 'blink', 3600000, 3]": (
        "every-key.toml scene calm badge: [True, 'white', 70.64, 'blink', 3600000, 3]"
    ),
}


def assert_kept(sample, facts):
    path, found = SAMPLES / f"{sample}.txt", dict.fromkeys(facts)
    if os.environ.get("RECORD_RELEASE"):
        path.write_text("".join(f"{fact}\n" for fact in found))
    released = path.read_text().splitlines()
    assert released
    if not os.environ.get("RECORD_RELEASE"):
        released = [CORRECTED.get(fact, fact) for fact in released]
    lost = [fact for fact in released if fact not in found]
    subjects = {fact.rpartition(": ")[0] for fact in lost}
    now = [fact for fact in found if fact.rpartition(": ")[0] in subjects]
    assert not lost, "\n".join(["the release had", *lost, "and now there is", *now])


def shape(where, value):
    """The keys and types of a JSON value."""
    kinds = {bool: "boolean", int: "integer", float: "real", str: "string", list: "array"}
    yield f"{where}: {kinds.get(type(value), 'null' if value is None else 'object')}"
    if isinstance(value, dict):
        for key, member in value.items():
            yield from shape(f"{where} .{key}", member)
    elif isinstance(value, list):
        for member in value:
            yield from shape(f"{where}[]", member)
