"""What the service and its clients share: names, units, checks and the config reader."""
