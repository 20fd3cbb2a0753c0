"""Packets of DDP, and the real ledd-ddp on a free port of the loopback."""

import re
import socket
import struct
import sys

from support.live import eventually

_SENDER = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)


def packet(data, offset=0, flags=0x41, kind=0x0B, destination=1, length=None):
    length = len(data) if length is None else length
    return struct.pack("!BBBBLH", flags, 1, kind, destination, offset, length) + data


class Ddp:
    def __init__(self, live, *arguments):
        self._log = live.folder / "ddp.log"
        command = [sys.executable, "-m", "ledd_ddp", "--session", "--listen=127.0.0.1:0"]
        with self._log.open("w") as log:
            self.process = live.spawn([*command, *arguments], stderr=log)
        eventually(lambda: "a frame has" in self.log() or self.process.poll() is not None)
        self.address = "127.0.0.1", int(re.search(r"port (\d+)", self.log())[1])

    def log(self):
        return self._log.read_text()

    def send(self, *packets):
        for each in packets:
            _SENDER.sendto(each, self.address)
