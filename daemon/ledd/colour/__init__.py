"""Shades, how they blend, and what each channel of a light carries. There is no I/O here."""
