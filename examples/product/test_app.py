from app import pair

from ledd.testing import SimulatedBoard

pytest_plugins = ["ledd.testing.fixtures"]


def test_pairing_shows_while_it_lasts(ledd_board: SimulatedBoard) -> None:
    def find_phone() -> None:
        ledd_board.expect("status", color="blue", pattern="breathe")
        ledd_board.inject("front", "nak")  # The app must go on without its light.
        ledd_board.expect("status", fault=bool)

    pair(find_phone)
    ledd_board.expect("status", color="white")
