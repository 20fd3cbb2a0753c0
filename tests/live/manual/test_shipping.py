"""The files of examples/product do what docs/shipping.md says. The VM boots its fstab."""

import re
import shutil
import subprocess
import sys

import pytest

from support.boards import ROOT

PRODUCT = ROOT / "examples/product"


@pytest.fixture
def ledd_config():
    return PRODUCT / "ledd.toml"


def test_the_page_quotes_its_files():
    page = (ROOT / "docs/shipping.md").read_text()
    quoted = re.findall(r"(?ms)\(\.\./examples/product/([^)]+)\)\n\n```\w+\n(.*?)^```", page)
    assert len(quoted) == page.count("```") / 2
    for name, text in quoted:
        assert (PRODUCT / name).read_text() == text, name


def test_the_apps_test_passes(tmp_path):
    folder = shutil.copytree(PRODUCT, tmp_path / "product")
    command = [sys.executable, "-m", "pytest"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert (done.returncode, "1 passed" in done.stdout) == (0, True), done.stdout + done.stderr


def test_the_c_program_holds_its_scene_and_its_age_through_a_restart(ledd_board, tmp_path):
    program = tmp_path / "hold-scene"
    compiler = ["gcc", "-Wall", "-Wextra", "-Werror", "-o", program]
    subprocess.run([*compiler, PRODUCT / "hold-scene.c", "-lsystemd"], check=True)
    mistake = subprocess.run([program, "paring"], capture_output=True, text=True, timeout=60)
    assert (mistake.returncode, 'did you mean "pairing"' in mistake.stderr) == (1, True)

    ledd_board.stop()
    holder = ledd_board.spawn([program, "pairing"], stderr=subprocess.PIPE)
    assert "org.ledd1" in holder.stderr.readline()
    ledd_board.start()
    ledd_board.expect("status", color="blue", holder="hold-scene")
    newer = ledd_board.client.claim(scene="error", name="newer", detach=True)
    ledd_board.restart()
    ledd_board.expect("status", holder="newer", claims=lambda claims: len(claims) == 2)
    newer.release()
    ledd_board.expect("status", color="blue", pattern="breathe")
    holder.kill()
    ledd_board.expect("status", color="white", holder="")
