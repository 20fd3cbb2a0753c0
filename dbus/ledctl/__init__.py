"""A client for ledd.

from ledctl import Client

with Client() as leds:
    leds.set("status", color="teal", brightness=30, fade_ms=500)
"""

from ledctl.errors import LeddError, NotRunning

TYPE_CHECKING = False  # typing is slow to import while the garbage collector is on
if TYPE_CHECKING:
    from ledctl.client import Client

__all__ = ["Client", "LeddError", "NotRunning"]


def __getattr__(name: str) -> object:
    # This is imported late, so that `__main__` can put off garbage collection first.
    if name == "Client":
        from ledctl.client import Client

        return Client
    raise AttributeError(name)
