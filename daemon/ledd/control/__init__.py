"""Joins the lights to the timing processes and to what is stored."""
