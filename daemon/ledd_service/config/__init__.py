"""Reads config files, the same way for ledd and for its clients.

`files` merges a file and its drop-ins into a `Table`. The caller takes typed values out of
that. A mistake does not stop the reading, so that the user hears of all of them at once.
"""
