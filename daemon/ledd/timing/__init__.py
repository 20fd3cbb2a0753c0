"""A timing process: its main loop, its chips and their health."""
