"""A simulated board: a model for each configured chip."""

import os
import signal
from functools import partial
from importlib import import_module
from typing import Any

from ledd.basics.spec import ChipSpec
from ledd.chips import PARTS
from ledd.sim.model import Model
from ledd.sim.ports import SIMULATED, SimLine, Socket
from ledd.transports.base import Clock, Wires
from ledd_service.runtime_store import RuntimeStore


def make_model(spec: ChipSpec) -> Model:
    """The driver Cat3626 of chips/cat3626.py has the model Cat3626Model of sim/cat3626.py."""
    part = PARTS[spec.part]
    module = import_module(f"ledd.sim.{part.family}")
    model: Model = getattr(module, f"{part.driver.__name__}Model")(spec)
    return model


class Board:
    def __init__(self, clock: Clock, i2c_hz: int = 400_000) -> None:
        self._clock = clock
        self._i2c_hz = i2c_hz
        self._sockets: dict[object, Socket] = {}
        self.store = RuntimeStore(folder=None)  # stands in for that of any folder

    def socket(self, spec: ChipSpec) -> Socket:
        if spec.wiring not in self._sockets:
            model = make_model(spec)
            model.join(spec, [socket.model for socket in self._sockets.values()])
            new = Socket(model, self._clock, self._i2c_hz, self._sockets.values())
            new.enable = spec.enable if PARTS[spec.part].shares_enable else None
            self._sockets[spec.wiring] = new
        return self._sockets[spec.wiring]

    def connect(self, spec: ChipSpec) -> Wires:
        socket = self.socket(spec)

        def open_port(port: object, /, *args: object, **kwargs: object) -> Any:
            return self.store if port is RuntimeStore else SIMULATED[port](socket, *args, **kwargs)

        return Wires(self._clock, open_port, partial(SimLine, socket))

    def inject(self, spec: ChipSpec, fault: str) -> None:
        """Start one of ledd_common.names.FAULTS."""
        socket = self.socket(spec)
        if fault in ("crash", "hang"):
            os.kill(os.getpid(), signal.SIGKILL if fault == "crash" else signal.SIGSTOP)
        elif fault == "brownout":
            socket.model.brown_out()
        else:
            socket.fault = fault
            socket.model.set_condition(fault)
