"""Facts as lines of text, and their comparison with the release's."""

import os
from pathlib import Path

SAMPLES = Path(__file__).parent / "samples"
DEMO = (SAMPLES / "0.1.0/config/demo.toml").read_text()
RECORDING = os.environ.get("RECORD_RELEASE")
RELEASES = [RECORDING] if RECORDING else sorted(folder.name for folder in SAMPLES.iterdir())

# Where a release was wrong: its fact, and the right one.
CORRECTED = {
    # The scene's 10 mA, as a brightness of the 24 mA within the chip's rating and not of 48.
    "every-key.toml scene calm badge: [True, 'white', 52.77, 'blink', 3600000, 3]": (
        "every-key.toml scene calm badge: [True, 'white', 70.64, 'blink', 3600000, 3]"
    ),
}


def assert_kept(sample, facts, releases=RELEASES):
    """Check that the facts include all that each release gave under this sample's name."""
    found = dict.fromkeys(facts)
    for release in releases:
        path = SAMPLES / release / f"{sample}.txt"
        if release == RECORDING:
            path.write_text("".join(f"{fact}\n" for fact in found))
            continue
        released = [CORRECTED.get(fact, fact) for fact in path.read_text().splitlines()]
        assert released
        lost = [fact for fact in released if fact not in found]
        subjects = {fact.rpartition(": ")[0] for fact in lost}
        now = [fact for fact in found if fact.rpartition(": ")[0] in subjects]
        assert not lost, "\n".join([f"{release} had", *lost, "and now there is", *now])


def releases_with(name):
    """The releases whose samples have this file or folder."""
    return [release for release in RELEASES if (SAMPLES / release / name).exists()]


def leaves(where, value):
    """Each plain value inside a JSON value, with the way to it."""
    if isinstance(value, dict):
        for key, member in value.items():
            yield from leaves(f"{where} .{key}", member)
    elif isinstance(value, list):
        for index, member in enumerate(value):
            yield from leaves(f"{where}[{index}]", member)
    else:
        yield f"{where}: {round(value, 3) if isinstance(value, float) else value!r}"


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
