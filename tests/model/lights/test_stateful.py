"""Random use of the whole, against a reference that knows only the documented rules."""

from dataclasses import dataclass

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule
from pytest import approx

from ledd.lights.look import parse_look
from support.boards import luminance
from support.virtual import Virtual

COLOURS = {
    "red": (1, 0, 0),
    "white": (1, 1, 1),
    "#00bcff": (0, 0.5029, 1),
    "#bc8900": (0.5029, 0.2502, 0),
}
SCENES = {
    "warm": {"status": {"color": "red", "brightness": 60}, "keys": {"on": False}},
    "full": {"desk": {"color": "white", "brightness": 100}, "power": {"brightness": 80}},
}
# Each light's chip, and the colour component (None for all) on each of its channels.
WIRING = {
    "status": ("front", {0: 0, 2: 1, 4: 2}),
    "keys": ("front", {1: None}),
    "desk": ("lamp", {0: 0, 1: 1, 2: 2}),
    "logo": ("badge", {2: 0, 1: 1, 0: 2}),
    "power": ("pins", {0: None}),
}
CHIPS = ("front", "lamp", "badge", "pins")


def config(max_ma, with_desk):
    text = f"""
[chip]
front = {{ driver = "cat3626", bus = 1, enable = "GPIO17", read_back = "1s" }}
badge = {{ driver = "ncp5623a", bus = 1, rref_ohms = 72000 }}
lamp = {{ driver = "xrp7620", bus = 2, read_back = "1s" }}
pins = {{ driver = "gpio" }}
[light]
status = {{ chip = "front", red = "A1", green = "B1", blue = "C1", max_ma = {max_ma} }}
keys = {{ chip = "front", channels = "A2", max_ma = {max_ma} }}
logo = {{ chip = "badge", red = 3, green = 2, blue = 1, max_ma = {max_ma} }}
power = {{ chip = "pins", channels = "GPIO4" }}
"""
    if with_desk:
        text += f'desk = {{ chip = "lamp", red = 1, green = 2, blue = 3, max_ma = {max_ma} }}\n'
    for scene, looks in SCENES.items():
        text += f"[scene.{scene}.lights]\n"
        for light, look in looks.items():
            fields = ", ".join(f'{key} = "{value}"' for key, value in look.items())
            text += f"{light} = {{ {fields} }}\n" if with_desk or light != "desk" else ""
    return text


def changed(state, look):
    state = state | {key: look[key] for key in ("color", "brightness") if key in look}
    return state | {"on": look.get("on", state["on"] or "color" in look or "brightness" in look)}


@dataclass
class Held:
    real: object
    owner: str
    priority: int
    end_ns: float
    detach: bool
    target: str
    look: dict
    terms: dict
    states: dict  # by light; a claim that only dims has None for each

    @property
    def covers(self):
        return self.look.keys() - {"fade_ms"} != {"dimmer"}


looks = st.fixed_dictionaries(
    {},
    optional={
        "on": st.booleans(),
        "color": st.sampled_from(list(COLOURS)),
        "brightness": st.integers(30, 100),
        "fade_ms": st.sampled_from([0, 80]),
    },
)
dimmers = st.fixed_dictionaries({"dimmer": st.sampled_from([80, 90])})
targets = st.sampled_from([*WIRING, "all"])
owners = st.sampled_from("ab")


