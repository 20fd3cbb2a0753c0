"""Named claims, and what restarts and reloads do to claims."""

import shutil

import pytest
from pytest import approx

from ledd.basics import limits
from ledd.lights.claims import Terms
from ledd.lights.look import Look
from ledd_common.errors import InvalidArgs, LimitExceeded, NotFound
from support.boards import lightness, pca, wired
from support.virtual import MS, Virtual

DARK, RED, BLUE = [0, 0, 0], [100, 0, 0], [0, 0, 100]
ALARM = '[pattern.alarm]\nsteps = [{ hold = "100ms" }, { brightness = 0, hold = "100ms" }]\n'
SECOND = f'[light.m]\nchip = "c"\n{wired(4, 5, 6)}\n'


@pytest.fixture
def board():
    board = Virtual(pca() + ALARM)
    board.run(50)
    return board


def shown(board, ms=20, first=0):
    board.run(ms)
    return approx([lightness(share) for share in board.flowing("c")[first : first + 3]], abs=1)


def named(name, **terms):
    return {"name": name, "detach": True, **terms}


def restarted(board, text, reboot=False):
    board.stop()
    if reboot:
        shutil.rmtree(board.runtime_dir)
    again = Virtual(text, boards=board.boards, state_dir=board.state_dir)
    again.run(10)
    return again


def test_a_claim_fades_out_as_it_faded_in(board):
    claim = board.claim("l", color="red", fade_ms=1000)
    assert shown(board, 1100) == RED
    board.release(claim)
    assert shown(board, 500) == [50, 0, 0]
    assert shown(board, 520) == DARK


def test_a_claim_fades_out_without_the_pattern_of_a_light_that_is_off(board):
    board.set("l", pattern="alarm", on=False)
    claim = board.claim("l", color="red", fade_ms=1000)
    board.run(1100)
    board.release(claim)
    assert [shown(board, 100) for _ in range(9)] == [[level, 0, 0] for level in range(90, 0, -10)]


def test_a_name_replaces_its_claim_without_a_blink_or_a_stumble(board):
    board.set("l", color="blue")
    board.run(20)
    board.claim("l", terms=named("disk"), color="red", pattern="blink")
    start_ns = board.now_ns
    for _ in range(7):
        board.run(310)
        board.claim("l", owner="b", terms=named("disk"), color="red", pattern="blink")
    pulses = [(round((t - start_ns) / MS, -1), round(n / MS, -1)) for t, n in board.pulses("c", 0)]
    assert pulses == [(0, 500), (1000, 500)]
    assert not any(event.ma[2] for event in board.events["c"] if event.time_ns > start_ns + MS)
    assert len(list(board.model.claims)) == 1


def test_a_refused_replacement_leaves_the_claim(board):
    board.claim("l", terms=named("disk"), color="red")
    with pytest.raises(NotFound):
        board.claim("l", terms=named("disk"), pattern="nope")
    assert shown(board) == RED


def test_a_replacement_on_other_lights_lets_go_of_the_first():
    board = Virtual(pca() + SECOND)
    board.claim("l", terms=named("disk"), color="red")
    board.claim("m", terms=named("disk"), color="red")
    assert (shown(board, 50), shown(board, first=4)) == (DARK, RED)


def test_named_claims_have_a_limit_that_replacing_does_not_meet(board):
    for number in range(256):
        board.model.claim("l", Look(), Terms(name=f"n{number}", detach=True), "a")
    board.claim("l", terms=named("n0"))
    with pytest.raises(LimitExceeded, match="256"):
        board.claim("l", terms=named("one more"))
    with pytest.raises(InvalidArgs, match="name"):
        board.claim("l", terms={"detach": True})


def test_a_detached_claim_outlives_a_restart_but_not_a_boot(board):
    board.claim("l", terms=named("low", priority=10), color="blue")
    high = board.claim("l", terms=named("high", timeout_ms=5000), color="lime")
    board.model.update(high.id, "anyone", Look(color="red"))
    board.claim("l", terms={"name": "held"}, color="white")
    board.claim("l", terms={"detach": True, "timeout_ms": 4000}, color="lime")
    board.run(3000)
    board = restarted(board, pca())
    assert not board.state_dir.exists()
    assert shown(board, 500) == [0, 100, 0]
    assert shown(board, 600) == RED
    assert board.model.stacks["l"].top.id == high.id
    assert shown(board, 700) == RED
    assert shown(board, 300) == BLUE
    assert shown(restarted(board, pca(), reboot=True)) == DARK


