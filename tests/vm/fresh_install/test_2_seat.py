"""Who may call each method: with polkitd, without it, and halfway through an upgrade."""

import json
import shlex
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import installed
import kernel
import pytest
from guest import CLONE, at_the_seat, output, run, unit, until

pytestmark = pytest.mark.usefixtures("service")

POLICY = Path("/usr/share/dbus-1/system.d/org.ledd1.conf")
POLKIT_ACTIVATION = Path("/usr/share/dbus-1/system-services/org.freedesktop.PolicyKit1.service")
SIGNATURES = {
    method.get("name"): [arg.get("type") for arg in method if arg.get("direction") == "in"]
    for method in ElementTree.parse(CLONE / "dbus/org.ledd1.xml").iterfind(
        "interface[@name='org.ledd1.Manager']/method"
    )
}
EVERYTHING = set(SIGNATURES)
READ = {"GetScene", "ListClaims", "Resolve", "Sample", "SampleLights", "SamplePixels"}
READ |= {"Describe", "SampleSwatches", "Sync", "SyncLights", "Trace"}
SEAT = EVERYTHING - {"SaveScene", "SaveLights", "DeleteScene", "Reload"}
SEAT -= {"UpdateScene", "RenameScene"}
BRIDGE = READ | {
    rule.get("send_member")
    for rule in ElementTree.parse(POLICY).iterfind("policy[@user='ledd-mqtt']/allow")
}

# The arguments are empty, so most calls that get through are refused as invalid.
PRINT_ADMITTED = f"""
from jeepney import DBusAddress, HeaderFields, new_method_call
from jeepney.io.blocking import open_dbus_connection
bus = open_dbus_connection("SYSTEM", enable_fds=True)
manager = DBusAddress("/org/ledd1", "org.ledd1", "org.ledd1.Manager")
for method, types in {json.dumps(SIGNATURES)}.items():
    body = tuple(dict(s="", u=0, h=1).get(t, [] if t == "as" else dict()) for t in types)
    reply = bus.send_and_get_reply(new_method_call(manager, method, "".join(types) or None, body))
    error = reply.header.fields.get(HeaderFields.error_name)
    if error != "org.freedesktop.DBus.Error.AccessDenied":
        print(method)
"""
PROBE = f"python3 -c {shlex.quote(PRINT_ADMITTED)}"


def admitted(user):
    return set(output(PROBE, user=user).split())


def admitted_at_the_seat():
    return set(at_the_seat(PROBE, user="stranger").stdout.split())


def has_owner(name):
    call = f"busctl call org.freedesktop.DBus / org.freedesktop.DBus NameHasOwner s {name}"
    return output(call) == "b true"


def reload_bus():
    run("busctl call org.freedesktop.DBus / org.freedesktop.DBus ReloadConfig")


def restart_ledd():
    run("systemctl reset-failed ledd; systemctl restart ledd")


def assert_rights_that_need_no_polkit():
    assert admitted("root") == EVERYTHING
    assert admitted("owner") == EVERYTHING
    assert READ < admitted("ledd-mqtt") == BRIDGE
    assert admitted("stranger") == READ


def test_with_polkitd_the_seat_may_change_lights_and_the_others_keep_their_rights():
    assert_rights_that_need_no_polkit()
    assert admitted_at_the_seat() == SEAT
    run("ledctl set all --brightness 0 --pattern none --wait")
    at_the_seat("leddctl set status --color lime --brightness 100 --wait", user="stranger")
    assert kernel.register(0x66, 3)


def test_a_session_in_the_background_may_only_read():
    session = (
        "systemd-run --quiet --wait --pipe --collect --uid=stranger -p PAMName=login"
        " -p TTYPath=/dev/tty2 -E XDG_SEAT=seat0 -E XDG_VTNR=2 --expand-environment=no"
    )
    command = f"loginctl show-session auto -P State; {PROBE}"
    said = output(f"{session} sh -c {shlex.quote(command)} </dev/null")
    assert set(said.split()) == READ | {"online"}


def test_without_polkitd_only_the_seat_loses_its_rights():
    activation = POLKIT_ACTIVATION.read_text()
    try:
        run("systemctl mask --runtime --now polkit")
        assert has_owner("org.ledd1.Polkit")
        assert_rights_that_need_no_polkit()
        assert admitted_at_the_seat() == READ

        # Now it is as if polkitd had never been installed.
        POLKIT_ACTIVATION.unlink()
        reload_bus()
        restart_ledd()
        assert not has_owner("org.ledd1.Polkit")
        assert_rights_that_need_no_polkit()
        assert admitted_at_the_seat() == READ
    finally:
        POLKIT_ACTIVATION.write_text(activation)
        reload_bus()
        run("systemctl unmask --runtime polkit && systemctl start polkit")
    until(lambda: has_owner("org.ledd1.Polkit"))
    assert admitted_at_the_seat() == SEAT


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """The files of the last release that checked no caller itself."""
    folder = tmp_path_factory.mktemp("released")
    for package in ("python3-ledctl", "ledd"):
        run(f"dpkg-deb --extract {installed.release('0.2.0')}/{package}_*.deb {folder}")
    return folder


def test_the_new_policy_over_the_old_daemon_admits_nobody_new(released):
    run("systemctl stop ledd")
    env = {"PYTHONPATH": released / "usr/lib/python3/dist-packages", "RUNTIME_DIRECTORY": released}
    command = [released / "usr/bin/ledd", "--simulate", "--state-dir", released / "state"]
    with subprocess.Popen(command, env=env) as old:
        try:
            until(lambda: has_owner("org.ledd1"))
            assert unit("MainPID") == "0"
            assert admitted("stranger") == admitted_at_the_seat() == READ
            assert admitted("owner") == EVERYTHING
        finally:
            old.terminate()


def test_the_old_policy_over_the_new_daemon_admits_nobody_new(released):
    """That policy names the methods that anybody may call, and three are newer."""
    policy = POLICY.read_text()
    try:
        POLICY.write_text((released / POLICY.relative_to("/")).read_text())
        reload_bus()
        restart_ledd()
        newer = {"Describe", "SamplePixels", "SampleSwatches"}
        assert admitted("stranger") == admitted_at_the_seat() == READ - newer
        assert admitted("owner") == EVERYTHING
    finally:
        POLICY.write_text(policy)
        reload_bus()
        restart_ledd()
