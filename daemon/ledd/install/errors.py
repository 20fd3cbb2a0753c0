"""The installer's one error."""


class SetupError(Exception):
    """Says in one line what went wrong and what to do about it."""
