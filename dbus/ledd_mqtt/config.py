"""Reads mqtt.toml. No error repeats a value from it, because a password may have strayed in."""

import codecs
import os
import socket
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from unicodedata import normalize
from urllib.parse import urlsplit

from ledd_common import tomlfile
from ledd_common.text import nearest

KEYS = ("broker", "name", "username", "password_file", "ca_file", "shared", "discovery_prefix")
CREDENTIAL = "ledd-mqtt.password"

_SCHEMES = {"mqtt": False, "tcp": False, "mqtts": True, "ssl": True, "tls": True}
_PORTS = {False: 1883, True: 8883}
_LONGEST_NAME = 64
_LONGEST_TEXT = 4096
_PASSWORD_CURE = f"put the password in /etc/credstore/{CREDENTIAL}, or name a password_file"


class ConfigError(Exception):
    """Its text goes on from the file's name."""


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
    username: str
    password: bytes = field(repr=False)


def load(path: Path) -> Settings:
    try:
        table = _table(tomlfile.parse(tomlfile.contents(path), quote_lines=False))
    except tomlfile.Unreadable as error:
        raise ConfigError(str(error)) from None

    def file(key: str) -> Path | None:
        return path.parent / given if (given := _text(table, key)) else None

    name = _name("name", _text(table, "name") or socket.gethostname().partition(".")[0])
    username, password = _text(table, "username"), _password(file("password_file"))
    if password and not username:
        raise ConfigError("there is a password, but no username; give one")
    prefix = _text(table, "discovery_prefix").strip("/") or "homeassistant"
    if set(prefix) & set("+#"):
        raise ConfigError("discovery_prefix cannot have + or #")
    broker = _broker(_text(table, "broker"), file("ca_file"))
    return Settings(broker, name, _shared(table, name), prefix, username, password)


def _table(tree: dict[str, Any]) -> dict[str, Any]:
    table = {tomlfile.plain_key(key): value for key, value in tree.items()}
    if len(table) < len(tree):
        raise ConfigError("has one key in two spellings; keep one")
    for key, value in table.items():
        if key == "password":
            raise ConfigError(f"must hold no password; {_PASSWORD_CURE}")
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
        raise ConfigError(f"broker must hold no login; give a username, and {_PASSWORD_CURE}")
    try:
        parts = urlsplit(url if "://" in url else f"//{url}")
        host, port = parts.hostname or "", parts.port
        host.encode("idna")
        secure = _SCHEMES[parts.scheme] if parts.scheme else bool(ca_file) or port == _PORTS[True]
        if not host or " " in host or port == 0 or parts.path.strip("/") or any(parts[3:]):
            raise ValueError
    except (ValueError, KeyError):
        raise ConfigError(f"broker is no address of a broker; {forms}") from None
    if ca_file and not secure:
        raise ConfigError('ca_file is for TLS; let broker begin with "mqtts://"')
    return Broker(host, port or _PORTS[secure], _tls(ca_file) if secure else None)


def _contents(key: str, path: Path) -> bytes:
    """Without the byte-order mark, or the UTF-16, that an editor on Windows may have chosen."""
    try:
        data = tomlfile.contents(path)
    except tomlfile.Unreadable as error:
        raise ConfigError(f"{key} {error}") from None
    marks = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    return tomlfile.decode(data).encode() if data.startswith(marks) else data


def _tls(ca_file: Path | None) -> ssl.SSLContext:
    if not ca_file:
        return ssl.create_default_context()
    data = _contents("ca_file", ca_file)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    try:
        context.load_verify_locations(
            cadata=data.decode("ascii", "ignore") if b"-----BEGIN" in data else data
        )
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
    password = _contents(key, path).rstrip(b"\r\n")
    if not 0 < len(password) <= _LONGEST_TEXT or b"\n" in password:
        raise ConfigError(f"{key} must hold the password alone, on one line")
    return password
