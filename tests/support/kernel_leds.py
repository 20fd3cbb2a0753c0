"""A daemon on the model of the kernel's LED class."""

from support.virtual import Virtual


def start(text, **leds):
    """A daemon on a kernel that has these LEDs, and the kernel's LEDs by name."""
    board = Virtual(text, faults=[("c", "forbidden")])
    kernel = board.socket("c").model.leds
    kernel.update(leds)
    board.inject("c", "none")
    board.run(10)
    return board, kernel


def state(led):
    return led.trigger, led.brightness, led.intensities, led.settings


def written(board, since_ns=0):
    return [e.detail for e in board.events["c"] if e.kind == "file" and e.time_ns > since_ns]
