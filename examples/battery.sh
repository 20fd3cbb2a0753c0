#!/bin/sh
# battery.sh [FILE]: the charge as a hue, from red at 0 through yellow to green at 100.
while read -r percent <"${1:-/sys/class/power_supply/BAT0/capacity}"; do
    echo "hsl($((percent * 120 / 100)), 100%, 50%)"
    sleep "${EVERY:-30}"
done | leddctl stream status --brightness 40 --fade 1s --priority 10
