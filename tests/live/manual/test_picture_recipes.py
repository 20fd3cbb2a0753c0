"""The recipes that lay a picture along a row do on the demo board what they say."""

from subprocess import PIPE

from support.boards import ROOT
from support.live import eventually

EXAMPLES = ROOT / "examples"


def pixels(demo):
    """The colours of the 24 pixels of the bar, with None for one that is dark."""
    row = demo.peer.call("SamplePixels", "su", "bar", 256)
    (_, levels), (_, colours) = row["brightness"], row["hex"]
    return [colour if level else None for level, colour in zip(levels, colours, strict=True)]


def test_the_level_meter(demo):
    meter = demo.spawn([EXAMPLES / "level.sh"], {}, stdin=PIPE)
    print(25, file=meter.stdin, flush=True)
    eventually(lambda: pixels(demo) == ["#00ff00"] * 6 + [None] * 18)
    print(100, file=meter.stdin, flush=True)
    eventually(lambda: pixels(demo)[::23] == ["#00ff00", "#ff0000"])
    meter.stdin.close()
    eventually(lambda: demo.json("claims") == [])


def test_the_voice_assistants_ring(demo):
    def enter(*state):
        assert demo.run(EXAMPLES / "assistant.sh", *state).stderr == ""

    enter("listening")
    eventually(lambda: pixels(demo)[::23] == ["#0000ff"] * 2 and all(pixels(demo)))
    assert len(set(pixels(demo))) == 12
    enter("pointing", "50")
    eventually(lambda: pixels(demo) == ["#000080"] * 12 + ["#00ffff"] * 3 + ["#000080"] * 9)
    enter("thinking")
    ring = demo.json("get", "bar")
    assert [ring[key] for key in ("pattern", "spread", "fill")] == ["breathe", -2, 100]
    assert len(ring["claims"]) == 1
    enter("idle")
    assert demo.json("claims") == []
