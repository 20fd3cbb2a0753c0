"""A real mosquitto on loopback, a client that listens to it, and the bridge."""

import getpass
import json
import os
import shutil
import socket
import subprocess
import threading
from collections import namedtuple
from contextlib import suppress
from select import select

from paho.mqtt import client as paho

from support.live import BIN, eventually

HOST = "127.0.0.1"
OPEN = "allow_anonymous true"

Message = namedtuple("Message", "topic text")


def free_port():
    with socket.socket() as spare:
        spare.bind((HOST, 0))
        return spare.getsockname()[1]


def certificate(folder, name, address=HOST, issuer=None):
    """Make a certificate, self-signed by default, and return mosquitto's settings to serve it."""
    crt, key = folder / f"{name}.crt", folder / f"{name}.key"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
    subject = ["-subj", f"/CN={name}", "-addext", f"subjectAltName=IP:{address}"]
    if issuer:
        subject += ["-CA", folder / f"{issuer}.crt", "-CAkey", folder / f"{issuer}.key"]
    subprocess.run(
        [*command.split(), *subject, "-keyout", key, "-out", crt], check=True, capture_output=True
    )
    return f"certfile {crt}\nkeyfile {key}\n"


class Broker:
    """It keeps nothing over a restart. `live` ends its processes."""

    def __init__(self, live):
        self.live = live
        self.port = free_port()
        self.url = f"mqtt://{HOST}:{self.port}"
        self.process = None
        self.closing = []  # the listeners and relays that end with it

    def start(self, settings=OPEN):
        config = self.live.folder / f"mosquitto-{self.port}.conf"
        config.write_text(
            f"user {getpass.getuser()}\nset_tcp_nodelay true\nmax_queued_messages 100000\n"
            f"listener {self.port} {HOST}\n{settings}\n"
        )
        program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
        self.process = self.live.spawn([program, "-c", config], stderr=subprocess.DEVNULL)
        eventually(self._accepts)
        return self

    def _accepts(self):
        with socket.socket() as probe:
            return probe.connect_ex((HOST, self.port)) == 0

    def kill(self):
        self.close()
        self.process.kill()
        self.process.wait()

    def listen(self, topic="#", **login):
        self.closing.append(Listener(self.port, topic, **login))
        return self.closing[-1]

    def take_over(self, client_id):
        """Connect briefly with this id, which ends the connection of the client that has it."""
        client = paho.Client(paho.CallbackAPIVersion.VERSION2, client_id)
        client.connect(HOST, self.port)
        while not client.is_connected():
            assert client.loop() == paho.MQTT_ERR_SUCCESS
        client.disconnect()

    def retained(self):
        """All that a newcomer is told."""
        listener = Listener(self.port, "#")
        listener.sync()
        listener.close()
        return listener.last

    def close(self):
        while self.closing:
            self.closing.pop().close()


class Relay:
    """Stands before a broker, and misbehaves in ways that mosquitto cannot.

    `to_broker` and `to_client` take each packet and the client's socket. They return what to pass
    on, or None to hang up. The first byte of each packet from the client is kept in `sent`.
    """

    def __init__(self, broker, to_broker=None, to_client=None):
        self._broker_port = broker.port
        self.to_broker = to_broker or (lambda packet, _: packet)
        self.to_client = to_client or (lambda packet, _: packet)
        self.sent = []
        self._server = socket.create_server((HOST, 0))
        self.port = self._server.getsockname()[1]
        self.url = f"mqtt://{HOST}:{self.port}"
        threading.Thread(target=self._serve, daemon=True).start()
        broker.closing.append(self)

    def _serve(self):
        with suppress(OSError):
            while True:
                client, _ = self._server.accept()
                with client, suppress(OSError), socket.socket() as broker:
                    broker.connect((HOST, self._broker_port))
                    self._pass_packets(client, broker)

    def _pass_packets(self, client, broker):
        while True:
            (source, *_), _, _ = select([client, broker], [], [])
            packet = _read_packet(source)
            if source is client:
                self.sent.append(packet[0])
                packet, destination = self.to_broker(packet, client), broker
            else:
                packet, destination = self.to_client(packet, client), client
            if packet is None:
                return
            destination.sendall(packet)

    def close(self):
        self._server.shutdown(socket.SHUT_RDWR)
        self._server.close()


def _read_packet(source):
    def read(count):
        if len(data := source.recv(count, socket.MSG_WAITALL)) < count:
            raise ConnectionError
        return data

    header = read(2)
    while header[-1] & 0x80:
        header += read(1)
    length = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(header[1:]))
    return header + (read(length) if length else b"")


class Listener:
    def __init__(self, port, topic, user=None, password=None, ca_file=None):
        self.heard, self.last = [], {}
        self._changed = threading.Condition()
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        self.client.on_message = self._hear
        if user:
            self.client.username_pw_set(user, password)
        if ca_file:
            self.client.tls_set(str(ca_file))
        self.client.connect(HOST, port)
        self.client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.client.subscribe(topic)
        self.client.loop_start()
        self.sync()

    def _hear(self, _client, _data, message):
        text = message.payload[:1_000_000].decode(errors="replace")
        with self._changed:
            self.heard.append(Message(message.topic, text))
            self.last[message.topic] = text
            self._changed.notify_all()

    def sync(self):
        """Return once the broker has dealt with all that was sent before."""
        done = threading.Event()
        self.client.on_unsubscribe = lambda *_: done.set()
        self.client.unsubscribe("sync")
        assert done.wait(20)

    def send(self, topic, payload, retain=False):
        raw = payload if isinstance(payload, str | bytes) else json.dumps(payload)
        self.client.publish(topic, raw, retain=retain)

    def texts(self, topic):
        return [message.text for message in self.heard if message.topic == topic]

    def json(self, topic):
        return json.loads(self.last.get(topic) or "{}")

    def until(self, condition):
        with self._changed:
            return self._changed.wait_for(condition, 30)

    def expect(self, topic, /, text=None, **fields):
        """Wait until the topic's last message is this text, or has these fields."""

        def matches():
            if fields:
                return fields.items() <= self.json(topic).items()
            return self.last.get(topic) == text

        assert self.until(matches), f"{topic} is {self.last.get(topic)}, not {fields or text}"

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()


class Bridge:
    def __init__(self, live, url, name="pi", more="", env=None):
        self.live, self.env = live, env
        self.config = live.folder / "mqtt.toml"
        self.config.write_text(f'broker = "{url}"\nname = "{name}"\n{more}')
        self._log = live.folder / "mqtt.log"
        self._log.write_text("")
        self.start()

    def start(self):
        command = [BIN / "ledd-mqtt", "--session", "--config", self.config]
        with self._log.open("a") as log:
            self.process = self.live.spawn(command, self.env, stderr=log)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def log(self):
        return self._log.read_text()
