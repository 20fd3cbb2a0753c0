"""What ledd and the services beside it share, and no client needs."""
