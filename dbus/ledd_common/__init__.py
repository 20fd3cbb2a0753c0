"""What the service and its clients share: names, units, quoting and the version."""
