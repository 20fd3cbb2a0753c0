"""A client for ledd.

from ledctl import Client

with Client() as leds:
    leds.set("status", color="teal", brightness=30, fade_ms=500)
"""

import sys

from ledctl.errors import LeddError, NotRunning

TYPE_CHECKING = False  # typing is slow to import while the garbage collector is on
if TYPE_CHECKING:
    from importlib.machinery import ModuleSpec
    from types import ModuleType

    from ledctl.client import Client

__all__ = ["Client", "LeddError", "NotRunning"]


def __getattr__(name: str) -> object:
    # This is imported late, so that `__main__` can put off garbage collection first.
    if name == "Client":
        from ledctl.client import Client

        return Client
    raise AttributeError(name)


# Modules that earlier releases had at the top of this package, and where they are now.
_MOVED = {
    "ledctl.adapters": "ledd_common.adapters",
    "ledctl.cli": "ledctl.commands.cli",
    "ledctl.completion": "ledctl.commands.completion",
    "ledctl.dump": "ledctl.traces.vcd",
    "ledctl.flicker": "ledctl.traces.flicker",
    "ledctl.liveview": "ledctl.ui.liveview",
    "ledctl.output": "ledctl.ui.terminal",
    "ledctl.plot": "ledctl.traces.plot",
    "ledctl.screen": "ledctl.ui.screen",
    "ledctl.terminal": "ledctl.ui.terminal",
    "ledctl.text": "ledd_common.text",
    "ledctl.units": "ledd_common.units",
    "ledctl.variants": "ledctl.connection",
    "ledctl.wording": "ledctl.ui.wording",
}


class _MovedModules:
    """An import hook that keeps the old name of a moved module working."""

    def find_spec(self, name: str, path: object, target: object = None) -> "ModuleSpec | None":
        if name not in _MOVED:
            return None
        from importlib.machinery import ModuleSpec

        return ModuleSpec(name, self)  # type: ignore[arg-type]

    def create_module(self, spec: object) -> None:
        """Let Python make an empty module, which `exec_module` replaces."""

    def exec_module(self, module: "ModuleType") -> None:
        from importlib import import_module

        sys.modules[module.__name__] = import_module(_MOVED[module.__name__])


sys.meta_path.append(_MovedModules())
