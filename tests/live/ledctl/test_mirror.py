"""The client's mirror holds what a fresh fetch would give, whatever the service goes through."""

import select
import signal
from dataclasses import replace

import pytest
from jeepney import DBusAddress, HeaderFields, new_signal

from ledctl import Client, NotRunning


def board(*names):
    lights = "".join(
        f'[light.{name}]\nchip = "pins"\nchannels = [{line}]\n' for line, name in enumerate(names)
    )
    return f'[chip.pins]\ndriver = "gpio"\ngpiochip = "gpiochip0"\n{lights}'


@pytest.fixture
def leds(live, monkeypatch):
    monkeypatch.setenv("DBUS_SESSION_BUS_ADDRESS", live.address)
    with Client(session=True, start=False) as client:
        yield client


def follow(mirror, done):
    """Update only when select says so, as an event loop would. Returns the lights that changed."""
    changed = set()
    while not done():
        assert select.select([mirror], [], [], 20)[0], "the mirror was not woken"
        changed |= mirror.update().lights
    return changed


def agrees(mirror, leds):
    fresh = [replace(light, claims=[]) for light in leds.lights()]
    return list(mirror.lights.values()) == fresh


def test_it_follows_changes_claims_and_faults(live, leds):
    live.start(board("a", "b"), "--simulate")
    with leds.mirror() as mirror:
        assert mirror.running and agrees(mirror, leds)
        leds.set("b", brightness=40)
        assert follow(mirror, lambda: mirror.lights["b"].brightness == 40) == {"b"}
        with leds.claim("a", pattern="blink"):
            assert follow(mirror, lambda: agrees(mirror, leds)) == {"a"}
        leds.save_scene("mine")
        leds.inject("pins", "missing")
        leds.set("b", brightness=100)
        follow(mirror, lambda: mirror.chips["pins"].state == "fault")
        follow(mirror, lambda: agrees(mirror, leds))  # each light has a signal of its own
        assert (mirror.manager.saved_scenes, agrees(mirror, leds)) == (["mine"], True)


def test_it_follows_a_reload(live, leds):
    live.start(board("a", "b"), "--simulate")
    with leds.mirror() as mirror:
        live.config.write_text(board("c", "b"))
        leds.reload()
        assert follow(mirror, lambda: agrees(mirror, leds)) >= {"a", "c"}
        assert list(mirror.lights) == ["c", "b"]
        live.config.write_text(board("b", "c").replace("pins", "header"))
        leds.reload()
        assert mirror.update().chips == {"pins", "header"}
        assert list(mirror.chips) == ["header"] and agrees(mirror, leds)


def test_one_update_has_all_of_a_reload_and_names_only_what_changed(live, leds):
    live.start(board("a", "b"), "--simulate")
    with leds.mirror() as mirror:
        unchanged = mirror.lights["b"]
        live.config.write_text(board("c", "b"))
        leds.reload()
        live.daemon.send_signal(signal.SIGSTOP)  # stopped, it can answer no call
        try:
            changes = mirror.update()
        finally:
            live.daemon.send_signal(signal.SIGCONT)
        assert (changes.reloaded, changes.lights) == (True, {"a", "c"})
        assert list(mirror.lights) == ["c", "b"] and mirror.lights["b"] is unchanged


def test_waiting_for_a_change_tells_of_each_once(live, leds):
    live.start(board("a"), "--simulate").sync()
    assert not leds.wait_for_change(0.05)
    leds.save_scene("mine")
    assert (leds.wait_for_change(20), leds.wait_for_change(0)) == (True, False)
    live.bus.terminate()
    with pytest.raises(NotRunning):
        while leds.wait_for_change(20):
            pass


def test_it_follows_the_service_coming_and_going(live, leds):
    with leds.mirror() as mirror:
        assert (mirror.running, mirror.lights, bool(mirror.update(0.01))) == (False, {}, False)
        live.start(board("a"), "--simulate")
        assert follow(mirror, lambda: mirror.running) == {"a"}
        live.stop()
        live.start(board("b"), "--simulate")
        changes = mirror.update(20)
        assert (changes.service, changes.lights, list(mirror.lights)) == (True, {"a", "b"}, ["b"])
        live.stop()
        follow(mirror, lambda: not mirror.running)
        assert (mirror.lights, mirror.chips) == ({}, {})
        live.bus.terminate()
        with pytest.raises(NotRunning):
            mirror.update(20)


def test_what_it_holds_goes_with_the_changes_while_a_new_service_is_yet_to_answer(live, leds):
    live.start(board("a"), "--simulate")
    with leds.mirror() as mirror:
        leds.set("a", brightness=7)
        live.stop()
        live.start()
        live.daemon.send_signal(signal.SIGSTOP)
        try:
            changes = mirror.update()
        finally:
            live.daemon.send_signal(signal.SIGCONT)
        assert changes.lights == {"a"} and mirror.running != changes.service


def test_no_signal_is_lost_and_nothing_is_fetched(live, leds):
    names = [f"l{number}" for number in range(20)]
    live.start(board(*names), "--simulate")
    with leds.mirror() as mirror:
        leds.set("l0", color="red")
        for level in range(1, 76):
            leds.set("all", brightness=level)
        expected = leds.lights()
        live.daemon.send_signal(signal.SIGSTOP)  # stopped, it can answer no call
        try:
            follow(mirror, lambda: list(mirror.lights.values()) == expected)
        finally:
            live.daemon.send_signal(signal.SIGCONT)


def test_it_believes_only_the_service(live, leds):
    live.start(board("a"), "--simulate")
    with leds.mirror() as mirror:
        source = DBusAddress("/org/freedesktop/DBus", interface="org.freedesktop.DBus")
        forged = new_signal(source, "NameOwnerChanged", "sss", ("org.ledd1", ":1.1", ""))
        with leds.claim("a", dimmer=50):
            forged.header.fields[HeaderFields.destination] = leds.claims()[0].owner
        live.peer.connection.send(forged)
        live.set("a", brightness=7)
        follow(mirror, lambda: mirror.lights["a"].brightness == 7)
