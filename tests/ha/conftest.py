import json
import os
import re
import subprocess
from pathlib import Path

import pytest

from support.broker import Broker
from support.live import eventually

AS_ROOT = [] if os.getuid() == 0 else ["sudo"]
# What it logs whatever the bridge sends: at its start, and when the broker is killed.
ITS_OWN = "async_forward_entry_setups|The connection was lost|asyncio Task exception"


class HomeAssistant:
    """core.py, in the Debian that scripts/test-ha has built."""

    def __init__(self, live, port):
        self.live, self.port = live, port
        self.inside = [*AS_ROOT, "chroot", os.environ["LEDD_HA_ROOT"]]
        self.folder = live.run(*self.inside, "mktemp", "-d", "-p", "/tmp", check=True).stdout[:-1]
        self.log = live.folder / "home-assistant.log"
        self.process = None

    def start(self):
        code = Path(__file__).with_name("core.py").read_text()
        command = [*self.inside, "/ha/bin/python", "-I", "-c", code, self.folder, str(self.port)]
        with self.log.open("a") as log:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": log}
            self.process = self.live.spawn(command, **pipes)
        self.entities()

    def stop(self):
        process, self.process = self.process, None
        if process:
            process.communicate(timeout=60)

    def _ask(self, call):
        print(json.dumps(call), file=self.process.stdin, flush=True)
        if not (answer := self.process.stdout.readline()):
            raise RuntimeError(self.log.read_text())
        return json.loads(answer)

    def entities(self):
        return self._ask(None)

    def call(self, entity, service, **data):
        self._ask([entity.partition(".")[0], service, {"entity_id": entity, **data}])

    def expect(self, entity, **fields):
        def check():
            found = self.entities().get(entity, {})
            assert {key: found.get(key) for key in fields} == fields

        eventually(check, 60)

    def expect_only(self, entities):
        def check():
            assert self.entities().keys() == entities

        eventually(check, 60)


@pytest.fixture
def broker(live):
    broker = Broker(live).start()
    yield broker
    broker.close()


@pytest.fixture
def ha(live, broker):
    ha = HomeAssistant(live, broker.port)
    yield ha
    ha.stop()
    live.run(*ha.inside, "rm", "-r", ha.folder)
    # A message that it cannot use shows only in its log.
    complaints = re.findall(r"(?m)^(?:WARNING|ERROR|CRITICAL) .*", ha.log.read_text())
    assert not [line for line in complaints if not re.search(ITS_OWN, line)], ha.log.read_text()
    assert "Traceback" not in (live.folder / "mqtt.log").read_text()
