"""What the client raises."""


class LeddError(Exception):
    """A call failed. `name` is the D-Bus error's last part, such as "NotFound"."""

    def __init__(self, message: str, name: str = "Failed") -> None:
        super().__init__(message)
        self.name = name


class NotRunning(LeddError):
    """The bus or the service cannot be reached."""

    def __init__(self, message: str) -> None:
        super().__init__(message, "NotRunning")
