#!/bin/sh -e
# Show a scene, then change one light.
gdbus call --system --dest org.ledd1 --object-path /org/ledd1 \
    --method org.ledd1.Manager.ActivateScene evening "{'fade_ms': <500>}"
gdbus call --system --dest org.ledd1 --object-path /org/ledd1 \
    --method org.ledd1.Manager.Set status "{'color': <'teal'>, 'brightness': <30>}"
