"""What rules showed in the second boot's shutdown and in this boot. It then takes them away."""

import json
from pathlib import Path

from guest import CONFIG, claims, output, run, unit, until


def witnessed(moment):
    light = json.loads(Path(f"/var/lib/at-{moment}").read_text())
    return light["holder"], light["brightness"]


def test_stopping_showed_while_another_unit_took_its_time_to_stop():
    assert witnessed("shutdown") == ("rule stopping", 70)
    assert "Failed with" not in output("journalctl --boot=-1 -o cat -u ledd-rules")


def test_booting_showed_and_has_ended():
    assert witnessed("boot") == ("rule booting", 30)
    until(lambda: claims() == [])
    assert unit("NRestarts", of="ledd-rules") == "0"


def test_the_rules_can_be_taken_away():
    CONFIG.with_name("rules.toml").unlink()
    run("systemctl disable witness && systemctl --no-block stop witness")
    run("systemctl restart ledd-rules")
    assert unit("ActiveState", of="ledd-rules") == "inactive"