class Lights(RuleBasedStateMachine):
    @initialize()
    def start(self):
        self.max_ma, self.with_desk = 20, True
        self.board = Virtual(config(20, True))
        self.base = {name: {"on": False, "color": "white", "brightness": 100} for name in WIRING}
        self.claims = []
        self.faulty = set()

    def present(self, target):
        names = WIRING if target == "all" else [target]
        return [name for name in names if self.with_desk or name != "desk"]

    @rule(name=targets, look=looks)
    def set(self, name, look):
        if names := self.present(name):
            self.board.set(name, **look)
            self.base |= {n: changed(self.base[n], look) for n in names}

    @rule(name=st.sampled_from(list(SCENES)))
    def scene(self, name):
        self.board.scene(name)
        for light, look in SCENES[name].items():
            self.base |= {light: changed(self.base[light], look) for light in self.present(light)}

    @rule(
        name=targets,
        look=looks | dimmers,
        owner=owners,
        priority=st.sampled_from([0, 100, 255]),
        timeout_ms=st.sampled_from([0, 50, 10**6]),
        detach=st.booleans(),
        claim_name=st.sampled_from(["", "x", "y"]),
        follow_base=st.booleans(),
    )
    def claim(self, name, look, owner, priority, timeout_ms, detach, claim_name, follow_base):
        if names := self.present(name):
            detach = bool(claim_name) or (detach and timeout_ms > 0)
            terms = {"priority": priority, "timeout_ms": timeout_ms, "detach": detach}
            terms |= {"name": claim_name, "follow_base": follow_base}
            real = self.board.claim(name, owner, terms, **look)
            end_ns = self.board.now_ns + timeout_ms * 10**6 if timeout_ms else float("inf")
            held = Held(real, owner, priority, end_ns, detach, name, look, terms, {})
            held.states = {light: self.first_state(held, light) for light in names}
            others = [h for h in self.claims if not claim_name or h.terms["name"] != claim_name]
            self.claims = [*others, held]

    def first_state(self, held, light):
        return changed(self.base[light] | {"on": True}, held.look) if held.covers else None

    @precondition(lambda self: self.claims)
    @rule(index=st.integers(0, 9), look=looks.filter(lambda look: look.keys() - {"fade_ms"}))
    def update(self, index, look):
        held = self.claims[index % len(self.claims)]
        self.board.model.update(held.real.id, held.owner, parse_look(look))
        self.board.commit()
        held.look = changed({"on": True} | held.look, look)
        held.states = {
            light: changed(state, look) if state else self.first_state(held, light)
            for light, state in held.states.items()
        }

    @precondition(lambda self: self.claims)
    @rule(index=st.integers(0, 9))
    def release(self, index):
        self.board.release(self.claims.pop(index % len(self.claims)).real)

    @rule(owner=owners)
    def disconnect(self, owner):
        self.board.model.release_departed(owner)
        self.board.commit()
        self.claims = [held for held in self.claims if held.owner != owner or held.detach]

    @rule(max_ma=st.sampled_from([10, 20]), with_desk=st.booleans())
    def reload(self, max_ma, with_desk):
        self.max_ma, self.with_desk = max_ma, with_desk
        self.board.configure(config(max_ma, with_desk))
        self.board.run(20)
        # From here on the new limit must hold, on every chip that can be reached.
        self.board.events = type(self.board.events)(
            list, {c: e[-1:] for c, e in self.board.events.items()}
        )
        self.fit_claims()

    def fit_claims(self):
        for held in self.claims:
            held.states = {
                light: held.states.get(light) or self.first_state(held, light)
                for light in self.present(held.target)
            }
        self.claims = [held for held in self.claims if held.states]

    @precondition(lambda self: not self.faulty)
    @rule(max_ma=st.sampled_from([10, 20]), with_desk=st.booleans())
    def restart(self, max_ma, with_desk):
        self.max_ma, self.with_desk, old = max_ma, with_desk, self.board
        old.stop()
        self.board = Virtual(config(max_ma, with_desk), boards=old.boards, state_dir=old.state_dir)
        self.board.specs = old.specs | self.board.specs
        self.claims = [held for held in self.claims if held.detach]
        for held in self.claims:
            held.real = self.board.model.claims.with_id(held.real.id)
        self.fit_claims()

    @rule(chip=st.sampled_from(CHIPS), fault=st.sampled_from(["nak", "missing", "none"]))
    def fault(self, chip, fault):
        self.board.inject(chip, fault)
        if fault != "none":
            self.faulty.add(chip)
        elif chip in self.faulty:
            self.faulty.remove(chip)
            self.board.run(2100)
            del self.board.events[chip][:-1]

    @rule(chip=st.sampled_from(["front", "lamp"]))
    def brown_out(self, chip):
        self.board.inject(chip, "brownout")
        self.board.run(1100)

    def expected_ma(self, light, component):
        state, dimmed = self.base[light], 1
        for held in sorted(self.claims, key=lambda held: held.priority):
            if held.states.get(light):
                followed = {"color", "brightness"} - held.look.keys()
                followed = followed if held.terms["follow_base"] else ()
                state = held.states[light] | {key: self.base[light][key] for key in followed}
                dimmed = 1
            if light in held.states:
                dimmed *= held.look.get("dimmer", 100) / 100
        if not state["on"] or not self.present(light):
            return 0
        share = 1 if component is None else COLOURS[state["color"]][component]
        full = 1 if light == "power" else self.max_ma
        return full * luminance(state["brightness"] * dimmed) * share

    @invariant()
    def the_chips_show_it_within_their_limits(self):
        self.board.run(200)
        start_ns = self.board.now_ns
        self.board.run(400)
        self.claims = [held for held in self.claims if held.end_ns > self.board.now_ns]
        for light, (chip, channels) in WIRING.items():
            if chip in self.faulty:
                continue
            means = self.board.mean_between(chip, start_ns, self.board.now_ns)
            wanted = {channel: self.expected_ma(light, c) for channel, c in channels.items()}
            # The NCP5623 has 32 levels of PWM under a peak of up to twice the brightest channel.
            grain = max(wanted.values()) / 8 if chip == "badge" else 0.02 * any(wanted.values())
            for channel, ma in wanted.items():
                assert means[channel] == approx(ma, rel=0.055, abs=grain), (light, channel)
            for event in self.board.events[chip]:
                assert max(event.peak_ma) <= self.max_ma + 1e-6


TestLights = Lights.TestCase
TestLights.settings = settings(max_examples=40, stateful_step_count=25)
