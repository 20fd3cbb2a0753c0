"""The manual's examples run, and what it lists is complete."""

import re
import sys

import pytest

from ledctl.commands import COMMANDS
from ledd.chips import PARTS
from ledd_common.names import FAULTS
from support import wire
from support.boards import ROOT
from support.folders import holds, make_led
from support.live import eventually
from support.virtual import load

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", (ROOT / page).read_text())


def run_commands(live, page):
    lines = [line for block in blocks(page, "sh") for line in block.splitlines()]
    commands = [line for line in lines if re.match(r"(.* \| )?(ledctl|busctl|gdbus) ", line)]
    assert commands
    live.env["DBUS_SYSTEM_BUS_ADDRESS"] = live.address
    for command in commands:
        result = live.run("sh", "-c", command, cwd=live.folder)
        assert (result.returncode, result.stderr) == (0, ""), command


@pytest.mark.parametrize(
    "page", ["README.md", "docs/ledctl.md", "docs/dbus.md", "docs/simulator.md"]
)
def test_examples_on_the_demo_board(live, page):
    run_commands(live.start((ROOT / "config/demo.toml").read_text(), "--simulate"), page)


def test_the_python_examples(demo):
    results = [demo.run(sys.executable, "-c", p) for p in blocks("docs/python.md", "python")]
    assert [result.stdout + result.stderr for result in results] == [
        'teal\nNotFound no scene "evenin"; did you mean "evening"?\n',
        "working\n",
        "desk #ff8800\n",
        "{'status'}\n{}\n",
    ]


def test_the_examples_of_frames(demo):
    (program,) = blocks("docs/frames.md", "python")
    result = demo.run(sys.executable, "-c", program)
    assert result.stdout + result.stderr == "#ff6e00\n"  # 40 of 255 is 0x6e with sRGB's gamma
    run_commands(demo, "docs/frames.md")


def test_getting_started_lights_its_leds(live):
    live.env |= {"LEDD_SYSFS": str(live.folder / "sys"), "RUNTIME_DIRECTORY": str(live.folder)}
    act = make_led(live.folder / "sys", "ACT", "mmc0", top=1)
    live.start((ROOT / "config/ledd.toml").read_text())
    live.config.write_text("".join(blocks("docs/getting-started.md", "toml")))
    live.run("ledd", "--detect", "--save", "--config", live.config, check=True)
    run_commands(live, "docs/getting-started.md")
    eventually(lambda: holds(act, "trigger", "brightness") == ["none", "1"])
    eventually(lambda: holds(act, "brightness") == ["0"])
    assert wire.pulses(wire.line(live.events(), 17), 0)
    assert live.json("get", "lamp")["pattern"] == "breathe"


def test_the_examples_of_config_load():
    first, own_chips = (load(block).catalogue for block in blocks("docs/config.md", "toml"))
    assert "alarm" in first.patterns
    assert own_chips.lights["lamp"].chips == ("a", "b")


def test_everything_is_documented():
    options = {key for part in PARTS.values() for key in part.options}
    for page, words in (("config", [*PARTS, *options]), ("simulator", FAULTS)):
        text = (ROOT / f"docs/{page}.md").read_text()
        assert not [word for word in words if f"`{word}`" not in text]
    everything = "".join(page.read_text() for page in PAGES)
    assert not [verb for verb in COMMANDS if f"ledctl {verb}" not in everything]


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
