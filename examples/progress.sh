#!/bin/sh
# A progress bar from percentages, one a line: pv -n big.img 2>&1 >/dev/sdX | progress.sh
while read -r percent; do
    echo "{\"fill\": $percent}"
done | leddctl stream bar --color dodgerblue --brightness 50 --fill 0 --fade 200ms
