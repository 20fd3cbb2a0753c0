"""A name and its object path on D-Bus."""

import re

from hypothesis import given
from hypothesis import strategies as st

from ledd_common.paths import object_path


@given(st.text("a_2d-é 5f/\n", min_size=1, max_size=7) | st.text(min_size=1, max_size=5))
def test_a_name_can_be_read_back_from_its_object_path(name):
    element = object_path("light", name).removeprefix("/org/ledd1/light/")
    assert re.fullmatch(r"\w+", element, re.ASCII)
    assert (
        re.sub(rb"__(..)", lambda m: bytes.fromhex(m[1].decode()), element.encode()).decode()
        == name
    )


def test_plain_names_are_their_own_path():
    assert object_path("light", "kbd_backlight") == "/org/ledd1/light/kbd_backlight"
