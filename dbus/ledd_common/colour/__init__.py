"""Colour, for the service and its clients alike.

This file imports nothing, since `ledctl set` needs only the notation and a timing process only the
arithmetic.
"""
