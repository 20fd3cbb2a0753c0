"""The real programs on a private bus, under the wiretap."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

from jeepney import DBusAddress, HeaderFields, MatchRule, MessageType, message_bus, new_method_call
from jeepney.io.blocking import open_dbus_connection

from ledd.testing import eventually as eventually
from ledd.testing.private_bus import PrivateBus
from support import wire

BIN = Path(sys.executable).parent


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def proc_field(pid, file, name):
    lines = Path(f"/proc/{pid}/{file}").read_text().splitlines()
    return int(next(line for line in lines if line.startswith(f"{name}:")).split()[1])


def count_wakeups(pids):
    threads = [f"{pid}/task/{t.name}" for pid in pids for t in Path(f"/proc/{pid}/task").iterdir()]
    return sum(proc_field(thread, "status", "voluntary_ctxt_switches") for thread in threads)


class Refused(Exception):
    def __init__(self, name, message):
        super().__init__(f"{name}: {message}")
        self.name = name


class Peer:
    """A bare D-Bus client, for what ledctl would never send."""

    def __init__(self, address, enable_fds=False):
        self.connection = open_dbus_connection(address, enable_fds)

    @staticmethod
    def message(method, signature=None, *body, path="/org/ledd1", interface="org.ledd1.Manager"):
        return new_method_call(DBusAddress(path, "org.ledd1", interface), method, signature, body)

    def send(self, message):
        reply = self.connection.send_and_get_reply(message, timeout=30)
        if reply.header.message_type is MessageType.error:
            raise Refused(reply.header.fields[HeaderFields.error_name], reply.body)
        return reply.body[0] if reply.body else None

    def call(self, *args, **where):
        return self.send(self.message(*args, **where))

    def objects(self):
        return self.call("GetManagedObjects", interface="org.freedesktop.DBus.ObjectManager")

    def listen(self):
        rule = MatchRule(type="signal", path_namespace="/org/ledd1")
        self.send(message_bus.AddMatch(rule))
        self._heard = self.connection.filter(rule, bufsize=10_000).queue

    def heard(self):
        """The signals so far, each as path, member and body."""
        self.call("Sync")
        fields = HeaderFields
        found = [
            (s.header.fields[fields.path], s.header.fields[fields.member], s.body)
            for s in self._heard
        ]
        self._heard.clear()
        return found

    def close(self):
        self.connection.close()


class Live(PrivateBus):
    def __init__(self, folder, wiretap):
        super().__init__(Path(folder))
        self.config = self.folder / "ledd.toml"
        self.state = self.folder / "state"
        self.tap = self.folder / "tap"
        self.tap.mkdir()
        self.wiretap = wiretap
        self.daemon = None
        self._peers = []
        for name in ("COLUMNS", "LINES"):
            self.env.pop(name, None)
        self.env |= {
            "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={self.folder}/no-system-bus",
            "XDG_STATE_HOME": str(self.folder / "xdg"),
            "PATH": f"{BIN}:{os.environ['PATH']}",
        }
        self.peer = self.new_peer()

    def new_peer(self):
        self._peers.append(Peer(self.address))
        return self._peers[-1]

    def tapped(self, **env):
        return {"LD_PRELOAD": str(self.wiretap), "WIRETAP_DIR": str(self.tap), **env}

    def command(self, *flags):
        return [
            BIN / "ledd",
            "--session",
            "--config",
            self.config,
            "--state-dir",
            self.state,
            *flags,
        ]

    def start(self, config=None, *flags, prefix=(), **env):
        if config is not None:
            self.config.write_text(config)
        self.launch([*prefix, *self.command(*flags)], self.tapped(**env))
        self.sync()
        return self

    def run(self, *command, env=None, **options):
        environment = self.env | (env or {})
        return subprocess.run(
            command, env=environment, capture_output=True, text=True, timeout=120, **options
        )

    def try_ctl(self, *words, **options):
        return self.run(BIN / "ledctl", "--session", *words, **options)

    def ctl(self, *words):
        result = self.try_ctl(*words)
        assert result.returncode == 0, result.stderr
        return result.stdout

    def json(self, *words):
        return json.loads(self.ctl("--json", *words))

    def chip(self, name):
        return next(chip for chip in self.json("status")["chips"] if chip["name"] == name)

    def timing_pids(self):
        return [bus["pid"] for bus in self.json("status")["buses"]]

    def sync(self):
        self.peer.call("Sync")

    def set(self, target, **look):
        """Set a light, and return when that is on the wire."""
        self.peer.call("Set", "sa{sv}", target, variants(look))
        self.sync()

    def events(self, since_ns=0):
        return [event for event in wire.read_log(self.tap) if event.time_ns >= since_ns]

    def flowing(self, decode=wire.cat3626):
        return decode(self.events())[-1][1]

    def mean(self, decode=wire.cat3626, seconds=0.25):
        start_ns = time.monotonic_ns()
        time.sleep(seconds)
        end_ns = time.monotonic_ns()
        return wire.mean(decode(self.events()), start_ns, end_ns)

    def close(self):
        for peer in self._peers:
            peer.close()
        super().close()


def variants(look):
    types = {str: "s", bool: "b", int: "i", float: "d"}
    return {key: v if isinstance(v, tuple) else (types[type(v)], v) for key, v in look.items()}
