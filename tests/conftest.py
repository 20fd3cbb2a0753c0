import pytest
from hypothesis import HealthCheck, settings

from support.live import Live
from support.wire import build_wiretap

pytest_plugins = ["ledd.testing.fixtures"]

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def wiretap(tmp_path_factory):
    return build_wiretap(tmp_path_factory.mktemp("wiretap"))


@pytest.fixture
def live(tmp_path, wiretap):
    rig = Live(tmp_path, wiretap)
    yield rig
    rig.close()
    for sign_of_a_bug in ("Traceback", "CRITICAL", "Warning:"):
        assert sign_of_a_bug not in rig.log()
