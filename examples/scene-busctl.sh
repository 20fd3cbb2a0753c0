#!/bin/sh -e
# Show a scene, then change one light. busctl wants the number of keys before them.
busctl call org.ledd1 /org/ledd1 org.ledd1.Manager ActivateScene 'sa{sv}' evening 1 fade_ms u 500
busctl call org.ledd1 /org/ledd1 org.ledd1.Manager Set 'sa{sv}' status 2 color s teal brightness i 30
busctl get-property org.ledd1 /org/ledd1/light/status org.ledd1.Light Color
