"""A module for each command, or family of commands, of ledctl.

`define(parser, verb)` adds the arguments and sets `run`, which takes the parsed arguments and may
return an exit status.
"""
