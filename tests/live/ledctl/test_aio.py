"""The asyncio client, with its mirror and its keeper of claims."""

import asyncio
import os
import signal
from unittest.mock import patch

import pytest
from jeepney import DBusAddress, HeaderFields, new_method_call, new_method_return
from jeepney.io.blocking import open_dbus_connection

from ledctl import LeddError, NotRunning
from ledctl.aio import Client, Keeper, Wanted
from support.boards import cat


@pytest.fixture
def run(live, monkeypatch):
    """Run a coroutine function that takes a client."""
    monkeypatch.setenv("DBUS_SESSION_BUS_ADDRESS", live.address)

    async def main(test, options):
        async with asyncio.timeout(60), Client(session=True, start=False, **options) as leds:
            await test(leds)

    return lambda test, **options: asyncio.run(main(test, options))


async def until(is_true):
    while not is_true():
        await asyncio.sleep(0.01)


def test_calls_may_overlap_and_each_gets_its_own_answer(live, run):
    async def test(leds):
        await leds.set("status", color="teal", brightness=30)
        light, mistake, claims = await asyncio.gather(
            leds.get("status"), leds.get("statsu"), leds.claims(), return_exceptions=True
        )
        assert (light.color, mistake.name, claims) == ("teal", "NotFound", [])
        async with await leds.claim("status", color="red", timeout_ms=50) as claim:
            await claim.wait()
            assert await claim.look() is None
        live.bus.terminate()
        with pytest.raises(NotRunning):
            await leds.connection.lost()

    live.start(cat(), "--simulate")
    run(test)


def test_a_claim_that_is_granted_after_its_caller_gave_up_is_released(live, run):
    async def test(leds):
        live.daemon.send_signal(signal.SIGSTOP)
        try:
            with pytest.raises(LeddError, match="ledd gave no answer"):
                await leds.claim("status", color="red")
            with pytest.raises(TimeoutError):
                await asyncio.wait_for(leds.claim("keys", brightness=9), 0.05)
        finally:
            live.daemon.send_signal(signal.SIGCONT)
        leds.service.timeout_s = 20
        await leds.notes()
        assert await leds.claims() == []

    live.start(cat(), "--simulate")
    run(test, timeout_s=0.5)


def test_the_end_of_one_claim_makes_no_calls_for_those_who_wait_for_others(live, run):
    async def test(leds):
        claims = [await leds.claim("status", color="red") for _ in range(10)]
        with patch.object(leds.service, "exchange", wraps=leds.service.exchange) as calls:
            waits = [asyncio.create_task(claim.wait()) for claim in claims]
            for claim, wait in zip(claims, waits, strict=True):
                assert not wait.done()
                await claim.release()
                await wait
        assert calls.call_count <= 3 * len(claims)

    live.start(cat(), "--simulate")
    run(test)


def test_a_mirror_follows_claims_scenes_and_reloads_and_is_whole_at_each_report(live, run):
    async def test(leds):
        reports = []

        def on_change(changes):
            assert not mirror.running or list(mirror.lights) == mirror.manager.groups["all"]
            reports.append(changes)

        mirror = await leds.mirror(on_change, claims=True, scenes=True)
        quiet = await leds.mirror(light_changes=False)
        await leds.claim("status", color="red", label="top", priority=200)
        await leds.claim("status", color="blue", label="covered")
        await until(lambda: [claim.label for claim in mirror.claims] == ["top", "covered"])
        for brightness in (20, 30):
            await leds.set("keys", brightness=brightness)
            await leds.save_scene("mine", "keys")
            await mirror.settled()
            assert mirror.scenes["mine"]["keys"]["brightness"] == brightness
        await leds.delete_scene("mine")
        await until(lambda: "mine" not in mirror.scenes)
        live.config.write_text(cat().replace("light.keys", "light.pad"))
        await leds.reload()
        assert "pad" in mirror.lights
        await until(lambda: any(changes.reloaded for changes in reports))
        await quiet.settled()
        assert "pad" in mirror.lights and list(quiet.lights) == list(mirror.lights)
        live.stop()
        await until(lambda: not mirror.running)
        assert (mirror.claims, mirror.lights) == ([], {})

    live.start(cat(), "--simulate")
    run(test)


def test_a_keeper_takes_moves_and_releases_claims_and_outlasts_a_restart(live, run):
    async def shown(leds):
        return {claim.label: claim.look.get("color") for claim in await leds.claims()}

    def wanted(label, target="status", **look):
        return Wanted(target, look, {"label": label})

    async def test(leds):
        keeper = Keeper(leds)
        flash = wanted("flash", "keys", pattern="blink", period_ms=20, repeat=1)
        keeper.want({1: wanted("a", color="red"), 2: wanted("b", "nowhere"), 3: flash})
        await keeper.settled()
        live.start(cat(), "--simulate")
        await until(lambda: keeper.is_over(3))
        assert (await shown(leds), list(keeper.refusals)) == ({"a": "red"}, [2])
        first_id = keeper.id_of(1)
        keeper.want({1: wanted("a", color="blue"), 3: flash})
        await keeper.settled()
        assert (await shown(leds), keeper.id_of(1)) == ({"a": "blue"}, first_id)
        live.stop()
        await until(lambda: not keeper.running)
        live.start()
        await until(lambda: keeper.id_of(1))
        await keeper.settled()
        assert (await shown(leds), keeper.is_over(3)) == ({"a": "blue"}, True)
        await keeper.close()
        assert await shown(leds) == {}

    run(test)


def test_a_keeper_takes_many_claims_and_no_covered_one_ever_shows(live, run):
    async def test(leds):
        holders = set()
        mirror = await leds.mirror(lambda _: holders.add(mirror.lights["status"].holder))
        keeper = Keeper(leds)
        options = [{"label": f"c{rank}", "priority": rank} for rank in range(60)]
        keeper.want({each["label"]: Wanted("status", {"color": "red"}, each) for each in options})
        await keeper.settled()
        assert len(await leds.claims()) == 60
        await keeper.close()
        assert await leds.claims() == []
        assert holders == {"c59", ""}

    live.start(cat(), "--simulate")
    run(test)


def test_a_descriptor_crosses_the_bus_behind_a_call_that_fills_the_socket(live, run):
    async def test(leds):
        address = DBusAddress("/", other.unique_name, "org.example.Sink")
        ours, theirs = os.pipe()
        leds.connection.send(new_method_call(address, "Big", "ay", (bytes(2_000_000),)))
        reply = leds.connection.call(new_method_call(address, "Take", "h", (theirs,)))
        await asyncio.gather(reply, asyncio.to_thread(write_to_the_descriptor))
        os.close(theirs)
        assert os.read(ours, 9) == b"frame"
        os.close(ours)

    def write_to_the_descriptor():
        while (call := other.receive(timeout=20)).header.fields.get(HeaderFields.member) != "Take":
            pass
        with call.body[0].to_file("wb") as pipe:
            pipe.write(b"frame")
        other.send(new_method_return(call))

    with open_dbus_connection(live.address, enable_fds=True) as other:
        run(test)
