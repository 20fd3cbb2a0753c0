#!/usr/bin/python3 -I
"""Stands in for systemctl where there is no init, and records what it is asked.

Verbs that only touch files go to the real systemctl. To start one of ledd's units, it runs the
unit's ExecStart= as its User=, under the wiretap, with none of the unit's other settings.
"""

import fnmatch
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

REAL = "/usr/bin/systemctl.distrib"
FOLDER = Path("/run/stand-in")
CALLS = FOLDER / "calls"
TAP = Path("/run/wiretap")
UNITS = ("ledd-mqtt.service", "ledd.service")
FILE_VERBS = ("enable", "disable", "is-enabled", "mask", "unmask", "preset")
UNIT_PATH = ("/etc/systemd/system", "/usr/local/lib/systemd/system", "/usr/lib/systemd/system")


def unit_file(unit):
    return next((path for folder in UNIT_PATH if (path := Path(folder, unit)).exists()), None)


def processes():
    """The ID, session and words of each live process."""
    for path in Path("/proc").glob("[0-9]*/cmdline"):
        try:
            pid = int(path.parent.name)
            if words := path.read_text().split("\0")[:-1]:
                yield pid, os.getsid(pid), words
        except OSError:
            continue


def main_pid(unit):
    """0 unless a process of the unit is left."""
    path = FOLDER / unit
    pid = int(path.read_text()) if path.exists() else 0
    return pid if pid and any(session == pid for _, session, _ in processes()) else 0


def start(unit):
    if main_pid(unit):
        return
    settings = dict(re.findall(r"(?m)^(\w+)=(.*)", unit_file(unit).read_text()))
    if not Path(settings.get("ConditionPathExists", "/")).exists():
        return
    user, address = settings["User"], FOLDER / "notify"
    env = {"NOTIFY_SOCKET": address, "LD_PRELOAD": "/usr/lib/wiretap.so", "WIRETAP_DIR": TAP}
    for kind, parent in (("State", "/var/lib"), ("Runtime", "/run")):
        if name := settings.get(f"{kind}Directory"):
            env[f"{kind.upper()}_DIRECTORY"] = folder = Path(parent, name)
            folder.mkdir(exist_ok=True)
            shutil.chown(folder, user, user)
    address.unlink(missing_ok=True)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as notes:
        notes.bind(str(address))
        address.chmod(0o666)
        notes.settimeout(0.1)
        with (FOLDER / "log").open("a") as log:
            process = subprocess.Popen(
                settings["ExecStart"].split(),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=env,
                cwd="/",
                user=user,
                group=user,
                extra_groups=[],
                start_new_session=True,
            )
        (FOLDER / unit).write_text(str(process.pid))
        while process.poll() is None:
            try:
                if b"READY=1" in notes.recv(4096):
                    return
            except TimeoutError:
                continue
    sys.exit(f"{unit} ended with status {process.returncode}")


def stop(unit):
    if pid := main_pid(unit):
        os.killpg(pid, signal.SIGTERM)
    while main_pid(unit):
        time.sleep(0.05)


def ask_bus(method):
    name = "org.freedesktop.DBus"
    command = ["dbus-send", "--system", "--print-reply", f"--dest={name}", "/", f"{name}.{method}"]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def main(arguments):
    verb, *names = (word for word in arguments if not word.startswith("-"))
    if verb in FILE_VERBS:
        os.execv(REAL, [REAL, "--root=/", *arguments])
    units = [u for u in UNITS if any(fnmatch.filter([u, Path(u).stem], name) for name in names)]
    if verb == "is-active":
        return 0 if any(map(main_pid, units)) else 3
    activatable = "org.ledd1" in ask_bus("ListActivatableNames")
    with CALLS.open("a") as calls:
        print(json.dumps({"verb": verb, "units": units, "activatable": activatable}), file=calls)
    if (verb, names) == ("reload-or-restart", ["dbus.service"]):
        ask_bus("ReloadConfig")
    for unit in units:
        running = main_pid(unit)
        if verb in ("stop", "restart", "try-restart"):
            stop(unit)
        if verb in ("start", "restart") or (verb == "try-restart" and running):
            start(unit)
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
