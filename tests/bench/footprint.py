"""Wake-ups, memory, and how both grow."""

import time
from contextlib import suppress
from functools import partial
from statistics import median

from bench.harness import Row, all_pids, cpu_percent
from support.boards import cat
from support.live import Peer, Refused, count_wakeups, proc_field, variants

PROPERTIES = "org.freedesktop.DBus.Properties"


def _pss_mb(pids):
    return sum(proc_field(pid, "smaps_rollup", "Pss") for pid in pids) / 1024


def wakeups(bench):
    for state, on, keys in (
        ("all off", False, ""),
        ("steady, read-back off", True, "read_back = 0"),
        ("steady", True, ""),
    ):
        with bench.rig() as live:
            pids = all_pids(live.start(cat(keys)))
            live.set("all", on=on)
            time.sleep(3)
            before = count_wakeups(pids)
            time.sleep(10)
            woken = count_wakeups(pids) - before
        if state == "steady":
            yield Row("wake-ups in 10 s, steady", str(woken), "", "two read-backs")
        else:
            yield Row(f"wake-ups in 10 s, {state}", str(woken), "", "0", woken == 0)


def _visit(live, number):
    """One client's life: 50 calls, of every kind, ending with a claim that it leaves behind."""
    peer = Peer(live.address)
    look = variants({"brightness": number % 100, "color": f"#{number % 2**24:06x}", "fade_ms": 20})
    claim = ("Claim", "sa{sv}a{sv}", "status", look)
    for _ in range(4):
        peer.call("Set", "sa{sv}", "all", look)
        peer.call("Toggle", "sa{sv}", "keys", {})
        peer.call("ActivateScene", "sa{sv}", "s", {})
        peer.call("Release", "u", peer.call(*claim, {}))
        peer.call("Sample", "s", "all")
        peer.call("Resolve", "s", "all")
        peer.call(
            "GetAll", "s", "org.ledd1.Light", path="/org/ledd1/light/keys", interface=PROPERTIES
        )
        peer.call("Get", "ss", "org.ledd1.Manager", "Buses", interface=PROPERTIES)
        with suppress(Refused):
            peer.call("Set", "sa{sv}", f"no{number}", {})
    peer.objects()
    peer.call("Introspect", interface="org.freedesktop.DBus.Introspectable")
    peer.call("Ping", interface="org.freedesktop.DBus.Peer")
    peer.call("SaveScene", "s", f"s{number}")
    peer.call("DeleteScene", "s", f"s{number}")
    peer.call("Reload")
    peer.call("Trace", "u", 1)
    peer.call("Sync")
    peer.call(*claim, variants({"timeout_ms": 1, "detach": True}))
    peer.call(*claim, {})
    peer.close()


def memory(bench):
    with bench.rig() as live:
        pids = all_pids(live.start(cat() + '[scene.s]\nlights.status = { pattern = "breathe" }'))
        for number in range(20):
            _visit(live, number)
        before = _pss_mb(pids)
        for number in range(2000):
            _visit(live, number * 7919)
        grown = _pss_mb(pids) - before
    yield Row(
        "memory (PSS), all processes, one bus", f"{before:.1f} MB", "", "≤ 45 MB", before <= 45
    )
    yield Row(
        "its growth over 100,000 calls by 2,000 clients",
        f"{grown:+.2f} MB",
        "",
        "≤ 1 MB",
        grown <= 1,
    )


def pwm_chips(bench):
    """Chips that need no exact edges share a process."""
    text = "".join(f'chip.c{n} = {{ driver = "pwm", pwmchip = {n} }}\n' for n in range(8))
    with bench.rig() as live:
        pids = all_pids(live.start(text))
        mb = _pss_mb(pids)
    found = f"{mb:.1f} MB in {len(pids)} processes"
    yield Row("memory (PSS), eight PWM chips", found, "", "≤ 45 MB", mb <= 45)


def _moving(bench, lights):
    text = "".join(
        f'chip.c{n} = {{ driver = "cat3626", bus = {n} }}\n' for n in range(-(-lights // 6))
    )
    for n in range(lights):
        text += (
            f'light.l{n} = {{ chip = "c{n // 6}", channels = "{"ABC"[n % 3]}{n % 6 // 3 + 1}" }}\n'
        )
    with bench.rig() as live:
        live.start(text)
        for n in range(lights):
            live.set(f"l{n}", pattern="breathe", period_ms=2000 + 97 * n)
        pids = all_pids(live)
        time.sleep(3)
        used = cpu_percent(pids, 4), _pss_mb(pids)
        return *used, max(bus["slowdown"] for bus in live.json("status")["buses"])


def _claiming(bench, count):
    with bench.rig() as live:
        live.start(cat())
        claim = ("Claim", "sa{sv}a{sv}", "status", variants({"color": "red"}))
        for number in range(count):
            live.peer.call(
                *claim, variants({"priority": number % 256, "timeout_ms": 10**6 + number})
            )
        times = []
        for _ in range(300):
            start_ns = time.monotonic_ns()
            live.peer.call("Release", "u", live.peer.call(*claim, variants({"priority": 255})))
            times.append((time.monotonic_ns() - start_ns) / 1000)
        return median(times), _pss_mb([live.daemon.pid])


def scaling(bench):
    found = bench.interleave(**{str(n): partial(_moving, bench, n) for n in (1, 6, 60)})
    for lights, (cpu, mb, slowdown) in found.items():
        slowed = f", rates cut to 1/{slowdown:g}" if slowdown > 1 else ""
        met = cpu * slowdown <= int(lights) * found["1"][0] and mb <= int(lights) * found["1"][1]
        verdict = ("", None) if lights == "1" else (f"≤ {lights} × one light", met)
        yield Row(
            f"lights in motion: {lights}", f"{cpu:.1f} % CPU, {mb:.0f} MB{slowed}", "", *verdict
        )
    slowdown = found["60"][2]
    yield Row("rates of those 60, on 10 buses", f"1/{slowdown:g}", "", "≥ 1/2", slowdown <= 2)
    found = bench.interleave(
        few=partial(_claiming, bench, 10), many=partial(_claiming, bench, 1000)
    )
    (us, mb), (few_us, few_mb) = found["many"], found["few"]
    yield Row(
        "Claim and Release among 1,000 claims",
        f"{us:.0f} µs, {mb:.1f} MB",
        f"{few_us:.0f} µs, {few_mb:.1f} MB, among 10",
        "≤ 2 ×",
        us <= 2 * few_us and mb <= 2 * few_mb,
    )
