"""A simulated board: a model for each configured chip."""

import os
import signal
from collections.abc import Callable
from functools import partial

from ledd.ports.base import Clock, Wires
from ledd.protocol.spec import ChipSpec
from ledd.sim.cat3626 import Cat3626Model
from ledd.sim.eup3651 import Eup3651Model
from ledd.sim.gpio import GpioModel
from ledd.sim.model import Model
from ledd.sim.ncp5623 import Ncp5623Model
from ledd.sim.ports import SimI2cDevice, SimLine, Socket
from ledd.sim.xrp7620 import Xrp7620Model

MODELS: dict[str, Callable[[ChipSpec], Model]] = {
    "cat3626": Cat3626Model,
    "w5626": Cat3626Model,
    "ncp5623a": Ncp5623Model,
    "ncp5623b": Ncp5623Model,
    "ncp5623c": Ncp5623Model,
    "xrp7620": Xrp7620Model,
    "eup3651": Eup3651Model,
    "gpio": GpioModel,
}


class Board:
    def __init__(self, clock: Clock, i2c_hz: int = 400_000) -> None:
        self._clock = clock
        self._i2c_hz = i2c_hz
        self._sockets: dict[object, Socket] = {}

    def socket(self, spec: ChipSpec) -> Socket:
        if spec.wiring not in self._sockets:
            self._sockets[spec.wiring] = Socket(MODELS[spec.part](spec), self._clock, self._i2c_hz)
        return self._sockets[spec.wiring]

    def connect(self, spec: ChipSpec) -> Wires:
        socket = self.socket(spec)
        return Wires(self._clock, partial(SimI2cDevice, socket, spec), partial(SimLine, socket))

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
