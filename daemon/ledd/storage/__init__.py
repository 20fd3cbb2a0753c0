"""What outlives the daemon: the base state and the saved scenes."""
