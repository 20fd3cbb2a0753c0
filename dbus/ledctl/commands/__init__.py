"""The ledctl command. This is not part of the library.

`cli` lists the commands and runs one. Most other modules hold one command or a family of them.
There, `define_NAME(parser)` adds the arguments of the command NAME and sets `run`, a function that
takes the parsed arguments and may return an exit status.
"""
