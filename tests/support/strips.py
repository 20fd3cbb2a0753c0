"""A simulated board with one strip, "c", whose every frame is kept."""

import errno

from ledd.sim.model import os_error
from ledd.transports.spi import spi_fault
from support.virtual import Virtual


class StripBoard(Virtual):
    """A picture is a list of pixels, each as red, green, blue and perhaps white."""

    def __init__(self, text, **options):
        self.frames = []  # times and pictures
        super().__init__(text, **options)
        self.run(50)

    @property
    def picture(self):
        model = self.socket("c").model
        places = [model.order.index(colour) for colour in "RGBW" if colour in model.order]
        return [tuple(round(pixel[place]) for place in places) for pixel in model.pixels]

    def _note(self, spec, socket, kind, detail):
        super()._note(spec, socket, kind, detail)
        if spec.name == "c" and kind == "write":
            self.frames.append((socket.clock.now_ns(), self.picture))

    def limit_frames(self, buffer_bytes):
        """Refuse longer frames, as spidev does."""
        model = self.socket("c").model

        def shift_in(frame, hz, accept=model.shift_in):
            if len(frame) > buffer_bytes:
                raise spi_fault(os_error(errno.EMSGSIZE), self.specs["c"].bus, len(frame))
            accept(frame, hz)

        model.shift_in = shift_in

    def record(self, ms, **look):
        """Give the light "l" a look, and return the pictures that are then sent."""
        sent = len(self.frames)
        if look:
            self.set("l", **look)
        self.run(ms)
        return [picture for _, picture in self.frames[sent:]]

    def show(self, **look):
        self.record(50, **look)
        return self.picture
