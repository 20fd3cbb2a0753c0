"""What both kinds of process build on: units of time, limits, wiring and the main loop."""
