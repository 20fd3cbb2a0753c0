"""What ledctl says after a bad config at start, and beside Intel's ledmon."""

import json
import time

from guest import run, unit, until


def test_commands_name_the_mistake_and_work_once_it_is_mended(extra_config):
    extra_config.write_text("on_stpo = 'keep'")
    extra_config.chmod(0o644)
    assert run("systemctl restart ledd", check=False).returncode != 0
    until(lambda: unit("ActiveState") == "failed")
    tries = [
        ("leddctl reload", None, f"{extra_config}: on_stpo"),
        ("leddctl list", "stranger", '"ledctl reload" names'),
    ]
    for command, user, message in tries * 3:  # more starts than systemd allows by default
        start_s = time.monotonic()
        result = run(command, user=user, check=False)
        assert time.monotonic() - start_s < 25  # the bus's timeout
        assert result.returncode == 1
        assert message in result.stderr
        until(lambda: unit("ActiveState") == "failed")
    extra_config.write_text("")
    run("leddctl reload")
    assert unit("ActiveState") == "active"


def test_the_doctor_points_to_leddctl_for_sudo():
    findings = json.loads(run("leddctl --json doctor", user="stranger", check=False).stdout)
    assert any('"sudo leddctl"' in finding["cure"] for finding in findings)
