"""The first light does not wait for the bus, and still only one ledd drives the chips."""

import json
import os
import signal

from support.boards import cat
from support.live import eventually

LIT = 'default_scene = "s"\n' + cat() + "[scene.s]\nlights.keys = { on = true }\n"


def test_the_light_comes_while_the_bus_is_stuck_and_a_second_ledd_touches_nothing(live):
    live.config.write_text(LIT)
    other_tap = live.folder / "other-tap"
    other_tap.mkdir()
    os.kill(live.bus.pid, signal.SIGSTOP)
    try:
        live.spawn(live.command(), live.tapped())
        eventually(lambda: bool(live.events()) and live.flowing()[1] == 20)
        command = live.command("--state-dir", live.folder / "other-state")
        second = live.run(*command, env=live.tapped(WIRETAP_DIR=str(other_tap)))
    finally:
        os.kill(live.bus.pid, signal.SIGCONT)
    assert (second.returncode, "another ledd is running" in second.stderr) == (1, True)
    assert not any(path.stat().st_size for path in other_tap.iterdir())


def test_a_light_that_was_turned_off_stays_dark_after_sigkill(live):
    live.start(LIT).ctl("save", "lit")
    live.set("keys", on=False)
    live.daemon.kill()
    live.daemon.wait()
    killed = len(live.events())
    live.start()
    assert not live.json("get", "keys")["on"]
    assert len(live.events()) > killed and not any(live.flowing())


def test_status_and_doctor_tell_of_a_bad_value_in_the_state_file(live):
    live.state.mkdir()
    lights = {"keys": {"on": True}, "status": {"on": True, "brightness": 900}}
    (live.state / "state.json").write_text(json.dumps({"version": 2, "lights": lights}))
    live.start(cat())
    assert live.flowing() == [0, 20, 0, 20, 0, 0]
    for command in ("status", "doctor"):
        assert 'the light "status" is left out: brightness' in live.try_ctl(command).stdout


def test_a_second_ledd_that_cannot_reach_the_bus_leaves_the_chips_to_the_first(live):
    live.start(LIT)
    other_tap = live.folder / "other-tap"
    other_tap.mkdir()
    no_bus = f"unix:path={live.folder}/no-bus"
    env = live.tapped(WIRETAP_DIR=str(other_tap), DBUS_SESSION_BUS_ADDRESS=no_bus)
    second = live.run(*live.command("--state-dir", live.folder / "other-state"), env=env)
    assert (second.returncode, "cannot reach the session bus" in second.stderr) == (1, True)
    assert not any(path.stat().st_size for path in other_tap.iterdir())


def test_a_ledd_that_gets_no_name_goes_dark_even_if_a_stop_would_keep_the_light(live):
    live.config.write_text('on_stop = "keep"\n' + LIT)
    env = live.tapped(DBUS_SESSION_BUS_ADDRESS=f"unix:path={live.folder}/no-bus")
    result = live.run(*live.command(), env=env)
    assert (result.returncode, "cannot reach the session bus" in result.stderr) == (1, True)
    assert live.events() and not any(live.flowing())
