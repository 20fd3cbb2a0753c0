"""Last, because it takes the service away."""

from pathlib import Path

import kernel
from guest import CONFIG, output, run, saved_state, unit


def test_uninstall_leaves_only_config_and_state(service):
    run("ledctl set night --brightness 100 --wait")
    config = CONFIG.read_text()

    run("sudo ledd-setup uninstall", user="owner")

    assert (unit("LoadState"), unit("ActiveState")) == ("not-found", "inactive")
    assert kernel.register(0x67, 3) == 0
    assert "org.ledd1" not in output("busctl list")
    assert (
        output("find /etc /opt /usr/local -name '*ledd*' -prune -print -o -name '*ledctl*' -print")
        == "/etc/ledd"
    )
    assert Path("/dev", kernel.adapter().name).owner() == "root"
    assert output("find /sys/devices /run -user ledd") == ""
    assert CONFIG.read_text() == config
    assert saved_state()
