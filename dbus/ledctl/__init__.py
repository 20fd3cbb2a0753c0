"""A client for ledd.

from ledctl import Client

with Client() as leds:
    leds.set("status", color="teal", brightness=30, fade_ms=500)
"""

from typing import TYPE_CHECKING

from ledctl.errors import LeddError, NotRunning

if TYPE_CHECKING:
    from ledctl.client import Client

__all__ = ["Client", "LeddError", "NotRunning"]


def __getattr__(name: str) -> object:
    # Late, so that `__main__` can hold the collector back before the client's imports run.
    if name == "Client":
        from ledctl.client import Client

        return Client
    raise AttributeError(name)
