"""What each ledctl command costs on a usual board and on ten times that."""

import os
import subprocess

from bench.harness import cpu_ns, ratio_row
from support.live import BIN

USUAL, LARGE = 50, 500
# How much more a command may cost on the large board, by what it is about.
ONE, LISTING, EVERY = 1.5, 3, 10
COMMANDS = {
    "list": LISTING,
    "--json list": EVERY,
    "status": LISTING,
    "get l1": ONE,
    "get all": EVERY,
    "set l1 --brightness 40": ONE,
    "set all --brightness 30 --wait": EVERY,
    "toggle all": EVERY,
    "scene s1": EVERY,
    "show s1": EVERY,
    "save mine": EVERY,
    "save mine l1": EVERY,
    "forget mine": ONE,
    "claims": EVERY,
    "claim l1 --name a --brightness 9": EVERY,
    "release a": ONE,
    "claim l1 --brightness 9 -- true": EVERY,
    "stream l1": EVERY,
    "identify l1 --for 1ms": ONE,
    "--json watch --for 1ms": EVERY,
    "trace all --for 10ms": EVERY,
    "reload": EVERY,
    "doctor": EVERY,
}


def _board(lights):
    pca = 'driver = "pca9685", bus = 1, output = "source"'
    lines = [f"chip.c{n} = {{ {pca}, address = {0x40 + n} }}" for n in range(-(-lights // 16))]
    lines += [
        f'light.l{n} = {{ chip = "c{n // 16}", channels = [{n % 16}] }}' for n in range(lights)
    ]
    lines += [f"scene.s{n}.lights.all = {{ brightness = {n + 1} }}" for n in range(lights // 10)]
    return "\n".join(lines)


def _cpu_ms(live, words):
    """The processor time of the command and of the daemon together."""
    before_ns = cpu_ns([live.daemon.pid])
    command = [BIN / "ledctl", "--session", *words.split()]
    quiet = subprocess.DEVNULL
    process = live.spawn(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet)
    if words.startswith("stream"):
        process.stdin.write("10\n20\n")
    process.stdin.close()
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, words
    return 1000 * (usage.ru_utime + usage.ru_stime) + (cpu_ns([live.daemon.pid]) - before_ns) / 1e6


def _costs_ms(bench, lights):
    with bench.rig() as live:
        live.start(_board(lights), "--simulate")
        for number in range(lights // 5):
            live.peer.call("Claim", "sa{sv}a{sv}", f"l{lights - 1 - number}", {}, {})
        return bench.interleave(**{words: lambda w=words: _cpu_ms(live, w) for words in COMMANDS})


def command_sizes(bench):
    usual, large = _costs_ms(bench, USUAL), _costs_ms(bench, LARGE)
    for words, most in COMMANDS.items():
        measure = f"CPU time of ledctl {words}, with the daemon's, {LARGE} lights"
        yield ratio_row(measure, large[words], usual[words], "ms", f"{USUAL} lights", most)
