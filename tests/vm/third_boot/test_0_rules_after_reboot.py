"""What rules showed in the second boot's shutdown and in this boot. It then takes them away."""

from pathlib import Path

import pytest
from guest import CONFIG, claims, output, run, unit, until

pytestmark = pytest.mark.after_reboot


def test_stopping_showed_while_another_unit_took_its_time_to_stop():
    assert Path("/var/lib/seen-at-shutdown").read_text() == 's "rule stopping"\nd 70\n'
    assert "Failed with" not in output("journalctl --boot=-1 -o cat -u ledd-rules")


def test_booting_showed_and_has_ended():
    assert Path("/run/seen").read_text() == 's "rule booting"\nd 30\n'
    until(lambda: claims() == [])
    assert unit("NRestarts", of="ledd-rules") == "0"


def test_the_rules_can_be_taken_away():
    CONFIG.with_name("rules.toml").unlink()
    run("systemctl disable --now witness")
    run("systemctl restart ledd-rules")
    assert unit("ActiveState", of="ledd-rules") == "inactive"
