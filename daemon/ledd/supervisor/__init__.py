"""In the daemon: starts, feeds, watches and replaces the timing processes."""
