from pathlib import Path

import pytest


def pytest_sessionstart():
    # These checks install a system service.
    if not Path("/debs").is_dir() or Path("/run/systemd/system").exists():
        pytest.exit("these checks run only in a clean root; use scripts/test-deb", returncode=2)
