"""A plugin for pytest. Name it in conftest.py: pytest_plugins = ["ledd.testing.fixtures"]"""

from collections.abc import Iterator
from pathlib import Path

import pytest

from ledd.testing import SimulatedBoard, simulated_board
from ledd.testing.private_bus import BUS_VARIABLES


@pytest.fixture
def ledd_config(request: pytest.FixtureRequest) -> Path:
    """The config of `ledd_board`. For another, define a fixture of this name."""
    return request.config.rootpath / "ledd.toml"


@pytest.fixture
def ledd_board(ledd_config: Path, monkeypatch: pytest.MonkeyPatch) -> Iterator[SimulatedBoard]:
    """A new board, which the test's own process and its children take for the system's."""
    with simulated_board(ledd_config) as board:
        for variable in BUS_VARIABLES:
            monkeypatch.setenv(variable, board.address)
        yield board
        print(board.log())  # pytest shows it if the test has failed.
