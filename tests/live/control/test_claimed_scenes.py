"""Each kind of client holds a scene as one claim."""

import subprocess
from contextlib import closing

import pytest

from ledctl import LeddError
from ledctl.hold import Hold
from support.boards import cat
from support.live import BIN, eventually
from support.rules import Rules

SCENES = """
[scene.pairing]
lights.status = { color = "blue", pattern = "breathe" }
lights.keys = { brightness = 20 }
[scene.done]
lights.status = { color = "lime", pattern = "blink", period = "40ms", repeat = 1 }
"""


@pytest.fixture
def ledd_config():
    return cat() + SCENES


def ledctl(words):
    done = subprocess.run([BIN / "ledctl", *words.split()], capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def test_ledctl(ledd_board):
    assert ledctl("claim --scene pairing --name app") == (0, "")
    ledd_board.expect("keys", brightness=20, holder="app")
    assert ledctl("claims")[1].endswith("scene pairing\n")
    assert ledctl("claim --scene done --wait") == (0, "")
    assert ledctl("claim --color red --name app status --scene pairing") == (0, "")
    ledd_board.expect("status", color="red", pattern="breathe")
    ledd_board.expect("keys", holder="")
    status, said = ledctl("claim --scene paring -- echo ran")
    assert (status, said) == (1, 'ledctl: no scene "paring"; did you mean "pairing"?\n')
    assert [ledctl(words)[0] for words in ("claim", "claim status --scene=")] == [2, 2]


def test_a_hold_keeps_a_scene_through_a_restart_and_plays_a_count_once(ledd_board):
    leds = ledd_board.client
    with Hold(scene="pairing", label="app", warn=lambda _: None):
        ledd_board.restart()
        ledd_board.expect("status", color="blue", holder="app")
        assert [claim.scene for claim in leds.claims()] == ["pairing"]
    with closing(Hold(scene="done")) as hold:
        hold.take()
        hold.wait(timeout_s=10)
        assert (hold.ended, leds.claims()) == (True, [])
        hold.update({"color": "red"})
        ledd_board.expect("status", color="red", pattern="none")
    with pytest.raises(LeddError, match="no scene"), Hold(scene="none"):
        pass


def test_a_rule(live):
    rules = Rules(live.start(cat() + SCENES, "--simulate"))
    text = '[rule.a]\nscene = "pairing"\nlights.keys = { brightness = 70 }\n'
    rules.start(text + '[rule.b]\nscene = "done"\n')
    eventually(lambda: "holds" in rules.log())
    rules.expect("a")
    assert (live.json("get", "keys")["brightness"], rules.claims()[0]["scene"]) == (70, "pairing")
    live.config.write_text(cat() + SCENES.replace("blue", "navy"))
    live.ctl("reload")
    assert live.json("get", "status")["color"] == "navy"
    rules.write('[rule.a]\nscene = "paring"\n[rule.b]\nscene = 3\n')
    first, second = rules.run("--check").stderr.splitlines()
    assert "rule.a.scene" in first and 'did you mean "pairing"' in first
    assert "rule.b.scene" in second
