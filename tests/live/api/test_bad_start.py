"""A call that would start the service on a bad config names the mistake instead.

The bus is real, and really starts ledd. A thread stands in for systemd, to tell the unit's command.
"""

import shlex
import subprocess
from contextlib import closing, suppress
from threading import Thread

import pytest
from jeepney import MessageType, message_bus, new_method_return
from jeepney.io.blocking import open_dbus_connection

from support.boards import cat
from support.live import BIN, eventually

BAD = cat() + '[scene.dusk]\nfade_ms = "soon"\n'


def answer_as_systemd(connection, command, states):
    exec_start = (command[0], command, False, 0, 0, 0, 0, 0, 0, 0)
    with closing(connection), suppress(OSError):  # it ends with the bus
        while True:
            call = connection.receive()
            if call.header.message_type is MessageType.method_call:
                value = ("a(sasbttttuii)", [exec_start])
                if "ActiveState" in call.body:
                    value = ("s", states.pop(0) if states else "failed")
                connection.send(new_method_return(call, "v", (value,)))


def system_bus(live, unit_command, states=()):
    """Start a bus that can start ledd. Return a function that runs ledctl on it."""
    folder = live.folder / "share/dbus-1/services"
    folder.mkdir(parents=True)
    # As under systemd, the bus never learns how the process ends.
    detached = ["/usr/bin/env", f"NOTIFY_SOCKET={live.folder}/notify", "setsid", "--fork"]
    command = shlex.join(map(str, [*detached, *live.command("--simulate")]))
    (folder / "org.ledd1.service").write_text(f"[D-BUS Service]\nName=org.ledd1\nExec={command}\n")
    with (live.folder / "log").open("a") as log:
        bus = live.spawn(
            ["dbus-daemon", "--session", "--nofork", "--print-address"],
            {"XDG_DATA_HOME": str(live.folder / "share")},
            stdout=subprocess.PIPE,
            stderr=log,
        )
    address = bus.stdout.readline().strip()
    if unit_command:
        connection = open_dbus_connection(address)
        connection.send_and_get_reply(message_bus.RequestName("org.freedesktop.systemd1"))
        arguments = (connection, list(map(str, unit_command)), states)
        Thread(target=answer_as_systemd, args=arguments, daemon=True).start()
    return lambda *words: live.run(BIN / "ledctl", *words, env={"DBUS_SYSTEM_BUS_ADDRESS": address})


def test_commands_name_the_mistake_and_work_once_it_is_mended(live):
    live.config.write_text(BAD)
    ledctl = system_bus(live, live.command("--simulate"))
    for words in (["reload"], ["on", "all"], ["list"]):
        result = ledctl(*words)
        assert result.returncode == 1
        assert f'{live.config}: scene.dusk.fade_ms: "soon" is not a number' in result.stderr
    assert "Activating service" not in live.log()
    live.config.write_text(cat())
    assert ledctl("reload").returncode == 0
    assert "Activating service" in live.log()


def test_where_the_client_cannot_check_the_config_the_failed_start_answers(live):
    live.config.write_text(BAD)
    ledctl = system_bus(live, None)
    listed = ledctl("list")
    assert '"ledctl reload" names' in listed.stderr and "soon" not in listed.stderr
    reloaded = ledctl("reload")
    assert reloaded.returncode == 1
    assert f'{live.config}: scene.dusk.fade_ms: "soon" is not a number' in reloaded.stderr
    live.config.write_text(cat())
    eventually(lambda: ledctl("reload").returncode == 0)
    assert "timed out" not in live.log()


def test_a_start_is_not_asked_for_while_a_failed_one_is_cleared_up(live):
    live.config.write_text(cat())
    states = ["deactivating"] * 3 + ["failed", "never asked for"]
    assert system_bus(live, live.command("--simulate"), states)("reload").returncode == 0
    assert states == ["never asked for"]


def test_a_command_under_a_claim_still_runs(live):
    live.config.write_text(BAD)
    ledctl = system_bus(live, live.command("--simulate"))
    result = ledctl("claim", "all", "--brightness", "5", "--", "echo", "ran")
    assert (result.returncode, result.stdout) == (0, "ran\n")
    assert "scene.dusk.fade_ms" in result.stderr


@pytest.mark.parametrize(
    "unit_command", [None, ["/no-such/ledd"], [BIN / "ledd", "$OPTIONS"], ["/bin/echo", "{}"]]
)
def test_the_service_is_started_where_its_config_cannot_be_checked(live, unit_command):
    live.config.write_text(cat())
    result = system_bus(live, unit_command)("reload")
    assert result.returncode == 0, result.stderr
