"""The real service on simulated chips, for the tests of a program that uses it.

with simulated_board("ledd.toml") as board:
    board.spawn(["my-app", "pair"])
    board.expect("status", color="blue", pattern="breathe")
"""

from ledd.testing.board import SimulatedBoard, simulated_board
from ledd.testing.private_bus import eventually

__all__ = ["SimulatedBoard", "eventually", "simulated_board"]
