"""The sources of ledd-rules, through the real process. tests/vm has the real systemd."""

import os
import shutil
import subprocess
import time
from contextlib import closing

import pytest

from support.live import eventually
from support.rules import Rules, Service, Systemd, write_files, write_supply, write_zone


@pytest.fixture
def rules(demo):
    rig = Rules(demo)
    yield rig
    assert "Traceback" not in rig.log()


def when(**conditions):
    return "".join(
        f"[rule.{name}]\nwhen = {{ {condition} }}\nlights.status = {{ on = true }}\n"
        for name, condition in conditions.items()
    )


def test_a_value_shows_beside_a_fifo_and_check_names_what_cannot_be_read(rules):
    os.mkfifo(rules.flags / "fifo")
    write_files(rules.flags, degraded=1)
    text = when(
        raid='value = { file = "FLAGS/degraded", above = 0 }',
        stuck='value = { file = "FLAGS/fifo", equals = "x" }',
        low="battery_below = 15",
    )
    rules.start(text).expect("raid")
    checked = rules.run("--check")
    assert checked.returncode == 0
    assert checked.stdout.splitlines()[1:] == [
        f'note: rule "stuck" needs what cannot be read here: {rules.flags}/fifo is not a regular '
        "file",
        'note: rule "low" needs what cannot be read here: this machine has no battery',
    ]
    assert f"yes: {rules.flags}/degraded has 1\n" in rules.run("--explain").stdout
    write_files(rules.flags, degraded=0)
    rules.expect()


def test_a_source_that_fails_is_logged_once_and_retried_while_others_go_on(rules):
    write_zone(rules.sysfs, 0, 50)
    rules.start(when(low="battery_below = 15", hot="temperature_above = 70"))
    write_zone(rules.sysfs, 0, 71)
    rules.expect("hot")
    write_supply(rules.sysfs, "cell", type="Battery", capacity=5)
    rules.expect("hot", "low")
    assert rules.log().count("no battery") == 1


def test_a_window_opens_and_closes_on_time_in_a_zone_with_an_odd_offset(rules):
    # The offset makes it 23:59:54 now, and so it is seldom a whole number of minutes.
    east_s = (-6 - int(time.time())) % 86400
    rules.env["TZ"] = f"ODD-{east_s // 3600}:{east_s // 60 % 60}:{east_s % 60}"
    rules.start(when(late='time = "23:00-00:00"', early='time = "00:00-00:00:02"'))
    eventually(lambda: '"early" no longer holds' in rules.log())
    rules.expect()


UNITS = when(
    failed='unit_failed = "backup*"',
    active='unit_active = "my-web"',
    booting='system = "starting"',
    degraded='system = "degraded"',
)


def test_units_and_the_system_through_a_reload_and_a_restart_of_the_manager(demo, rules):
    rules.start(UNITS)
    eventually(lambda: "cannot ask systemd" in rules.log())
    with closing(Systemd(demo.address, "initializing", {"my-web.service": "active"})) as systemd:
        rules.expect("booting", "active")
        systemd.set_unit("backup@home.service", "failed")
        systemd.set_unit("my-web.service", "reloading")
        systemd.set_state("maintenance")
        rules.expect("failed", "active", "degraded")
        before = rules.claims()

        systemd.emit("Reloading", "b", True)
        units, systemd.units = systemd.units, {}
        systemd.emit("UnitRemoved", "so", "my-web.service", "/")
        time.sleep(0.3)
        systemd.units = units | {"backup@home.service": "inactive"}
        systemd.emit("Reloading", "b", False)
        rules.expect("active", "degraded")
    with closing(Systemd(demo.address, "running", systemd.units)) as systemd:
        rules.expect("active")
        assert rules.claims()[0]["id"] in [claim["id"] for claim in before]
        systemd.set_unit("my-web.service", "deactivating")
        rules.expect()


def test_a_mount_that_appears_already_active_and_a_unit_named_by_an_alias(demo, rules):
    with closing(Systemd(demo.address, units={"ssh.service": "active"})) as systemd:
        systemd.aliases["sshd.service"] = "ssh.service"
        rules.start(when(disk='unit_active = "media-*.mount"', ssh='unit_active = "sshd"'))
        rules.expect("ssh")
        systemd.units["media-usb.mount"] = "active"
        systemd.emit("UnitNew", "so", "media-usb.mount", "/")
        rules.expect("ssh", "disk")
        systemd.set_unit("ssh.service", "inactive")
        rules.expect("disk")


def test_a_call_that_the_manager_drops_as_it_restarts_ends_no_rule(demo, rules):
    units = {"my-web.service": "active"}
    with closing(Systemd(demo.address, units=units)) as systemd:
        rules.start(UNITS).expect("active")
        before = rules.claims()
        systemd.is_dropping_calls = True
        calls_before = len(systemd.calls)
        systemd.set_unit("my-web.service", "active")
        eventually(lambda: "ListUnitsByPatterns" in systemd.calls[calls_before:])
    with closing(Systemd(demo.address, "degraded", units)):
        rules.expect("active", "degraded")
    assert before[0]["id"] in [claim["id"] for claim in rules.claims()]


