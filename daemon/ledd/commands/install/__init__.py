"""ledd-setup: puts the service's files on a system, and takes them off again."""


class SetupError(Exception):
    """Its message says in one line what went wrong and what to do about it."""
