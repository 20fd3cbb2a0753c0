"""Reads mqtt.toml. No error repeats a value from it, because a password may have strayed in."""

import os
import socket
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from unicodedata import normalize
from urllib.parse import urlsplit

from ledd_common.text import nearest
from ledd_service.config import tomlfile

KEYS = (
    "broker",
    "name",
    "username",
    "password_file",
    "ca_file",
    "shared",
    "discovery_prefix",
    "birth_topic",
)
CREDENTIAL = "ledd-mqtt.password"

_SCHEME_HAS_TLS = {"mqtt": False, "tcp": False, "mqtts": True, "ssl": True, "tls": True}
_PLAIN_PORT, _TLS_PORT = 1883, 8883
_LONGEST_NAME = 64
_LONGEST_TEXT = 4096
_PASSWORD_ADVICE = f"put the password in /etc/credstore/{CREDENTIAL}, or name a password_file"


class ConfigError(Exception):
    """The message is written to follow the name of the config file."""


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    tls: ssl.SSLContext | None

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"mqtt{'s' if self.tls else ''}://{host}:{self.port}"


@dataclass(frozen=True)
class Settings:
    broker: Broker
    name: str
    shared: tuple[str, ...]
    discovery_prefix: str
    birth_topic: str
    username: str
    password: bytes = field(repr=False)


def load(path: Path) -> Settings:
    try:
        table = _table(tomlfile.parse(tomlfile.read_text(path), quote_lines=False))
    except tomlfile.Unreadable as error:
        raise ConfigError(str(error)) from None

    def path_of(key: str) -> Path | None:
        return path.parent / given if (given := _text(table, key)) else None

    name = _name("name", _text(table, "name") or socket.gethostname().partition(".")[0])
    username, password = _text(table, "username"), _password(path_of("password_file"))
    if password and not username:
        raise ConfigError("there is a password, but no username; give one")
    prefix = _text(table, "discovery_prefix").strip("/") or "homeassistant"
    birth_topic = _text(table, "birth_topic")
    for key, topic in (("discovery_prefix", prefix), ("birth_topic", birth_topic)):
        if "+" in topic or "#" in topic:
            raise ConfigError(f"{key} cannot have + or #")
    broker = _broker(_text(table, "broker"), path_of("ca_file"))
    return Settings(broker, name, _shared(table, name), prefix, birth_topic, username, password)


def _table(tree: dict[str, Any]) -> dict[str, Any]:
    table = {tomlfile.plain_key(key): value for key, value in tree.items()}
    if len(table) < len(tree):
        raise ConfigError("has one key in two spellings; keep one")
    for key, value in table.items():
        if key == "password":
            raise ConfigError(f"must hold no password; {_PASSWORD_ADVICE}")
        if isinstance(value, dict):
            raise ConfigError("has a table; give the keys with no [heading] above them")
        if key not in KEYS:
            guess = nearest(key, KEYS)
            cure = f'did you mean "{guess}"?' if guess else f"choose from {', '.join(KEYS)}"
            raise ConfigError(f"has an unknown key; {cure}")
    return table


def _text(table: dict[str, Any], key: str) -> str:
    value = table.get(key, "")
    if not isinstance(value, str):
        raise ConfigError(f"{key} must be text in quotes")
    text = value.replace("\N{NO-BREAK SPACE}", " ").strip()
    if len(text) > _LONGEST_TEXT or not text.isprintable():
        raise ConfigError(f"{key} must be one short line, with no invisible characters")
    return text


def _name(key: str, value: object) -> str:
    name = normalize("NFC", value).strip() if isinstance(value, str) else ""
    if not (0 < len(name) <= _LONGEST_NAME and name.isprintable()):
        raise ConfigError(f"{key} must be text of 1 to {_LONGEST_NAME} printable characters")
    return name


def _shared(table: dict[str, Any], own: str) -> tuple[str, ...]:
    given = table.get("shared", "all")
    names = [_name("shared", each) for each in (given if isinstance(given, list) else [given])]
    if own in (*names, "all"):
        raise ConfigError('name cannot be "all", nor one in shared; give this board its own')
    return tuple(dict.fromkeys(names))


def _broker(url: str, ca_file: Path | None) -> Broker:
    forms = 'write broker = "mqtt://HOST", or "mqtts://HOST" for TLS, with :PORT if need be'
    if not url:
        raise ConfigError(f"names no broker; {forms}")
    if "@" in url:
        raise ConfigError(f"broker must hold no login; give a username, and {_PASSWORD_ADVICE}")
    try:
        parts = urlsplit(url if "://" in url else f"//{url}")
        host, port = parts.hostname or "", parts.port
        host.encode("idna")
        secure = bool(ca_file) or port == _TLS_PORT
        if parts.scheme:
            secure = _SCHEME_HAS_TLS[parts.scheme]
        has_more = parts.path.strip("/") or parts.query or parts.fragment
        if not host or " " in host or port == 0 or has_more:
            raise ValueError
    except (ValueError, KeyError):
        raise ConfigError(f"broker is no address of a broker; {forms}") from None
    if ca_file and not secure:
        raise ConfigError('ca_file is for TLS; let broker begin with "mqtts://"')
    if secure:
        return Broker(host, port or _TLS_PORT, _tls(ca_file))
    return Broker(host, port or _PLAIN_PORT, None)


def _tls(ca_file: Path | None) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    # Without this flag, OpenSSL trusts an intermediate authority only if it also has the root.
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    if not ca_file:
        context.load_default_certs()
        return context
    try:
        data = tomlfile.contents(ca_file)
        context.load_verify_locations(
            cadata=data.decode("ascii", "ignore") if b"-----BEGIN" in data else data
        )
    except tomlfile.Unreadable as error:
        raise ConfigError(f"ca_file {error}") from None
    except (ssl.SSLError, ValueError):
        raise ConfigError("ca_file holds no certificate") from None
    return context


def _password(path: Path | None) -> bytes:
    key = "password_file" if path else f"the credential {CREDENTIAL}"
    if not path:
        folder = os.environ.get("CREDENTIALS_DIRECTORY")
        path = Path(folder or "", CREDENTIAL)
        if not (folder and path.exists()):
            return b""
    try:
        password = tomlfile.read_text(path).rstrip("\n").encode()
    except tomlfile.Unreadable as error:
        raise ConfigError(f"{key} {error}") from None
    if not 0 < len(password) <= _LONGEST_TEXT or b"\n" in password:
        raise ConfigError(f"{key} must hold the password alone, on one line")
    return password
