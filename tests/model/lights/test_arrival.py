"""Law 9: merging looks, a reload and a restart change nothing about a light."""

import json
from contextlib import suppress
from functools import partial, reduce

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import ledctl
from ledctl import stream
from ledd.config import ConfigError
from ledd.lights.claims import Terms
from ledd.lights.look import parse_look
from ledd.lights.model import LightModel
from ledd.lights.state import SavedState
from ledd_common.errors import InvalidArgs, LeddError
from ledd_common.merging import overlay
from support.boards import cat, lightness, pca, wired
from support.virtual import MS, Virtual, load


def board_with(export="old"):
    """One light of each kind. Another export changes a config, but not a timeline."""
    return (
        pca(wiring=wired(0, 1, 2) + f'\nexport = "ledd:rgb:{export}"')
        + '[light.single]\nchip = "c"\nchannels = 3\n'
        + '[light.white]\nchip = "c"\nwarm = 4\ncold = 5\n'
    )


CATALOGUE = load(board_with()).catalogue
KEYS = {
    "on": st.booleans(),
    "color": st.sampled_from(["red", "#00ff80", "3000K", "black", "#000000"]),
    "brightness": st.sampled_from([0, 5, 40, 100]),
    "brightness_step": st.sampled_from([-60, -10, 0, 10, 60, "up", "down"]),
    "pattern": st.sampled_from(["none", "blink", "rainbow"]),
    "period_ms": st.sampled_from([0, 300]),
    "repeat": st.sampled_from([0, 2]),
    "then": st.sampled_from(["steady", "hold", "off", "back"]),
    "dimmer": st.sampled_from([20, 100]),
}


def looks_of(*keys):
    chosen = st.sets(st.sampled_from(keys), min_size=1, max_size=3)
    return chosen.filter(lambda keys: not {"brightness", "brightness_step"} <= keys).flatmap(
        lambda keys: st.fixed_dictionaries({key: KEYS[key] for key in sorted(keys)})
    )


plain_looks = looks_of("on", "color", "brightness", "brightness_step")
counts = st.fixed_dictionaries(
    {"pattern": st.sampled_from(["blink", "rainbow"]), "repeat": st.just(2), "then": KEYS["then"]}
)
looks = plain_looks | looks_of(*KEYS) | counts
fades = st.sampled_from([0, 0, 700, 60_000])
faded_looks = st.builds(lambda look, fade_ms: look | {"fade_ms": fade_ms}, looks, fades)


def attempt(request, *arguments):
    """A refused look changes nothing, as a bad line of a stream does."""
    try:
        return request(*arguments)
    except (LeddError, ledctl.LeddError):
        return None


def light_from(model, now_ns, after_ms=(0, 130, 410, 2350, 70_070)):
    """Each channel's L* at several times to come, if nothing more is asked."""
    return [
        lightness(share)
        for name, timeline in sorted(model.timelines().items())
        for ms in after_ms
        for share in CATALOGUE.lights[name].palette.channel_levels(timeline.at(now_ns + ms * MS)[0])
    ]


class Lights:
    """The light model alone, with a clock that the test moves. It stands in for a Hold too."""

    def __init__(self, history):
        self.now_ns, self.claim = 10**12, None
        self.model = LightModel(lambda: self.now_ns, SavedState())
        self.model.configure(CATALOGUE)
        for look in history:
            attempt(self.set, look)
            self.now_ns += 200 * MS
        self.model.expire()

    def set(self, look):
        self.model.set("all", parse_look(look))

    def update(self, look):
        try:
            if self.claim:
                self.model.update(self.claim.id, "a", parse_look(look))
            else:
                self.claim = self.model.claim("all", parse_look(look), Terms(), "a")
        except LeddError as error:
            raise ledctl.LeddError(str(error)) from error


@settings(max_examples=400)
@given(
    history=st.lists(faded_looks, max_size=2),
    lines=st.lists(plain_looks | looks, min_size=2, max_size=6),
    fade_ms=fades,
    next_look=plain_looks,
    route=st.sampled_from(["set", "update"]),
)
def test_looks_give_the_same_light_merged_as_one_by_one(history, lines, fade_ms, next_look, route):
    numbered = [(number, look | {"fade_ms": fade_ms}) for number, look in enumerate(lines)]
    apart, together = Lights(history), Lights(history)
    if route == "set":
        for lights, sent in ((apart, numbered), (together, stream._merged(numbered))):
            for _, look in sent:
                attempt(lights.set, look)
    else:
        for line in numbered:
            stream._show(apart, [line], 0, warn=lambda _: None)
        stream._show(together, numbered, 0, warn=lambda _: None)

    def both():
        return [light_from(lights.model, lights.now_ns) for lights in (apart, together)]

    first, second = both()
    assert first == approx(second, abs=0.01)
    # What is only remembered must be the same too, and the next look brings that to light.
    for lights in (apart, together):
        attempt(getattr(lights, route), next_look)
    first, second = both()
    assert first == approx(second, abs=0.01)


