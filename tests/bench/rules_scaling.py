"""What ledd-rules costs at a usual size and at ten times that, and how quickly it refuses."""

import time
from contextlib import closing, contextmanager
from functools import partial

from bench.harness import ONE_LIGHT, cpu_ns, ratio_row
from support.live import eventually
from support.rules import Rules, Service, Systemd, write_files, write_supply, write_zone

RADIO = "org.example.Radio"
# Each holds from the start. {n} is the rule's number.
CONDITIONS = {
    "time": 'time = "00:00-24:00"',
    "battery": "battery_below = 60.{n}",
    "power": 'power = "battery"',
    "temperature": "temperature_above = 30.{n}",
    "unit": 'unit_active = "job{n}"',
    "unit glob": 'unit_active = "job{n}.*"',
    "system": 'system = "running"',
    "online": "online = [true, false]",
    "exists": 'exists = "FLAGS/{n}"',
    "exists glob": 'exists = "FLAGS/{n}*"',
    "property": f'property = {{{{ name = "{RADIO}", path = "/", interface = "{RADIO}", '
    'member = "P{n}", equals = true }}',
}


def board(lights):
    text = f'chip.s = {{ driver = "ws2812", spi = "0.0", pixels = {lights} }}\n'
    return text + "".join(f'light.l{n} = {{ chip = "s", pixels = "{n}" }}\n' for n in range(lights))


def many(count, condition="", target="l", table="when"):
    return "".join(
        f"[rule.r{n}]\n{table} = {{ {condition.format(n=n)} }}\n"
        f"lights.{target} = {{ brightness = {1 + n % 99} }}\n"
        for n in range(count)
    )


def settled_cpu_ms(pids):
    """The processes' CPU time, once they have nothing more to do."""
    before_ns = -1
    while (now_ns := cpu_ns(pids)) - before_ns > 1e6 or before_ns < 0:
        before_ns = now_ns
        time.sleep(0.25)
    return now_ns / 1e6


@contextmanager
def rig(bench, config=ONE_LIGHT):
    with bench.rig() as live:
        yield Rules(live.start(config))


def stop(rules):
    rules.process.terminate()
    rules.process.wait()


def start_ms(rules, text, count):
    """The CPU time of both services, from the start of the rules until all are claimed."""
    before_ms = settled_cpu_ms([rules.live.daemon.pid])
    rules.start(text)
    eventually(lambda: rules.log().count(" holds") == count)
    spent_ms = settled_cpu_ms([rules.live.daemon.pid, rules.process.pid]) - before_ms
    assert len(rules.claims()) == count, rules.log()
    return spent_ms


def rules_start(bench):
    def run(count, lights):
        with rig(bench, board(lights)) as rules:
            return start_ms(rules, many(count, target="all"), count)

    sizes = {"few": (25, 50), "many": (255, 50), "most": (255, 500)}
    ms = bench.interleave(**{name: partial(run, *size) for name, size in sizes.items()})
    measure = "the start of 255 rules on all of {} lights: CPU"
    yield ratio_row(measure.format(50), ms["many"], ms["few"], "ms", "25 rules", 10)
    yield ratio_row(measure.format(500), ms["most"], ms["many"], "ms", "50 lights", 10)


def rules_in_a_busy_folder(bench):
    def run(count):
        with rig(bench) as rules:
            rules.start(many(count, CONDITIONS["exists"]))
            before_ms = settled_cpu_ms([rules.process.pid])
            for _ in range(300):
                (rules.flags / "other").touch()
                (rules.flags / "other").unlink()
                time.sleep(0.005)
            return settled_cpu_ms([rules.process.pid]) - before_ms

    ms = bench.interleave(one=partial(run, 1), many=partial(run, 255))
    measure = "255 exists rules while 300 other files come and go: CPU"
    yield ratio_row(measure, ms["many"], ms["one"], "ms", "one rule", 2)


def rules_conditions(bench):
    """The start, and then 20 events of each kind that concern one rule at most."""
    with (
        rig(bench) as rules,
        closing(Systemd(rules.live.address)) as systemd,
        closing(Service(rules.live.address, RADIO, "/", RADIO)) as radio,
    ):
        write_supply(rules.sysfs, "cell", type="Battery", capacity=50, status="Discharging")
        write_zone(rules.sysfs, 0, 40)
        write_files(rules.flags, **{str(n): "" for n in range(250)})
        systemd.units = {f"job{n}.service": "active" for n in range(250)}
        radio.properties = {f"P{n}": ("b", True) for n in range(60)}

        def run(condition, count, table="when"):
            spent_ms = start_ms(rules, many(count, condition, table=table), count)
            before_ms = settled_cpu_ms([rules.process.pid])
            for _ in range(20):
                systemd.set_unit("job0.service", "active")
                systemd.set_state("running")
                radio.emit_change({"P0": ("b", True)})
                write_files(rules.flags, **{"0": ""})
                time.sleep(0.02)
            events_ms = settled_cpu_ms([rules.process.pid]) - before_ms
            stop(rules)
            return spent_ms, events_ms

        kinds = {name: (condition, "when") for name, condition in CONDITIONS.items()}
        for name, (condition, table) in (kinds | {"link": ('link_up = "no{n}"', "unless")}).items():
            count = 6 if name == "property" else 25
            ms = bench.interleave(
                usual=partial(run, condition, count, table),
                large=partial(run, condition, 10 * count, table),
            )
            for part, large, usual in zip(
                ("start", "events"), ms["large"], ms["usual"], strict=True
            ):
                if usual > 1:  # The others are polled, and hear of no event.
                    measure = f"{10 * count} rules on {name}, {part}: CPU"
                    yield ratio_row(measure, large, usual, "ms", f"{count} rules", 10)


def rules_refusals(bench):
    with rig(bench) as rules:

        def run(condition, status, temp=40_000):
            write_files(rules.sysfs / "class/thermal/thermal_zone0", temp=temp)
            rules.write(many(1, condition))
            start_s = time.monotonic()
            result = rules.run("--check", "--explain")
            assert result.returncode == status and "Traceback" not in result.stderr, result.stderr
            return 1000 * (time.monotonic() - start_s)

        cases = {
            "a temperature_above with 3,000 spaces": (f'temperature_above = "7{" " * 3000}x"', 1),
            "an exists path of 900 kB": (f'exists = "{"/a" * 450_000}"', 1),
            "a temp of 400 digits": ("temperature_above = 70", 0, "9" * 400),
        }
        runs = {name: partial(run, *case) for name, case in cases.items()}
        ms = bench.interleave(sound=partial(run, "temperature_above = 70", 0), **runs)
    for name in cases:
        yield ratio_row(f"--check --explain with {name}", ms[name], ms["sound"], "ms", "none", 3)
