#!/bin/sh
# A level meter, such as for sound, from percentages, one a line.
while read -r percent; do
    echo "{\"fill\": $percent}"
done | leddctl stream bar --colors lime lime yellow red --brightness 50 --fill 0 --fade 50ms
