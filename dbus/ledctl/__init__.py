"""A client for ledd.

from ledctl import Client

with Client() as leds:
    leds.set("status", color="teal", brightness=30, fade_ms=500)
"""

TYPE_CHECKING = False  # typing is slow to import while the garbage collector is on
if TYPE_CHECKING:
    from ledctl import models as models
    from ledctl.client import Client
    from ledctl.errors import LeddError, NotRunning

__all__ = ["Client", "LeddError", "NotRunning"]


def __getattr__(name: str) -> object:
    # These are imported late, so that `__main__` can put off garbage collection first.
    if name == "models":
        import ledctl.models

        return ledctl.models
    if name not in __all__:
        raise AttributeError(name)
    from ledctl import client, errors

    return getattr(client if name == "Client" else errors, name)
