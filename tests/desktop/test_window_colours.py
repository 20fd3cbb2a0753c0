"""The window's own colour arithmetic, which needs no screen."""

import pytest

from ledd.colour import notation
from ledd_common.colours import KELVIN
from ledd_desktop import colours


def test_a_temperature_looks_on_the_screen_as_the_service_reports_it():
    for kelvin in range(KELVIN[0], KELVIN[1] + 1, 50):
        reported = notation.to_hex(notation.linear(f"{kelvin}K"))
        assert colours.to_rgb(f"{kelvin}K") == pytest.approx(colours.to_rgb(reported), abs=0.04)


def test_a_hue_comes_back_as_it_was_sent_so_that_its_slider_stays_put():
    for hue in range(360):
        assert colours.hue_of(colours.from_hue(hue)) == pytest.approx(hue, abs=0.2)
