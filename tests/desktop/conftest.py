import pytest

from support.desktop import Desktop

BOARD = """
[chip.front]
driver = "cat3626"
bus = 1

[chip.pins]
driver = "pca9685"
bus = 2
output = "source"

[light.status]
chip = "front"
red = "A1"
green = "B1"
blue = "C1"

[light.keys]
chip = "front"
channels = ["A2"]

[light.ceiling]
chip = "pins"
warm = 0
cold = 1
warm_kelvin = 2700
cold_kelvin = 5000

[light.charge]
chip = "pins"
red = 2
green = 3

[light.power]
chip = "pins"
channels = [4]
dimmable = false

[scene.work]
lights.all = { on = false }
lights.status = { color = "lime", brightness = 100 }

[scene.night]
lights.all = { on = false }

[scene.alert]
lights.status = { brightness = 100, pattern = "alarm" }

[pattern.alarm]
steps = [{ color = "red", hold = "100ms" }, { brightness = 0, hold = "100ms" }]
"""


@pytest.fixture
def desktop(live):
    """A screen with no window yet. Whatever a window prints is a warning, and fails the test."""
    screen = Desktop(live)
    yield screen
    assert screen.errors() == ""


@pytest.fixture
def board():
    return BOARD


@pytest.fixture
def window(live, desktop, board):
    live.start(board, "--simulate")
    desktop.open().find("switch", "status")
    return desktop
