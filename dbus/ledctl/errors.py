"""What the client raises, besides the service's own refusals in `ledd_common.errors`."""

from ledd_common.errors import LeddError

__all__ = ["BusError", "LeddError", "NotRunning", "Timeout", "Usage"]


class BusError(LeddError):
    """A call was answered with an error, whose whole name is `full_name`."""

    def __init__(self, message: str, full_name: str) -> None:
        super().__init__(message)
        self.args, self.full_name = (message, full_name), full_name

    @property
    def name(self) -> str:
        return self.full_name.rpartition(".")[2]


class NotRunning(LeddError):
    """The bus or the service cannot be reached."""


class Timeout(LeddError):
    """No answer has come. The call may still be served."""


class Usage(LeddError):
    """A command line makes no sense."""
