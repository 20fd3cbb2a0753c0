"""Timelines, and the timing processes that play them on the chips."""
