"""Every command and flag with its exit status, and the keys and types of the JSON."""

import json
import shlex

from released.facts import DEMO, assert_kept, shape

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
"""
OTHERS = """
leddctl --version
ledctl list
ledd --version
ledd --help
ledd --no-such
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
        result = live.run(*shlex.split(program + line), cwd=live.folder)
        yield f"{program}{line}: exit {result.returncode}"
        if "--json" in line and result.stdout:
            documents = result.stdout.splitlines() if "watch" in line else [result.stdout]
            for document in documents:
                yield from shape(line, json.loads(document))


def commands(live):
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
    assert_kept("commands", commands(live.start(DEMO, "--simulate")))