@pytest.mark.parametrize(
    "flood",
    [
        [{"brightness": level % 50} for level in range(1000)],
        [{"color": "red"}, {"brightness": 5}, {"on": True, "dimmer": 50}] * 300,
        [{"brightness_step": 1}] * 1000,
        [{"pattern": "blink"}] * 1000,
    ],
)
def test_a_flood_of_ordinary_lines_becomes_a_few(flood):
    assert len(stream._merged(list(enumerate(flood)))) <= 3


@settings(max_examples=200)
@given(
    st.lists(plain_looks.filter(lambda look: "brightness_step" not in look) | counts, max_size=4)
)
def test_a_claim_taken_anew_with_its_merged_look_shows_the_same(lines):
    """This is what a Hold does when the service comes back, here for the RGB light."""
    first, again = Lights([]), Lights([])
    accepted = []
    for look in [{"brightness": 50}, *lines]:
        with suppress(ledctl.LeddError):
            first.update(look)
            accepted.append(look)
    again.update(reduce(partial(overlay, coloured_patterns=CATALOGUE.coloured_patterns), accepted))
    states = [lights.model.shown("l").state for lights in (first, again)]
    assert states[0] == states[1] or not any(each.model.shown("l").lit for each in (first, again))


@settings(max_examples=100)
@given(st.lists(plain_looks, max_size=2), st.lists(looks, min_size=1, max_size=4), plain_looks)
def test_a_claim_taken_anew_with_its_full_look_ignores_later_changes_to_the_base(
    history, lines, later
):
    first, again = Lights(history), Lights([*history, later])
    for look in [{"on": True}, *lines]:
        attempt(first.update, look)
    again.update(first.claim.full_look().given())
    same_everywhere = len({layer.state for layer in first.claim.layers.values()}) == 1
    if same_everywhere and first.model.shown("l").lit:
        assert first.model.shown("l").state == again.model.shown("l").state


claims = st.fixed_dictionaries(
    {
        "name": st.sampled_from("xyz"),
        "detach": st.booleans(),
        "priority": st.sampled_from([50, 100]),
        "order": st.integers(0, 2),
        "follow_base": st.booleans(),
        "timeout_ms": st.sampled_from([0, 0, 1500]),
    }
)
steps = st.one_of(
    st.tuples(st.just("set"), faded_looks, st.none()),
    st.tuples(st.just("claim"), faded_looks, claims),
    st.tuples(st.just("update"), faded_looks, st.sampled_from("xyz")),
    st.tuples(st.just("release"), st.none(), st.sampled_from("xyz")),
)


def play(board, history):
    for (verb, look, detail), pause_ms in history:
        with board.controller.change() as model:
            if verb == "set":
                attempt(model.set, "all", parse_look(look))
            elif verb == "claim":
                attempt(model.claim, "all", parse_look(look), Terms(**detail), "a")
            elif (claim := model.claims.named(detail)) and verb == "update":
                attempt(model.update, claim.id, "a", parse_look(look))
            elif claim:
                model.release([claim])
        board.run(pause_ms)


def take_again(board, held):
    """As their holder does after a restart, but from the winner down, which is the worst order."""
    for claim in held:
        left_ms = (claim.deadline_ns - board.now_ns) / MS if claim.terms.timeout_ms else 0
        terms = claim.terms._replace(replaces=claim.id, timeout_ms=round(left_ms))
        with board.controller.change() as model:
            model.claim("all", claim.look, terms, "a")


@settings(max_examples=250)
@given(
    st.lists(st.tuples(steps, st.sampled_from([10, 750])), min_size=2, max_size=6),
    st.sampled_from(["reload", "restart", "crash"]),
    st.sampled_from([0, 900]),
)
def test_lights_go_on_as_they_were_after_a_reload_a_restart_or_a_crash(history, event, down_ms):
    board, twin = Virtual(board_with()), Virtual(board_with())
    for each in (board, twin):
        play(each, history)
    if event == "reload":
        board.configure(board_with(export="new"))
    else:
        board.crash() if event == "crash" else board.stop()
        for clock, _ in board.boards.values():
            clock.spin_until(clock.now_ns() + down_ms * MS)
        board = Virtual(board_with(export="new"), boards=board.boards, state_dir=board.state_dir)
    twin.world.run(board.now_ns)
    if event != "reload":
        take_again(board, [claim for claim in twin.model.claims if not claim.terms.detach])
    # Each claim and the base must be the same, so the claims are taken off one by one.
    while True:
        assert [claim.holder for claim in board.model.claims] == [
            claim.holder for claim in twin.model.claims
        ]
        assert light_from(board.model, board.now_ns) == approx(
            light_from(twin.model, board.now_ns), abs=1
        )
        if not list(twin.model.claims):
            break
        for each in (board, twin):
            each.release(next(iter(each.model.claims)))
    assert board.model.state_to_save() == twin.model.state_to_save()


