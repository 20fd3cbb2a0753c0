#!/bin/sh -e
# bring-up.sh [LIGHT]: name each channel as it lights, then show white to judge the balance by.
leddctl identify "${1:-status}" --for "${EACH:-3s}"
for brightness in 100 60 30; do
    echo "white at $brightness"
    leddctl claim "${1:-status}" --color white --brightness $brightness --for "${EACH:-3s}" --wait
done
