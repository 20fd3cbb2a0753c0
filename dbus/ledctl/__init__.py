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
    # Late, because the daemon shares this package's names and units but needs no client.
    if name == "Client":
        from ledctl.client import Client

        return Client
    raise AttributeError(name)
