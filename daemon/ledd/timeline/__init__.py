"""A light as a function of time. There is no I/O here."""
