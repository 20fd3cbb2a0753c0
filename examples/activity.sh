#!/bin/sh
# activity.sh [FILE]: lit while the counters in FILE move. For a disk: /sys/block/mmcblk0/stat
while read -r now <"${1:-/sys/class/net/eth0/statistics/rx_bytes}"; do
    if [ "$now" = "${before:-$now}" ]; then echo 0; else echo 100; fi
    before=$now
    sleep 0.1
done | leddctl stream keys