@pytest.mark.parametrize("event", ["reload", "restart"])
def test_a_claim_keeps_the_brightness_that_it_took_from_the_base(event):
    board = Virtual(cat())
    board.set("status", brightness=100)
    board.claim("status", terms={"name": "alarm", "detach": True}, color="red")
    board.set("status", brightness=1)
    changed = cat().replace("[light.status]", "[light.status]\nmin_brightness = 2")
    assert changed != cat()
    if event == "reload":
        board.configure(changed)
    else:
        board = board.restarted(changed)
    assert board.mean("front")[0] == 20


def test_a_claim_for_a_current_keeps_that_current_under_another_limit():
    board = Virtual(cat())
    board.claim("keys", terms={"name": "test", "detach": True}, current_ma=5)
    board = board.restarted(cat().replace("[light.keys]", "[light.keys]\nmax_ma = 10"))
    assert board.mean("front")[1] == approx(5)


def test_black_stays_dark_on_a_light_that_becomes_single():
    board = Virtual(pca())
    board.set("l", color="black")
    board.configure(pca(wiring="channels = 0"))
    assert not any(board.mean("c"))


def test_a_claim_saved_without_layers_is_made_from_its_look():
    text = cat().replace("[light.keys]", "[light.keys]\ndimmable = false")
    board = Virtual(text)
    board.stop()
    path = board.runtime_dir / "boot.json"
    claim = {"id": 1, "target": "keys", "look": {"current_ma": 2}, "began_ns": board.now_ns}
    claim |= {"terms": {"name": "old", "detach": True}, "deadline_ns": 2**62}
    boot_id = json.loads(path.read_text())["boot_id"]
    path.write_text(json.dumps({"boot_id": boot_id, "claims": [claim]}))
    assert Virtual(text, boards=board.boards, state_dir=board.state_dir).mean("front")[1] == 20


def test_a_claim_on_no_lights_can_be_updated():
    board = Virtual("")
    claim = board.claim("all", color="red")
    board.model.update(claim.id, "a", parse_look({"brightness_step": 10}))
    assert list(board.model.claims) == [claim]


def test_a_light_that_cannot_dim_refuses_a_lower_current_also_in_a_scene():
    text = cat().replace("[light.keys]", "[light.keys]\ndimmable = false")
    for target in ("keys", "all"):
        with pytest.raises(ConfigError, match=r"dimmable = false.*20 mA"):
            load(text + f'[scene.low]\nlights.{target} = {{ current = "2mA" }}\n')
    board = Virtual(text)
    for request in (board.set, board.claim):
        with pytest.raises(InvalidArgs, match=r"dimmable = false.*20 mA"):
            request("keys", current_ma=2)
    assert board.mean("front")[1] == 0
    board.set("keys", on=True)
    assert board.mean("front")[1] == 20
    board.set("keys", current_ma=0)
    assert board.mean("front")[1] == 0
    board.set("keys", current_ma=20)
    assert board.mean("front")[1] == 20


@pytest.mark.parametrize(
    ("scene", "key"),
    [
        ('fade = "1s"\nfade_ms = 50\nlights.keys = { on = true }', "scene.s.fade"),
        ('lights.keys = { fade = "1s", fade_ms = 50 }', "keys.fade"),
        ('lights.keys = { current = "5mA", current_ma = 6 }', "keys.current"),
        ('lights.keys = { pattern = "blink", period = "1s", period_ms = 500 }', "keys.period"),
    ],
)
def test_two_spellings_of_one_key_are_refused(scene, key):
    with pytest.raises(ConfigError, match=f"{key}_m[as]: is another spelling"):
        load(cat() + f"[scene.s]\n{scene}\n")


def test_in_a_scene_a_light_keeps_the_timing_of_its_group():
    text = '[scene.s.lights]\nall = { pattern = "blink", period = "200ms", brightness = 0 }\n'
    board = Virtual(cat() + text + 'keys = { pattern = "flash" }\n')
    board.scene("s")
    state = board.model.base("keys")
    assert (state.pattern, state.period_ms, state.level) == ("flash", 200, 100)
