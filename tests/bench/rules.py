"""What ledd-rules costs at rest, and how soon a change in the machine reaches the wire."""

import time
from contextlib import closing, contextmanager
from statistics import median

from bench.harness import ONE_LIGHT, Row, cpu_ns
from support import wire
from support.live import count_wakeups, eventually, proc_field
from support.rules import Rules, Service, Systemd, write_supply, write_zone

RADIO = "org.example.Radio"
PROPERTY = f'name = "{RADIO}", path = "/", interface = "{RADIO}", member = "On", equals = true'
# None of these holds until the benchmark makes it. {n} is the rule's number.
EVENTS = [
    'exists = "FLAGS/{n}"',
    'unit_failed = "job{n}.service"',
    f"property = {{{{ {PROPERTY} }}}}",
    'system = "degraded"',
    'link_up = "none{n}"',
    'time = "22:00-07:00", system = "stopping"',
]
POLLED = ["battery_below = 15", "temperature_above = 80", 'power = "charging"']
AT_REST_S = 60


def hundred_rules(conditions):
    return "".join(
        f"[rule.r{n}]\nwhen = {{ {conditions[n % len(conditions)].format(n=n)} }}\n"
        "lights.l = { brightness = 100 }\n"
        for n in range(100)
    )


@contextmanager
def running(bench, conditions):
    with (
        bench.rig() as live,
        closing(Systemd(live.address)) as systemd,
        closing(Service(live.address, RADIO, "/", RADIO, On=("b", False))),
    ):
        rules = Rules(live.start(ONE_LIGHT))
        write_supply(rules.sysfs, "cell", type="Battery", capacity=50, status="Discharging")
        write_zone(rules.sysfs, 0, 40)
        # As under systemd, so that libsystemd is counted too.
        rules.env["NOTIFY_SOCKET"] = str(live.folder / "notify")
        rules.start(hundred_rules(conditions))
        time.sleep(2)
        yield rules, systemd


def ms_to_the_wire(live, switch, times):
    """`switch(True)` makes a rule hold, and `switch(False)` ends it."""
    delays = []
    for holds in (True, False) * times:
        time.sleep(0.05)
        start_ns = time.monotonic_ns()
        switch(holds)
        time.sleep(0.05)  # reading the wiretap's log meanwhile would compete for a processor
        eventually(lambda holds=holds: any(live.flowing()) == holds)
        delays.append((wire.cat3626(live.events())[-1][0] - start_ns) / 1e6)
    return delays


def rules_latency(bench):
    with running(bench, EVENTS + POLLED) as (rules, systemd):

        def path(holds):
            (rules.flags / "0").touch() if holds else (rules.flags / "0").unlink()

        def unit(holds):
            systemd.set_unit("job1.service", "failed" if holds else "active")

        def battery(holds):
            write_supply(rules.sysfs, "cell", capacity=5 if holds else 50)

        for name, switch in (("a new file", path), ("a unit's failure", unit)):
            delays = ms_to_the_wire(rules.live, switch, 5 * bench.rounds)
            ours = f"{median(delays):.0f} ms; at worst {max(delays):.0f}"
            yield Row(
                f"100 rules: from {name} to the write", ours, "", "≤ 50 ms", max(delays) <= 50
            )
        # Each change comes just after a poll, which is the worst time.
        worst_s = max(ms_to_the_wire(rules.live, battery, bench.rounds)) / 1000
        measure = "100 rules: from a battery's change to the write, at worst"
        yield Row(measure, f"{worst_s:.1f} s", "", "≤ 5 s", worst_s <= 5)


def rules_at_rest(bench):
    with running(bench, EVENTS) as (waiting, _), running(bench, EVENTS + POLLED) as (polling, _):
        wakeups = count_wakeups([waiting.process.pid])
        before_ns, start_s = cpu_ns([polling.process.pid]), time.monotonic()
        for second in range(AT_REST_S):
            write_zone(polling.sysfs, 0, 40 + second / 100)  # a real sensor never reads the same
            time.sleep(max(0, start_s + second + 1 - time.monotonic()))
        wakeups = count_wakeups([waiting.process.pid]) - wakeups
        percent = (cpu_ns([polling.process.pid]) - before_ns) / AT_REST_S / 1e7
        mb = proc_field(polling.process.pid, "status", "VmRSS") * 1024 / 1e6
    measure = "100 rules on events and times: wake-ups in a minute"
    yield Row(measure, str(wakeups), "", "≤ 1", wakeups <= 1)
    measure = "100 rules of all kinds, at rest"
    yield Row(f"{measure}: CPU", f"{percent:.3f} %", "", "< 0.1 %", percent < 0.1)
    yield Row(f"{measure}: resident memory", f"{mb:.1f} MB", "", "≤ 25 MB", mb <= 25)
