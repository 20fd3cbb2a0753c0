"""Random use, with faults at any moment: limits always hold, and what should be dark is."""

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from ledd.supervisor.supervisor import Supervisor
from support.virtual import Virtual

BUDGET_MA = 30
CHIPS = {
    "cat": 'driver = "cat3626", bus = 1, read_back = "1s", budget_ma = 30',
    "ncp": 'driver = "ncp5623a", bus = 1, rref_ohms = 72000, budget_ma = 30',
    "xrp": 'driver = "xrp7620", bus = 2, read_back = "1s", budget_ma = 30',
    "pca": 'driver = "pca9632", bus = 1, output = "sink", read_back = "1s"',
    "eup": 'driver = "eup3651", enable = "GPIO27"',
    "pin": 'driver = "gpio", pwm_hz = 50',
    "led": 'driver = "sysfs"',
    "pwm": 'driver = "pwm", pwmchip = 0',
}
WIRING = {
    "cat": 'red = "A1", green = "B1", blue = "C1", max_ma = MAX',
    "ncp": "red = 3, green = 2, blue = 1, max_ma = MAX",
    "xrp": "red = 1, green = 2, blue = 3, max_ma = MAX",
    "pca": "red = 0, green = 1, blue = 2",
    "eup": "max_ma = 25",
    "pin": 'channels = "GPIO4"',
    "led": 'channels = "ACT"',
    "pwm": "channels = 0",
}
LIMITED = ("cat", "ncp", "xrp")
LASTING_MS = 10**9
# A hang takes 3 s to notice, a retry may be 2 s away, and a glitch may come on top.
SETTLED_MS = 7000


def config(chips, max_ma, keep):
    text = 'on_stop = "keep"\n' * keep
    for name in sorted(chips):
        text += f"chip.{name} = {{ {CHIPS[name]} }}\n"
        text += f'light.{name}-light = {{ chip = "{name}", {WIRING[name]} }}\n'
    return text.replace("MAX", str(max_ma))


chips = st.sampled_from(sorted(CHIPS))
looks = st.fixed_dictionaries(
    {"on": st.sampled_from([True, True, False])},
    optional={
        "color": st.sampled_from(["red", "white", "blue", "orange"]),
        "brightness": st.sampled_from([60, 100]),
        "fade_ms": st.sampled_from([0, 80]),
    },
)
# A blow to a chip's process, or a time for which the chip refuses writes.
troubles = st.dictionaries(
    chips, st.sampled_from(["crash", "hang", 10, 300, 1900, LASTING_MS]), max_size=2
)


class Board(RuleBasedStateMachine):
    @initialize(keep=st.booleans(), trouble=troubles)
    def power_up(self, keep, trouble):
        self.chips, self.max_ma, self.keep = set(CHIPS), 20, keep
        self.board = Virtual(config(self.chips, self.max_ma, keep))
        self.strike(trouble)
        self.board.set("all", on=True)
        self.recover(trouble)

    def strike(self, trouble):
        for chip, what in trouble.items():
            if what == LASTING_MS:
                self.board.inject(chip, "forbidden")
            elif isinstance(what, int):
                self.board.glitch(chip, "forbidden", what)
            else:
                self.board.inject(chip, what)

    def recover(self, trouble):
        """The trouble runs its course, and then what lasts is mended."""
        supervisor = self.board.controller.supervisor
        supervisor.probe(lambda: None)  # as the watchdog does, which finds an idle process hung
        self.board.run(SETTLED_MS if trouble else 150)
        if any(bus.starting for bus in supervisor.buses):
            self.board.run(30_000)
        for chip in self.lasting(trouble):
            self.board.inject(chip, "none")
            self.board.run(5100)

    @staticmethod
    def lasting(trouble):
        return {chip for chip, what in trouble.items() if what == LASTING_MS}

    def lit(self):
        return {chip for chip in CHIPS if any(self.board.flowing(chip))}

    def named_as_left_lit(self):
        return {chip.name for chip in self.board.controller.supervisor.leftovers.chips}

    @rule(chip=chips, look=looks, trouble=troubles)
    def set(self, chip, look, trouble):
        self.strike(trouble)
        self.board.set(f"{chip}-light" if chip in self.chips else "all", **look)
        self.recover(trouble)

    @rule(chip=st.sampled_from(["cat", "xrp", "pca"]))
    def brown_out(self, chip):
        self.board.inject(chip, "brownout")
        self.board.run(1100)

    @rule(gone=st.sets(chips, max_size=4), max_ma=st.sampled_from([10, 20]), trouble=troubles)
    def reload(self, gone, max_ma, trouble):
        self.chips = set(CHIPS) - gone
        self.strike(trouble)
        self.board.configure(config(self.chips, max_ma, self.keep))
        self.recover(trouble)
        self.forget_the_past(max_ma)

    def forget_the_past(self, max_ma):
        self.within_limits(max(max_ma, self.max_ma), self.board.specs)
        self.max_ma = max_ma
        self.board.events.clear()

    @rule(trouble=troubles)
    def sleep(self, trouble):
        self.strike(trouble)
        self.board.suspend()
        asleep = []
        self.board.controller.supervisor.when_settled(lambda: asleep.append(self.lit()))
        self.board.run(SETTLED_MS)
        (at_once,) = asleep
        lit = self.lit() | at_once - {"eup"}  # which goes out by itself 1.5 ms after its line
        faulty = {name for name, health in self.board.health.items() if "lit" in health.error}
        assert lit - self.named_as_left_lit() <= faulty <= self.lasting(trouble)
        self.board.suspend(False)
        self.recover(trouble)

    @rule(at_stop=troubles, at_start=troubles)
    def restart(self, at_stop, at_start):
        old = self.board
        self.strike(at_stop)
        old.stop()
        failed = self.named_as_left_lit()
        assert failed <= self.lasting(at_stop)
        assert self.lit() <= failed | (self.chips if self.keep else set())
        old.run(2000)
        for chip in CHIPS:
            old.inject(chip, "none")
        Supervisor(old.world.runtime).darken(old.controller.supervisor.leftovers.chips)
        assert self.lit() <= (self.chips - failed if self.keep else set())
        self.forget_the_past(self.max_ma)

        text = config(self.chips, self.max_ma, self.keep)
        self.board = Virtual(text, boards=old.boards, state_dir=old.state_dir)
        self.board.specs = old.specs | self.board.specs
        self.strike(at_start)
        self.recover(at_start)

    def within_limits(self, max_ma, chips):
        for chip in set(LIMITED) & set(chips):
            for event in self.board.events[chip]:
                assert max(event.peak_ma) <= max_ma + 1e-6, chip
                assert sum(event.ma) <= BUDGET_MA + 1e-6, chip

    @invariant()
    def limits_hold(self):
        self.within_limits(self.max_ma, self.chips)

    @invariant()
    def each_chip_works_and_is_lit_only_if_asked(self):
        assert {health.state for health in self.board.health.values()} == {"ok"}
        start_ns = self.board.now_ns
        self.board.run(50)
        for chip in set(CHIPS) - self.named_as_left_lit():
            asked = chip in self.chips and self.board.model.base(f"{chip}-light").on
            since = [event.ma for event in self.board.events[chip] if event.time_ns > start_ns]
            assert any(map(any, [self.board.flowing(chip), *since])) == asked, chip


TestBoard = Board.TestCase
TestBoard.settings = settings(max_examples=60, stateful_step_count=12)
