from collections.abc import Callable

from ledctl.hold import Hold


def pair(find_phone: Callable[[], None]) -> None:
    with Hold(scene="pairing"):
        find_phone()
