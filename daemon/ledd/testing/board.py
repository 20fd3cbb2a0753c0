"""The simulator on a private bus, with a client and the means to check what shows."""

import os
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from ledctl import Client
from ledd.testing.private_bus import PrivateBus, eventually


class SimulatedBoard(PrivateBus):
    client: Client

    def __init__(self, folder: Path, config: Path) -> None:
        super().__init__(folder)
        self.config = config

    def start(self) -> None:
        """Start ledd, and return when the first light is on the chips."""
        # With -P, a module of the app's in the current folder cannot hide one that ledd needs.
        command = [sys.executable, "-P", "-m", "ledd", "--simulate", f"--config={self.config}"]
        folders = {"STATE_DIRECTORY": "state", "RUNTIME_DIRECTORY": "run"}
        self.launch(command, {key: str(self.folder / name) for key, name in folders.items()})
        self.client.status()  # It waits for the chips, but not for a fade.

    def restart(self) -> None:
        self.stop()
        self.start()

    def inject(self, chip: str, fault: str) -> None:
        """Give a chip a fault, which shows at the next write or read-back. "none" ends it."""
        self.client.inject(chip, fault)

    def expect(self, light: str, /, timeout_s: float = 10, **wanted: object) -> None:
        """Wait until these fields of `client.get(light)` have these values, or fail the test.

        A function in place of a value must return true for the field, as in `fault=bool`.
        """

        def check() -> None:
            found = self.client.get(light)
            fields = {key: getattr(found, key) for key in wanted}
            for key, value in wanted.items():
                if not (value(fields[key]) if callable(value) else value == fields[key]):
                    raise AssertionError(f"{light} has {fields}, and not {wanted}")

        eventually(check, timeout_s)


@contextmanager
def simulated_board(config: str | os.PathLike[str]) -> Iterator[SimulatedBoard]:
    """Run ledd on a config file and the ledd.d beside it, or on lines of TOML.

    A mistake in the config raises LeddError. Leaving ends every process and removes every file.
    """
    with TemporaryDirectory(prefix="ledd-") as name:
        folder = Path(name)
        if isinstance(config, str) and "\n" in config:
            (folder / "ledd.toml").write_text(config, "utf-8")
            config = folder / "ledd.toml"
        with closing(SimulatedBoard(folder, Path(config).absolute())) as board:
            with patch.dict(os.environ, DBUS_SYSTEM_BUS_ADDRESS=board.address):
                board.client = Client(start=False)
            with board.client:
                board.start()
                yield board
