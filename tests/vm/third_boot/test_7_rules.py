"""ledd-rules in its sandbox, beside the real systemd, network and clock, and a test battery."""

import fcntl
import json
import shutil
import struct
import time
from contextlib import suppress
from pathlib import Path

import kernel
import pytest
from guest import CONFIG, exposure, output, run, unit, until

FOLDER = CONFIG.with_name("rules.d")
ALIASED = Path("/run/systemd/system/aliased.service")
# A past hour, since a step into the future would set off the system's own timers.
NIGHT_S = (time.time() // 3600 - 6) * 3600
NIGHT = time.gmtime(NIGHT_S).tm_hour
CONDITIONS = {
    "alias": 'unit_active = "other-name"',
    "failed": 'unit_failed = "flaky*"',
    "active": 'unit_active = "flaky-job"',
    "mounted": 'unit_active = "run-media-*.mount"',
    "device": 'unit_active = "sys-subsystem-net-devices-stick*.device"',
    "degraded": 'system = "degraded"',
    "dummy": 'link_up = "dummy*"',
    "tunnel": 'link_up = "tun*"',
    "online": "online = true",
    "low": 'battery_below = 15, power = "battery"',
    "charging": 'power = "charging"',
    "flag": 'exists = ["/tmp/flag", "/run/disk/flag", "/dev/flag"]',
    "valued": 'value = [{ file = "/tmp/value", above = 0 }, { file = "/home/value", above = 0 }, '
    '{ file = "/sys/class/net/valu*/mtu", equals = 1400 }, { disk = "/run/full", above = 90 }]',
    "night": f'time = "{NIGHT}:00-{NIGHT + 1}:00"',
    "held": 'property = { name = "org.freedesktop.login1", path = "/org/freedesktop/login1", '
    'interface = "org.freedesktop.login1.Manager", member = "BlockInhibited", equals = "idle" }',
}


@pytest.fixture(scope="module", autouse=True)
def rules():
    FOLDER.mkdir()
    ALIASED.write_text("[Service]\nExecStart=sleep infinity\n")
    ALIASED.with_name("other-name.service").symlink_to(ALIASED.name)
    run("systemctl daemon-reload")
    (FOLDER / "all.toml").write_text(
        "".join(
            f"[rule.{name}]\nwhen = {{ {when} }}\nlights.status = {{ current = '7mA' }}\n"
            for name, when in CONDITIONS.items()
        )
    )
    run("systemctl reset-failed; systemctl start ledd; ledctl off all")
    run("systemctl reload-or-restart ledd-rules")
    yield
    shutil.rmtree(FOLDER)
    run("systemctl stop ledd-rules")


@pytest.fixture(autouse=True)
def no_leftovers():
    """So that one check's failure does not fail those after it."""
    yield
    if held():
        units = "systemctl stop flaky-job inhibit aliased; systemctl reset-failed"
        others = "umount /run/media/usb; modprobe -r test_power; rm -f /tmp/flag /dev/flag"
        run(f"{units}; ip link delete dummy0; ip link delete stick0; {others}", check=False)


def held():
    """The ids of the claims, by rule. busctl starts much faster than ledctl under emulation."""
    reply = output("busctl -j call org.ledd1 /org/ledd1 org.ledd1.Manager ListClaims")
    claims = json.loads(reply)["data"][0]
    return {c["label"]["data"].removeprefix("rule "): c["id"]["data"] for c in claims}


def expect(*names, seconds=40):
    with suppress(AssertionError):  # what follows says more
        until(lambda: held().keys() == set(names), seconds)
    assert held().keys() == set(names), output("ledd-rules --explain")


def test_its_sandbox_its_manuals_and_the_doctor():
    assert exposure("ledd-rules") <= 2
    assert output("man -w ledd-rules ledd-rules.toml").count("/usr/share/man/") == 2
    assert "ledd-rules is running" in output("ledctl doctor", user="stranger", check=False)
    assert Path("/usr/share/ledd/examples/rules/handheld.toml").exists()


def test_a_unit_fails_and_recovers_through_a_reload_and_a_reexec_of_systemd():
    run("systemd-run --unit=flaky-job sleep infinity")
    expect("active")
    until(lambda: kernel.register(0x66, 3) & 0b000100)
    run("systemctl kill --signal=KILL flaky-job")
    expect("failed", "degraded")
    before = held()
    run("systemctl daemon-reload && systemctl daemon-reexec")
    assert held() == before
    run("systemctl start flaky-job")
    expect("active")
    run("systemctl kill --signal=KILL flaky-job")
    expect("failed", "degraded")
    run("systemctl reset-failed flaky-job")
    expect()
    until(lambda: not kernel.register(0x66, 3) & 0b000100)


def test_a_mount_and_a_device_that_appear_already_active():
    run("mkdir -p /run/media/usb; mount -t tmpfs usb /run/media/usb")
    expect("mounted")
    run("umount /run/media/usb")
    expect()
    run("modprobe dummy numdummies=0; ip link add stick0 type dummy")
    expect("device")
    run("ip link delete stick0")
    expect()


@pytest.mark.parametrize(
    ("begin", "end"),
    [
        ("echo 1 >/tmp/value", "echo 0 >/tmp/value"),
        ("echo 1 >/home/value", "echo 0 >/home/value"),
        (
            "modprobe dummy numdummies=0; ip link add value0 mtu 1400 type dummy",
            "ip link set value0 mtu 1500",
        ),
        (
            "mkdir /run/full; mount -t tmpfs -o size=1m full /run/full; "
            "head -c 1000k /dev/zero >/run/full/data",
            "rm /run/full/data",
        ),
    ],
    ids=["tmp", "home", "sys", "disk"],
)
def test_its_sandbox_lets_it_read_a_value(begin, end):
    try:
        run(f"umask 022; {begin}")
        expect("valued")
    finally:
        run(end)
    expect()


def test_check_reads_values_as_the_service_does():
    run("touch /tmp/value; chmod 600 /tmp/value")
    assert "/tmp/value cannot be read: Permission denied" in output("ledd-rules --check")
    run("rm -f /tmp/value /home/value; umount /run/full; ip link delete value0", check=False)


def test_a_unit_that_is_named_by_an_alias():
    run("systemctl start aliased")
    expect("alias")
    run("systemctl stop aliased")
    expect()


def test_a_dummy_link_and_a_tunnel():
    run("modprobe dummy numdummies=0; modprobe tun; ip link add dummy0 up type dummy")
    expect("dummy")
    run("ip address add 192.0.2.2/24 dev dummy0; ip route add default via 192.0.2.1")
    expect("dummy", "online")
    run("ip link set dummy0 carrier off")
    expect()
    run("ip link delete dummy0")
    with Path("/dev/net/tun").open("r+b", buffering=0) as tunnel:
        tunsetiff, iff_tun = 0x400454CA, 1
        fcntl.ioctl(tunnel, tunsetiff, struct.pack("16sH22x", b"tun0", iff_tun))
        run("ip link set tun0 up; ip -6 route add default dev tun0")
        expect("tunnel", "online")
    expect()


def test_the_kernels_test_battery():
    def change(**parameters):
        for name, value in parameters.items():
            Path("/sys/module/test_power/parameters", name).write_text(f"{value}\n")

    run("modprobe test_power")
    change(ac_online="off", usb_online="off", battery_status="discharging", battery_capacity=14)
    expect("low")
    change(ac_online="on", battery_status="charging")
    expect("charging")
    run("modprobe -r test_power")
    expect()


def test_the_sandbox_hides_no_path_and_no_mount():
    for path in map(Path, ("/tmp/flag", "/dev/flag")):
        path.touch()
        expect("flag")
        path.unlink()
        expect()
    run("mkdir /run/disk; mount -t tmpfs disk /run/disk; touch /run/disk/flag")
    expect("flag")
    run("umount /run/disk")
    expect()


def test_a_property_of_logind():
    run("systemd-run --unit=inhibit systemd-inhibit --what=idle sleep infinity")
    expect("held")
    run("systemctl stop inhibit")
    expect()


def test_a_step_of_the_clock_and_a_new_time_zone():
    def set_clock(epoch_s):
        time.clock_settime(time.CLOCK_REALTIME, epoch_s)

    offset_s = time.time() - time.monotonic()
    zone, saved_zone = Path("/etc/localtime"), Path("/etc/localtime.saved")
    zone.rename(saved_zone)
    try:
        set_clock(NIGHT_S)
        expect("night")  # It waits for less than the minute to the next look at the clock.
        set_clock(NIGHT_S - 1800 + 45)
        expect()
        zone.write_bytes(fixed_zone(3600))
        expect("night", seconds=90)
    finally:
        saved_zone.rename(zone)
        set_clock(offset_s + time.monotonic())
    expect()


def fixed_zone(east_s):
    """A tzfile(5) with one offset, since the guest need not have tzdata."""
    return struct.pack(">4s16x6llBB4s", b"TZif", 0, 0, 0, 0, 1, 4, east_s, 0, 0, b"ONE")


def test_a_typo_fails_a_reload_but_costs_no_rule_and_restarts_lose_nothing():
    extra = FOLDER / "extra.toml"
    extra.write_text("[rule.always]\nlights.status = { on = true }")
    run("systemctl reload ledd-rules")
    expect("always")
    extra.write_text("[rule.always]\nlights.statsu = { on = true }")
    assert run("systemctl reload ledd-rules", check=False).returncode != 0
    run("systemctl restart ledd")
    expect("always")
    # Only its record in the runtime folder can tell the next process that this rule holds.
    waiting = "[rule.always]\nafter = '1h'\nlights.status = { on = true }\n"
    extra.write_text(waiting + "[rule.other]\nlights.status = { on = true }\n[rule.typo]\nx = y")
    pid = unit("MainPID", of="ledd-rules")
    run(f"kill -KILL {pid}")
    expect("always", "other")
    assert "Traceback" not in output("journalctl --boot -o cat -u ledd-rules")
