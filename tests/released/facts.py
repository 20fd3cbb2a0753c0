"""Facts as lines of text, and their comparison with the release's."""

import os
from pathlib import Path

SAMPLES = Path(__file__).parent / "samples"
RECORDING = os.environ.get("RECORD_RELEASE")
RELEASES = sorted(folder.name for folder in SAMPLES.iterdir())
BOARD = f"""{(SAMPLES / "0.1.0/config/demo.toml").read_text()}
[chip.strip]
driver = "ws2812"
spi = "0.0"
pixels = 8
budget_ma = 1000

[light.bar]
chip = "strip"
"""


def read_changes():
    """Each fact that was changed on purpose, with the facts that take its place."""
    changes = {}
    for path in sorted(SAMPLES.with_name("changes").iterdir()):
        for line in path.read_text().splitlines():
            if line.startswith("- "):
                successors = changes[line[2:]] = []
            elif line.startswith("+ "):
                successors.append(line[2:])
    return changes


def _recorded(sample, releases):
    paths = (SAMPLES / release / f"{sample}.txt" for release in releases)
    return [fact for path in paths if path.exists() for fact in path.read_text().splitlines()]


def assert_kept(sample, facts, releases=RELEASES):
    """Check that the facts include all that the releases gave under this sample's name."""
    found = dict.fromkeys(facts)
    if RECORDING:
        earlier = set(_recorded(sample, (release for release in releases if release != RECORDING)))
        if new := "".join(f"{fact}\n" for fact in found if fact not in earlier):
            (SAMPLES / RECORDING / f"{sample}.txt").write_text(new)
        return
    changes = read_changes()
    promised = [now for fact in _recorded(sample, releases) for now in changes.get(fact, [fact])]
    assert promised
    report = []
    for lost in (fact for fact in promised if fact not in found):
        subject = lost.rpartition(": ")[0]
        report += [
            f"- {lost}",
            *(f"+ {now}" for now in found if now.rpartition(": ")[0] == subject),
        ]
    assert not report, "\n".join(["released facts are lost:", *report])


def releases_with(name):
    """The releases whose samples have this file or folder."""
    if RECORDING:
        return [RECORDING]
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