def test_a_burst_of_signals_costs_few_calls_and_other_units_cost_none(demo, rules):
    with closing(Systemd(demo.address, units={"my-web.service": "active"})) as systemd:
        rules.start(UNITS).expect("active")
        systemd.answering.clear()
        for _ in range(100):
            systemd.set_unit("other.service", "failed")
            systemd.set_unit("my-web.service", "inactive")
        time.sleep(1)
        systemd.answering.set()
        rules.expect()
        assert systemd.calls.count("ListUnitsByPatterns") <= 2 + 3


def test_in_a_shutdown_it_stays_for_as_long_as_other_units_are_stopping(demo, rules):
    with closing(Systemd(demo.address)) as systemd:
        rules.start(when(up='system = "running"', down='system = "stopping"')).expect("up")
        systemd.stopping = ["ledd-rules.service", "database.service"]
        systemd.set_state("stopping")
        rules.process.terminate()
        eventually(lambda: systemd.calls.count("ListJobs") >= 4)
        assert rules.holding() == {"down"}
        systemd.stopping.pop()
        assert rules.process.wait(20) == 0


def watching(member, equals):
    names = 'name = "org.example.Radio", path = "/radio", interface = "org.example.Radio"'
    return f'property = {{ {names}, member = "{member}", equals = {equals} }}'


def radio(demo, *description, **properties):
    name = "org.example.Radio"
    return closing(Service(demo.address, name, "/radio", name, *description, **properties))


def test_a_property_through_changes_invalidation_and_restarts_of_its_service(demo, rules):
    rules.start(when(on=watching("Powered", "true"), busy=watching("Links", '[1, "2"]')))
    with radio(demo, Powered=("b", True), Links=("u", 0)) as service:
        rules.expect("on")
        service.properties["Links"] = ("u", 2)
        service.emit_change({"Links": ("u", 2)})
        rules.expect("on", "busy")
        service.properties["Powered"] = ("b", False)
        service.emit_change({}, ["Powered"])
        rules.expect("busy")
    rules.expect()
    with radio(demo, Powered=("b", True)) as service:
        rules.expect("on")
        eventually(lambda: "no such property" in rules.log())
        service.properties["Links"] = ("u", 1)
        rules.expect("on", "busy")


def test_a_property_goes_and_comes_with_its_object(demo, rules):
    manager = {"path": "/", "interface": "org.freedesktop.DBus.ObjectManager"}
    with radio(demo, Powered=("b", True)) as service:
        rules.start(when(on=watching("Powered", "true"))).expect("on")
        service.properties.clear()
        service.emit("InterfacesRemoved", "oas", "/radio", [service.interface], **manager)
        rules.expect()
        service.properties["Powered"] = ("b", True)
        added = {service.interface: service.properties}
        service.emit("InterfacesAdded", "oa{sa{sv}}", "/radio", added, **manager)
        rules.expect("on")


def test_a_property_that_says_that_it_sends_no_signal_is_polled(demo, rules):
    description = """<node><interface name="org.example.Radio"><property name="Mode" type="s">
        <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false"/>
        </property></interface></node>"""
    with radio(demo, Mode=("s", "idle")) as earlier_version:
        rules.start(when(idle=watching("Mode", '"idle"'))).expect("idle")
        eventually(lambda: "Introspect" in earlier_version.calls)
    rules.expect()
    with radio(demo, description, Mode=("s", "idle")) as service:
        rules.expect("idle")
        service.properties["Mode"] = ("s", "scan")
        rules.expect()


def test_a_service_that_hangs_holds_up_no_other_rule(demo, rules):
    with radio(demo, Powered=("b", True)) as service:
        service.answering.clear()
        rules.start(when(on=watching("Powered", "true"), flag='exists = "FLAGS/flag"'))
        (rules.flags / "flag").touch()
        rules.expect("flag")
        eventually(lambda: "no answer" in rules.log())
        service.answering.set()
        rules.expect("flag", "on")


def can_make_links():
    trial = ["unshare", "--net", "ip", "link", "add", "type", "veth"]
    return shutil.which("ip") and subprocess.run(trial, capture_output=True).returncode == 0


@pytest.mark.skipif(not can_make_links(), reason="needs root and ip; tests/vm covers it too")
def test_links_and_routes_in_a_network_of_its_own(demo, rules):
    text = when(
        any='link_up = "*"', wired='link_up = "eth*"', on="online = true", off="online = false"
    )
    rules.start(text, prefix=["unshare", "--net"])

    def ip(*commands):
        inside = ["nsenter", f"--net=/proc/{rules.process.pid}/ns/net"]
        result = demo.run(*inside, "ip", "-batch", "-", input="\n".join(commands))
        assert result.returncode == 0, result.stderr

    ip("link set lo up", "link add eth0 type veth peer name far", "link set eth0 up")
    ip("address add 192.0.2.2/24 dev eth0", "route add default via 192.0.2.1")
    rules.expect("off")
    ip("link set far up")
    rules.expect("any", "wired", "on")
    ip("link set far down")  # as when the cable is pulled: the route stays listed
    rules.expect("off")
    ip("link set far up")
    rules.expect("any", "wired", "on")
    ip("address flush dev eth0", "route add unreachable default")
    rules.expect("any", "wired", "off")
    ip("route add ::/0 dev far")
    rules.expect("any", "wired", "on")
    ip("route del ::/0", "route del unreachable default")
    rules.expect("any", "wired", "off")
    ip("route add default nexthop dev eth0 nexthop dev far")
    rules.expect("any", "wired", "on")
