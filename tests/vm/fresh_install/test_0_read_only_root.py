"""This guest has booted with the fstab of docs/shipping.md. conftest.py undoes that afterwards."""

import kernel
import pytest
from guest import STATE, claims, is_read_only, ledctl, output, run, status, unit, until

pytestmark = pytest.mark.read_only_root


def test_it_has_started_by_itself():
    print(output("systemctl --failed --plain --no-legend"))
    assert is_read_only("/etc") and is_read_only("/var/lib")
    assert (unit("SubState"), unit("NRestarts")) == ("running", "0")
    until(lambda: {chip["state"] for chip in status()["chips"]} == {"ok"})


def test_a_scene_is_saved_and_its_claim_outlasts_a_restart():
    ledctl("set status --current 7mA --wait")
    ledctl("save shipped")
    ledctl("off status --fade 0")
    ledctl("claim status --scene shipped --name state")
    run("systemctl restart ledd")
    until(lambda: (kernel.register(0x66, 1), kernel.register(0x66, 3)) == (13, 0b000100))
    assert (claims(), (STATE / "state.json").exists()) == (["state"], True)
    ledctl("release state")
