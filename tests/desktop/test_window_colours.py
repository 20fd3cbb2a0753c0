"""The window's own colour arithmetic, which needs no screen."""

import pytest

from ledd_desktop import colours


def test_a_hue_comes_back_as_it_was_sent_so_that_its_slider_stays_put():
    for hue in range(360):
        assert colours.hue_of(colours.from_hue(hue)) == pytest.approx(hue, abs=0.2)
