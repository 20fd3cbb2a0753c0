"""A call that would start the service on a bad config names the mistake instead.

The bus is real, and really starts ledd. A thread stands in for systemd, to tell the unit's state.
"""

import shlex
import subprocess
from contextlib import closing, suppress
from threading import Thread

from jeepney import MessageType, message_bus, new_method_return
from jeepney.io.blocking import open_dbus_connection

from support.boards import cat
from support.live import BIN, eventually

BAD = cat() + '[scene.dusk]\nfade_ms = "soon"\n'


def answer_as_systemd(connection, states):
    with closing(connection), suppress(OSError):  # it ends with the bus
        while True:
            call = connection.receive()
            if call.header.message_type is MessageType.method_call:
                value = ("s", states.pop(0) if states else "failed")
                connection.send(new_method_return(call, "v", (value,)))


def system_bus(live, states=None):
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
    if states is not None:
        connection = open_dbus_connection(address)
        connection.send_and_get_reply(message_bus.RequestName("org.freedesktop.systemd1"))
        Thread(target=answer_as_systemd, args=(connection, states), daemon=True).start()
    return lambda *words: live.run(BIN / "ledctl", *words, env={"DBUS_SYSTEM_BUS_ADDRESS": address})


def test_each_try_leads_to_the_mistake_and_commands_work_once_it_is_mended(live):
    live.config.write_text(BAD)
    ledctl = system_bus(live)
    for words in (["list"], ["on", "all"]) * 2:
        refused = ledctl(*words)
        assert refused.returncode == 1
        assert '"ledctl reload" names' in refused.stderr and "soon" not in refused.stderr
        reloaded = ledctl("reload")
        assert reloaded.returncode == 1
        assert f'{live.config}: scene.dusk.fade_ms: "soon" is not a number' in reloaded.stderr
    live.config.write_text(cat())
    eventually(lambda: ledctl("reload").returncode == 0)
    assert "timed out" not in live.log()


def test_a_start_is_not_asked_for_while_a_failed_one_is_cleared_up(live):
    live.config.write_text(cat())
    states = ["deactivating"] * 3 + ["failed", "never asked for"]
    assert system_bus(live, states)("reload").returncode == 0
    assert states == ["never asked for"]


def test_a_command_under_a_claim_still_runs(live):
    live.config.write_text(BAD)
    ledctl = system_bus(live, [])
    result = ledctl("claim", "all", "--brightness", "5", "--", "echo", "ran")
    assert (result.returncode, result.stdout) == (0, "ran\n")
    assert "its config has a mistake" in result.stderr


def test_the_service_is_started_where_there_is_no_systemd(live):
    live.config.write_text(cat())
    result = system_bus(live)("reload")
    assert result.returncode == 0, result.stderr
