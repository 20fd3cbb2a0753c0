"""What the tests of ledd-rules share: its files, a stand-in for /sys, and services to watch."""

import signal
import threading
from fnmatch import fnmatchcase
from types import SimpleNamespace

from jeepney import (
    DBusAddress,
    HeaderFields,
    MessageType,
    message_bus,
    new_error,
    new_method_return,
    new_signal,
)
from jeepney.io.blocking import open_dbus_connection

from ledd_rules.plan import Board
from support.live import BIN, eventually

PROPERTIES = "org.freedesktop.DBus.Properties"


def light(max_ma=20, **other):
    """One of ledd's lights, as far as a plan reads it."""
    usual = {"full_ma": max_ma, "dimmable": True, "kernel_led": False, "pixels": 0}
    return SimpleNamespace(name="led", max_ma=max_ma, **usual | other)


def board(lights, groups, patterns, coloured_patterns=()):
    manager = SimpleNamespace(groups=groups, patterns=patterns, colored_patterns=coloured_patterns)
    return Board(lights, manager)


def write_files(folder, **files):
    """Each file is replaced whole, so that a poll never finds it empty."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, value in files.items():
        (folder / ".new").write_text(f"{value}\n")
        (folder / ".new").replace(folder / name)


def write_supply(sysfs, name, **files):
    write_files(sysfs / "class/power_supply" / name, **files)


def write_zone(sysfs, number, celsius):
    write_files(sysfs / f"class/thermal/thermal_zone{number}", temp=round(celsius * 1000))


class Rules:
    """The real ledd-rules on the bus of a Live."""

    def __init__(self, live):
        self.live = live
        self.file = live.folder / "rules.toml"
        self.sysfs = live.folder / "rules-sys"
        self.flags = live.folder / "flags"
        self.flags.mkdir()
        self.env = {"LEDD_SYSFS": str(self.sysfs)}
        self.command = [BIN / "ledd-rules", "--session", "--config", self.file]
        self.process = None

    def write(self, text):
        self.file.write_text(text.replace("FLAGS", str(self.flags)))

    def start(self, text, prefix=()):
        self.write(text)
        with (self.live.folder / "rules-log").open("w") as log:
            self.process = self.live.spawn([*prefix, *self.command], self.env, stderr=log)
        eventually(lambda: "ledd-rules: read " in self.log() or self.process.poll() is not None)
        assert self.process.poll() is None, self.log()
        return self

    def reload(self, text):
        def outcomes():
            return self.log().count("ledd-rules: read ") + self.log().count("were refused")

        before = outcomes()
        self.write(text)
        self.process.send_signal(signal.SIGHUP)
        eventually(lambda: outcomes() > before)

    def run(self, *flags):
        return self.live.run(*self.command, *flags, env=self.env)

    def log(self):
        path = self.live.folder / "rules-log"
        return path.read_text() if path.exists() else ""

    def claims(self):
        listed = self.live.peer.call("ListClaims")
        return [{key: value for key, (_, value) in claim.items()} for claim in listed]

    def holding(self):
        return {claim["label"].removeprefix("rule ") for claim in self.claims()}

    def expect(self, *names):
        def check():
            assert self.holding() == set(names), self.log()

        eventually(check)


class Service:
    """A service on a private bus, with properties. A thread answers its calls."""

    def __init__(self, address, name, path, interface, introspection="<node/>", **properties):
        self.path, self.interface = path, interface
        self.properties = properties
        self.introspection = introspection
        self.calls = []
        self.answering = threading.Event()
        self.answering.set()
        self.is_dropping_calls = False
        self._is_closed = False
        self._sending = threading.Lock()
        self._connection = open_dbus_connection(address)
        self._connection.send(message_bus.RequestName(name))
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def _serve(self):
        while not self._is_closed:
            try:
                call = self._connection.receive(timeout=0.05)
            except TimeoutError:
                continue
            except OSError:
                return
            if call.header.message_type is MessageType.method_call:
                self.answering.wait()
                method = call.header.fields[HeaderFields.member]
                self.calls.append(method)
                if self.is_dropping_calls:
                    continue
                try:
                    self._send(new_method_return(call, *getattr(self, method)(*call.body)))
                except KeyError:
                    error = "org.freedesktop.DBus.Error.UnknownProperty"
                    self._send(new_error(call, error, "s", ("no such property",)))

    def _send(self, message):
        with self._sending:
            self._connection.send(message)

    def Get(self, interface, member):
        return "v", (self.properties[member],)

    def Introspect(self):
        return "s", (self.introspection,)

    def emit(self, name, signature, *body, path=None, interface=None):
        source = DBusAddress(path or self.path, interface=interface or self.interface)
        self._send(new_signal(source, name, signature, body))

    def emit_change(self, changed, invalidated=(), path=None, interface=None):
        body = (interface or self.interface, changed, list(invalidated))
        self.emit("PropertiesChanged", "sa{sv}as", *body, path=path, interface=PROPERTIES)

    def close(self):
        self._is_closed = True
        self.answering.set()
        self._thread.join()
        self._connection.close()


class Systemd(Service):
    """As org.freedesktop.systemd1(5) describes it. The VM test has the real one."""

    NAME = "org.freedesktop.systemd1"

    def __init__(self, address, state="running", units=None):
        self.units = dict(units or {})
        self.stopping = []
        self.aliases = {}
        path, interface = "/org/freedesktop/systemd1", f"{self.NAME}.Manager"
        super().__init__(address, self.NAME, path, interface, SystemState=("s", state))

    def Subscribe(self):
        return None, ()

    def ListUnitsByPatterns(self, states, globs):
        listed = [
            (name, "", "loaded", state, state, "", "/", 0, "", "/")
            for name, state in list(self.units.items())
            if state in states and any(fnmatchcase(name, glob) for glob in globs)
        ]
        return "a(ssssssouso)", (listed,)

    def ListUnitsByNames(self, names):
        ids = [self.aliases.get(name, name) for name in names]
        return "a(ssssssouso)", ([(name, "", "", "", "", "", "/", 0, "", "/") for name in ids],)

    def ListJobs(self):
        return "a(usssoo)", ([(1, unit, "stop", "running", "/", "/") for unit in self.stopping],)

    def emit(self, *arguments, **where):
        if "Subscribe" in self.calls:
            super().emit(*arguments, **where)

    def set_unit(self, name, state):
        self.units[name] = state
        escaped = "".join(c if c.isalnum() else f"_{ord(c):02x}" for c in name)
        path, interface = f"{self.path}/unit/{escaped}", f"{self.NAME}.Unit"
        self.emit_change({"ActiveState": ("s", state)}, path=path, interface=interface)

    def set_state(self, state):
        self.properties["SystemState"] = ("s", state)
        self.emit("JobNew", "uos", 1, "/", "some.target")