def test_a_released_claim_stays_released(board):
    board.release(board.claim("l", terms=named("disk")))
    assert shown(restarted(board, pca())) == DARK


@pytest.mark.parametrize("damage", ["", "[]", '{"boot_id": 1}', "\0\xff", "[" * 100_000])
def test_a_damaged_file_of_claims_stops_nothing(board, damage):
    board.claim("l", terms=named("disk"))
    (board.runtime_dir / "boot.json").write_text(damage)
    assert shown(restarted(board, pca())) == DARK


@pytest.mark.parametrize(("then", "expected"), [("steady", RED), ("off", DARK), ("back", BLUE)])
def test_an_ending_other_than_back_keeps_the_claim(board, then, expected):
    board.set("l", color="blue")
    board.claim("l", color="red", pattern="alarm", repeat=2, then=then)
    assert shown(board, 450) == expected


def test_a_claim_lights_one_channel_whatever_the_colour(board):
    board.set("l", color="red")
    board.claim("l", terms={"channel": "LED2"})
    assert shown(board) == BLUE
    with pytest.raises(NotFound, match="channel"):
        board.claim("l", terms={"channel": "LED9"})


def test_a_reload_gives_a_claim_its_colour_and_its_new_lights():
    board = Virtual(pca(wiring="channels = 0"))
    board.claim("all", color="red", pattern="blink")
    board.run(700)
    board.configure(pca() + SECOND)
    assert (shown(board, 100), shown(board, first=4)) == (DARK, DARK)
    assert (shown(board, 300), shown(board, first=4)) == (RED, RED)


def test_a_claim_whose_lights_are_gone_ends_and_its_holder_is_told():
    board, told = Virtual(pca() + SECOND), []
    board.controller.on_change.append(lambda changes: told.extend(changes.ended))
    claim = board.claim("m", terms={"label": "backup"})
    board.configure(pca())
    assert told == [claim]
    assert '"backup" has ended' in board.controller.notes[0]


@pytest.mark.parametrize("restart", [False, True])
def test_a_pattern_that_leaves_the_config_leaves_darkness_and_a_word(board, caplog, restart):
    board.set("l", pattern="alarm")
    board.controller.save_scene("mine")
    board.claim("l", terms=named("disk"), pattern="alarm")
    if restart:
        board = restarted(board, pca())
    else:
        board.configure(pca())
    assert shown(board) == DARK
    assert '"l" is turned off: its pattern "alarm"' in caplog.text
    assert 'claim of "disk"' in caplog.text
    board.scene("mine")
    assert shown(board) == DARK
    assert 'scene "mine" turns "l" off' in caplog.text


def test_a_reload_keeps_fades_counts_and_phases(board):
    board.set("l", color="red", pattern="blink", repeat=2, then="off")
    board.run(700)
    board.configure(pca())
    assert [shown(board, ms) for ms in (100, 500, 900)] == [DARK, RED, DARK]


def test_a_reload_gives_a_running_pattern_its_new_steps(board):
    board.set("l", color="red", pattern="alarm")
    board.configure(pca() + ALARM.replace("brightness = 0", 'color = "blue"'))
    assert [shown(board, ms) for ms in (50, 100)] == [RED, BLUE]


def test_claims_are_listed_with_the_winner_first(board):
    low, high, new = (board.claim("l", terms={"priority": p}) for p in (10, 200, 10))
    assert list(board.model.claims) == [high, new, low]


@pytest.mark.parametrize("limit", ["CLAIMS", "CLAIMS_PER_CLIENT", "NAMED_DETACHED_CLAIMS"])
def test_at_a_limit_a_claim_can_be_replaced_and_a_release_makes_room(board, monkeypatch, limit):
    def claim(name):
        return board.claim("l", terms={"name": name, "detach": True})

    monkeypatch.setattr(limits, limit, 2)
    _, _, replacing = map(claim, ["one", "two", "two"])
    with pytest.raises(LimitExceeded):
        claim("three")
    board.release(replacing)
    claim("three")
    assert [each.holder for each in board.model.claims] == ["three", "one"]
