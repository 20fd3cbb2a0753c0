"""Every command and flag with its exit status, and the keys and types of the JSON."""

import json
import re
import shlex

from released.facts import BOARD, assert_kept, shape

LOOK = "--color red --brightness 50 --pattern blink --period 40ms --repeat 1 --fade 10ms"
FAULTS = "missing forbidden busy smbus-only stall brownout over-temperature under-voltage nak none"
LEDCTL = f"""
--version
--help
set --help
list
get status
status
set status {LOOK} --wait
set case --colour '#f80' --brightness +10%
set keys --brightness -10
set keys --current 10mA --pattern none --fade 0
on keys --fade 10ms --wait
off all --fade 0.01s --wait
toggle desk --fade 10ms --wait
scene work --fade 0 --wait
save mine
claim status {LOOK} --priority 200 --wait
claim keys --current 5mA --for 10ms --wait
claim status --colour blue --for 1h
claim keys --brightness 5 -- sh -c 'exit 7'
claim keys --brightness 5 -- ./no-such
claim keys --brightness 5 -- /
watch --for 10ms
trace status --for 20ms --svg t.svg --vcd t.vcd
--json list
get status --json
--json status
--json watch --for 300ms
--json trace --for 20ms
forget mine
reload
completion bash
completion zsh
completion fish
doctor --config bad.toml
--json doctor --config bad.toml
get no-such
set status --color no-such
set status --brightness 101
set keys --current 500mA
scene no-such
save work
forget no-such
claim no-such --color red -- true
claim keys --color red --for 25h
inject no-such nak
no-such
set status
set status --no-such
on keys --fade 5
claim keys --color red --for 0
inject front no-such
help
help set
--json set status keys --color 255,136,0 --dimmer 50 --brightness 10%+
--json on desk --pattern blink --period 40ms --repeat 1 --then back --wait
--json off desk keys
--json toggle desk keys
--json scene work --fade 0
--json scene --next --fade 0
scene
show work
--json show work
save some status keys
forget some
--json claim desk --color red --name alarm --label mine --priority 7 --for 1h
--json claim desk --color blue --name low --priority 1
--json set desk --brightness 30
claims
--json claims
--json get desk keys
--json release alarm
release low
release no-such
--json identify status --for 10ms --brightness 20
stream desk --color red --priority 5 --name feed --label mine --fade 10ms
stream no-such
--json reload
--json set bar --fill 40 --spread 2 --pattern rainbow
--json get bar
set keys --brightness up
set keys --brightness down
set keys --brightness 10%-
set desk --color 'rgb(255, 136, 0)' --fade 1m30s
claim all --dimmer 20 --priority 250 --for 10ms
claim status --color orange --follow-base --order 2 --for 10ms
"""
OTHERS = """
leddctl --version
ledctl list
ledd --version
ledd --help
ledd --no-such
ledd --check --show --config ledd.toml
ledd --detect
ledd --detect --check
ledd --show
ledd-mqtt --version
ledd-mqtt --help
ledd-mqtt --check --session --config bad.toml
env NOTIFY_SOCKET=no-such ledd-mqtt --config bad.toml
ledd-rules --version
ledd-rules --help
ledd-rules --no-such
ledd-rules --check --session --config bad.toml
ledd-rules --explain --session --config bad.toml
env NOTIFY_SOCKET=no-such ledd-rules --session --config bad.toml
ledd-desktop --version
ledd-desktop --help
ledd --json
ledd --check --simulate
ledd --check --config ledd.toml
ledd --check --config bad.toml
ledd --check --config no-such.toml
ledd --check --json --config ledd.toml
ledd --check --json --config bad.toml
ledd --session --simulate --state-dir other
ledd --session --simulate --after-crash
ledd-setup --help
ledd-setup
ledd-setup install --root root --prefix /usr --bindir /usr/bin --no-enable
ledd-setup uninstall --root root --prefix /usr
ledd-setup install --root root --prefix /usr/local --bindir /opt/ledd/bin
ledd-setup uninstall --root root
ledd-setup uninstall --root root
ledd-setup install --root root --prefix /no-such
"""
WHEN_STOPPED = """
ledctl --session list
ledctl --session on keys
ledd --session --simulate --after-crash
ledd --session --config bad.toml --state-dir other
env NOTIFY_SOCKET=no-such ledd --session --config bad.toml --state-dir other
"""


def run(live, lines, program=""):
    for line in lines.strip().splitlines():
        result = live.run(*shlex.split(program + line), cwd=live.folder, input="teal\n40\n")
        yield f"{program}{line}: exit {result.returncode}"
        if "--json" in line and result.stdout:
            one_a_line = "watch" in line or "identify" in line
            documents = result.stdout.splitlines() if one_a_line else [result.stdout]
            for document in documents:
                yield from shape(line, json.loads(document))


def flags(live):
    """Every flag that each command's help lists."""
    for verb in re.findall(r"(?m)^    ([a-z]+)\b", live.ctl("--help")):
        for flag in sorted(set(re.findall(r"(?m)(?:^  |, )(--[a-z-]+)", live.ctl(verb, "--help")))):
            yield f"ledctl {verb} has: {flag}"


def commands(live):
    yield from flags(live)
    yield from run(live, LEDCTL, "ledctl --session ")
    yield f"trace writes: {sorted(path.name for path in live.folder.glob('t.*'))}"
    injections = "\n".join(f"inject lamp {fault}" for fault in FAULTS.split())
    yield from run(live, injections, "ledctl --session ")
    yield from run(live, OTHERS)
    yield from run(live, "inject lamp crash\ninject front hang", "ledctl --session ")
    live.stop()
    yield from run(live, WHEN_STOPPED)


def test_the_commands_are_kept(live):
    (live.folder / "bad.toml").write_text("no-such = 1")
    with_a_note = BOARD.replace("pixels = 8", "pixels = 400", 1)  # on spidev's buffer
    assert_kept("commands", commands(live.start(with_a_note, "--simulate")))
