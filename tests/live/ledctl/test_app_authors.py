"""The clients as an app uses them: cancelled, with a faulty callback, and across a restart."""

import asyncio
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from ledctl import Client, NotRunning, aio
from support.boards import cat


@pytest.fixture
def ledd_config():
    return cat()


def run(test):
    async def main():
        async with asyncio.timeout(60), aio.Client() as leds:
            await test(leds)

    asyncio.run(main())


def test_a_claim_and_a_mirror_can_be_awaited_entered_or_made_a_task(ledd_board):
    async def test(leds):
        async with leds.mirror() as mirror, leds.claim("status", color="red") as claim:
            await claim.update(color="blue")
            await leds.wait("status")
            assert mirror.lights["status"].color == "blue"
        assert await leds.claims() == []
        async with await asyncio.create_task(leds.claim("status", color="lime")):
            assert (await leds.get("status")).color == "lime"
        assert (await leds.claims(), mirror.lights["status"].color == "lime") == ([], False)

    run(test)


def test_whenever_a_task_is_cancelled_it_leaves_no_claim_and_no_mirror(ledd_board):
    async def work(leds):
        async with leds.claim("status", color="red"), leds.mirror():
            await asyncio.sleep(60)

    async def test(leds):
        loop = asyncio.get_running_loop()
        for turns in range(16):
            task = asyncio.create_task(work(leds))
            for _ in range(turns):
                await asyncio.sleep(0)
                ledd_board.client.notes()  # This blocks, so each turn finds ledd's answer there.
            loop.call_soon(task.cancel)
            await asyncio.wait([task])
            await leds.notes()
            assert (await leds.claims(), leds.connection.watches) == ([], []), turns

    run(test)


def test_a_mirror_goes_on_after_its_callback_has_raised(ledd_board):
    async def test(leds):
        errors = []
        loop = asyncio.get_running_loop()
        loop.set_exception_handler(lambda _, context: errors.append(context["exception"]))
        mirror = await leds.mirror(lambda _: 1 / 0, claims=True)
        for count in (1, 2):
            await leds.claim("status", color="red")
            await leds.notes()
            assert await mirror.settled(10)
            assert len(mirror.claims) == count
        assert {type(error) for error in errors} == {ZeroDivisionError}

    run(test)


def test_waiting_for_a_detached_claim_outlasts_a_restart_but_not_the_bus(ledd_board):
    leds = ledd_board.client
    first, second = (leds.claim("status", name=name, detach=True) for name in "ab")
    with ThreadPoolExecutor() as threads, Client() as other:
        waits = [threads.submit(claim.wait) for claim in (first, second)]
        try:
            ledd_board.stop()
            with pytest.raises(NotRunning):
                first.release()  # It would be back with ledd.
            ledd_board.start()
            assert (len(leds.claims()), [wait.done() for wait in waits]) == (2, [False, False])
            other.release("a")
            waits[0].result(20)
            assert not waits[1].done()
            first.wait()
        finally:
            ledd_board.bus.terminate()
        assert isinstance(waits[1].exception(20), NotRunning)


def test_a_call_that_meets_ledd_as_it_stops_is_told_that_it_is_not_running(ledd_board):
    def keep_calling(delay_s):
        time.sleep(delay_s)
        with Client(start=False) as leds, pytest.raises(NotRunning):
            while True:
                leds.claims()

    for _ in range(3):
        with ThreadPoolExecutor(30) as threads:
            callers = threads.map(keep_calling, [n / 2000 for n in range(30)])
            ledd_board.stop()
        assert len(list(callers)) == 30
        ledd_board.start()
