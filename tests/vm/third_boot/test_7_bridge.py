"""The unit of ledd-mqtt, against a mosquitto on the guest's loopback that wants a login."""

import json
from pathlib import Path

import kernel
import pytest
from guest import CONFIG, claims, exposure, output, run, unit, until

BRIDGE = "ledd-mqtt"
SETTINGS = CONFIG.with_name("mqtt.toml")
CREDENTIAL = Path("/etc/credstore/ledd-mqtt.password")
PASSWORD = "correct-horse"
LOGIN = f"-h 127.0.0.1 -u board -P {PASSWORD}"
MANAGER = "org.ledd1 /org/ledd1 org.ledd1.Manager"

pytestmark = pytest.mark.usefixtures("service")


def retained(topic):
    return output(f"mosquitto_sub {LOGIN} -t {topic} -C 1 -W 5", check=False)


def publish(topic, payload):
    run(f"mosquitto_pub {LOGIN} -q 1 -t {topic} -m '{payload}'")


def log():
    run("journalctl --sync")
    return output(f"journalctl --boot -o verbose -u {BRIDGE}")


def test_it_is_off_until_it_is_configured():
    assert (unit("UnitFileState", BRIDGE), unit("ActiveState", BRIDGE)) == ("disabled", "inactive")
    run(f"systemctl start {BRIDGE}")
    assert (unit("ConditionResult", BRIDGE), unit("ActiveState", BRIDGE)) == ("no", "inactive")


def test_its_unit_is_sound_and_confined():
    done = run(f"systemd-analyze verify {BRIDGE}.service")
    assert done.stdout + done.stderr == ""
    assert exposure(BRIDGE) <= 1.5


@pytest.fixture
def bridge():
    """Call it to start the bridge, with a password in the credential store or with none."""
    run(f"mosquitto_passwd -b -c /etc/mosquitto/passwords board {PASSWORD}")
    run("chown mosquitto /etc/mosquitto/passwords")
    Path("/etc/mosquitto/conf.d/test.conf").write_text(
        "listener 1883 127.0.0.1\npassword_file /etc/mosquitto/passwords\npersistence false\n"
    )
    run("systemctl start mosquitto")

    def start(password):
        login = ""
        if password:
            login = 'username = "board"\n'
            CREDENTIAL.parent.mkdir(mode=0o700, exist_ok=True)
            run(f"printf %s {password} | install -m 600 /dev/stdin {CREDENTIAL}")
        SETTINGS.write_text(f'broker = "mqtt://127.0.0.1"\n{login}')
        run(f"systemctl restart {BRIDGE}")

    yield start
    run(f"systemctl stop {BRIDGE} mosquitto")
    SETTINGS.unlink(missing_ok=True)
    CREDENTIAL.unlink(missing_ok=True)


def test_it_logs_in_with_a_credential_and_state_goes_both_ways(bridge):
    bridge(PASSWORD)
    until(lambda: retained("ledd/board/status") == "online")
    assert "components" in json.loads(retained("homeassistant/device/ledd-board/config"))

    publish("ledd/board/light/status/set", '{"brightness": 100}')
    until(lambda: kernel.register(0x66, 3) == 0b000100)
    run("ledctl set status --brightness 40")
    until(lambda: json.loads(retained("ledd/board/light/status"))["brightness"] == 40)
    publish("ledd/all/scene/set", "morning")
    until(lambda: kernel.register(0x67, 3) == 0b100000)
    publish("ledd/board/claim/bell/set", '{"target": "status", "brightness": 100}')
    until(lambda: claims() == ["bell"])
    publish("ledd/board/claim/bell/release", "now")
    until(lambda: claims() == [])

    process = Path("/proc", unit("MainPID", BRIDGE))
    assert process.owner() == BRIDGE
    for text in (log(), (process / "cmdline").read_text(), (process / "environ").read_text()):
        assert PASSWORD not in text


def test_it_is_offline_while_ledd_is_stopped_and_comes_back_from_a_kill(bridge):
    bridge(PASSWORD)
    until(lambda: retained("ledd/board/status") == "online")
    run("systemctl stop ledd")
    until(lambda: retained("ledd/board/status") == "offline")
    assert unit("ActiveState") == "inactive"
    run("systemctl start ledd")
    until(lambda: retained("ledd/board/status") == "online")

    run(f"systemctl kill --signal KILL {BRIDGE}")
    until(lambda: (unit("NRestarts", BRIDGE), unit("SubState", BRIDGE)) == ("1", "running"))
    until(lambda: retained("ledd/board/status") == "online")


@pytest.mark.parametrize("password", [None, "wrong-horse"])
def test_a_refused_login_is_told_and_restarts_nothing(bridge, password):
    bridge(password)
    until(lambda: "refuse" in unit("StatusText", BRIDGE))
    assert (unit("SubState", BRIDGE), unit("NRestarts", BRIDGE)) == ("running", "0")
    assert "horse" not in log()


@pytest.mark.parametrize(
    "call", ["SaveScene s mine", "SaveLights sas mine 1 status", "DeleteScene s mine", "Reload"]
)
def test_its_user_may_not_save_delete_or_reload(call):
    done = run(f"busctl call {MANAGER} {call}", user=BRIDGE, check=False)
    assert "Access denied" in done.stderr
