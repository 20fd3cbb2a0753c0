"""What the service and its clients share: names, units, colours, errors and checks."""
