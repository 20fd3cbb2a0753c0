"""Run the real daemon beside its peers under the wiretap, and print a Markdown table."""

import argparse
import os
import subprocess
import sys
import tempfile

from bench import (
    commands,
    fade,
    footprint,
    frames,
    model,
    motion,
    mqtt,
    pwm,
    requests,
    rules,
    rules_scaling,
    senders,
    service,
    sizes,
    strips,
    watching,
)
from bench.harness import Bench, reporting_steal
from support.wire import build_wiretap

PARTS = {
    part.__name__: part
    for part in (
        pwm.jitter,
        pwm.cpu,
        pwm.six_channels,
        motion.gpio_breathing,
        motion.rgb_breathing,
        motion.steady_orange,
        motion.stall,
        fade.fade,
        strips.strip_frames,
        strips.strip_scaling,
        senders.sent_frames,
        senders.sent_frames_scaling,
        senders.ddp_latency,
        senders.frame_flood,
        frames.visible_steps,
        frames.kernel_plays,
        frames.many_rows,
        requests.latency,
        requests.command,
        requests.release,
        watching.watcher,
        service.first_light,
        service.listing,
        service.watched_pixels,
        service.every_method,
        commands.command_sizes,
        model.departure,
        model.many_scenes,
        model.model_sizes,
        model.model_limits,
        footprint.wakeups,
        footprint.memory,
        footprint.pwm_chips,
        footprint.scaling,
        rules.rules_latency,
        rules.rules_at_rest,
        rules_scaling.rules_start,
        rules_scaling.rules_in_a_busy_folder,
        rules_scaling.rules_conditions,
        rules_scaling.rules_refusals,
        mqtt.mqtt_latency,
        mqtt.mqtt_memory,
        mqtt.mqtt_boards,
        sizes.mqtt_sizes,
        sizes.window_sizes,
    )
}

parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; default: all")
parser.add_argument("--rounds", type=int, default=7, help="each figure is the median of these")
args = parser.parse_args()
if unknown := set(args.parts) - PARTS.keys():
    parser.error(f"no part {unknown.pop()}")
if subprocess.run(["chrt", "-f", "50", "true"], capture_output=True).returncode:
    parser.error("this user may not use SCHED_FIFO; run it as root")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

rows = []
# In memory, so that a slow disk does not hold up the wiretap's log.
with tempfile.TemporaryDirectory(dir="/dev/shm") as folder, tempfile.TemporaryDirectory() as built:
    bench = Bench(folder, built, build_wiretap(built), args.rounds)
    for name in args.parts or PARTS:
        print(f"{name}:", file=sys.stderr)
        with reporting_steal():
            rows += PARTS[name](bench)

print("| measure | ledd | against | target | met |\n| --- | --- | --- | --- | --- |")
for *cells, met in rows:
    print("|", " | ".join([*cells, {True: "yes", False: "**no**", None: ""}[met]]), "|")
sys.exit(any(row.met is False for row in rows))
