import pytest

from support.boards import ROOT


@pytest.fixture
def demo(live):
    """The demo board, on a bus that also stands in for the system bus."""
    live.env["DBUS_SYSTEM_BUS_ADDRESS"] = live.address
    return live.start((ROOT / "config/demo.toml").read_text(), "--simulate")
