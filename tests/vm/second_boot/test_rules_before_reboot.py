"""Sets up rules for this shutdown and the next boot. The third boot checks what showed."""

from pathlib import Path

from guest import CONFIG, run, unit

RULES = """
[rule.booting]
when = { system = "starting" }
lights.meter = { brightness = 30 }

[rule.stopping]
when = { system = "stopping" }
lights.meter = { brightness = 70 }
"""
ASK = "busctl get-property org.ledd1 /org/ledd1/light/meter org.ledd1.Light Holder Brightness"
# An ordinary service, which is slow to start and to stop, and notes what the light then shows.
WITNESS = f"""
[Service]
Type=oneshot
RemainAfterExit=yes
TimeoutSec=300
ExecStart=sh -c 'until grep -qs "rule booting" /run/seen || test -e /run/no-boot; \
    do sleep 3; {ASK} >/run/seen; done'
ExecStop=sh -c 'sleep 10; {ASK} >/var/lib/seen-at-shutdown'

[Install]
WantedBy=multi-user.target
"""


def test_with_no_rules_the_service_is_enabled_but_was_not_started():
    state = [unit(key, of="ledd-rules") for key in ("UnitFileState", "ActiveState")]
    assert state == ["enabled", "inactive"]


def test_it_starts_once_there_are_rules():
    CONFIG.with_name("rules.toml").write_text(RULES)
    Path("/etc/systemd/system/witness.service").write_text(WITNESS)
    Path("/run/no-boot").touch()
    run("systemctl reload-or-restart ledd-rules && systemctl enable --now witness")
    assert unit("SubState", of="ledd-rules") == "running"
