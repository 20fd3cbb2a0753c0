"""The blocking client serves any number of threads, and survives Ctrl-C."""

import os
import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from threading import Timer

import pytest

from ledctl import Client, NotRunning
from ledctl.hold import Hold
from support.boards import cat
from support.live import eventually


@pytest.fixture
def leds(live, monkeypatch):
    monkeypatch.setenv("DBUS_SESSION_BUS_ADDRESS", live.address)
    live.start(cat(), "--simulate")
    with Client(session=True, start=False, timeout_s=10) as client:
        yield client


def test_each_thread_gets_its_own_answers(leds):
    def work(light):
        for level in range(1, 40):
            leds.set(light, brightness=level)
            assert (leds.get(light).name, leds.get(light).brightness) == (light, level)

    with ThreadPoolExecutor() as threads:
        claim = leds.claim("all", dimmer=50)
        waiting = threads.submit(claim.wait)
        list(threads.map(work, ["status", "keys"], timeout=60))
        assert not waiting.done()
        claim.release()
        waiting.result(20)
        waiting = threads.submit(leds.claim("all", dimmer=50).wait)
        leds.close()
        assert isinstance(waiting.exception(20), NotRunning)


def test_a_signal_handler_may_use_it_and_ctrl_c_leaves_it_working(leds):
    def interrupt(*_):
        leds.set("keys", brightness=12)
        raise KeyboardInterrupt

    before = signal.signal(signal.SIGUSR1, interrupt)
    try:
        with pytest.raises(KeyboardInterrupt), leds.claim("status", color="red") as claim:
            Timer(0.3, os.kill, (os.getpid(), signal.SIGUSR1)).start()
            claim.wait()
    finally:
        signal.signal(signal.SIGUSR1, before)
    assert (leds.claims(), leds.get("keys").brightness) == ([], 12)


def test_ctrl_c_just_as_a_call_has_left_neither_repeats_it_nor_holds_up_the_next(leds, monkeypatch):
    def send_and_interrupt(*arguments):
        monkeypatch.undo()
        socket.socket.sendmsg(*arguments)
        raise KeyboardInterrupt

    leds.set("keys", on=False)
    monkeypatch.setattr(socket.socket, "sendmsg", send_and_interrupt)
    with pytest.raises(KeyboardInterrupt):
        leds.toggle("keys")
    assert leds.get("keys").on


def test_a_hold_is_updated_while_its_thread_keeps_it(live, leds):
    with Hold("status", session=True, warn=lambda _: None, pattern="rainbow") as hold:
        hold.update({"color": "blue"})
        live.stop()
        live.start()
        eventually(lambda: leds.get("status").color == "blue")
        assert leds.get("status").pattern == "none"
    assert leds.claims() == []
