"""Reads mqtt.toml. No error repeats a value from it, because a password may have strayed in."""

import os
import socket
import ssl
from collections.abc import Callable
from dataclasses import dataclass, field
from ipaddress import ip_address
from pathlib import Path
from typing import Any
from unicodedata import normalize
from urllib.parse import urlsplit

from ledd_common.errors import InvalidArgs
from ledd_common.text import nearest
from ledd_mqtt.topics import Topics
from ledd_service.config import tomlfile
from ledd_service.config.table import ConfigError, as_list

DEFAULT_PATH = Path("/etc/ledd/mqtt.toml")

_CREDENTIAL = "ledd-mqtt.password"
_CREDENTIAL_STORE = "/etc/credstore"
_SCHEME_HAS_TLS = {"mqtt": False, "tcp": False, "mqtts": True, "ssl": True, "tls": True}
_PLAIN_PORT, _TLS_PORT = 1883, 8883
_LONGEST_NAME = 64
_LONGEST_PASSWORD = 4096
_MOST_SHARED = 32
_PASSWORD_ADVICE = f"put the password in {_CREDENTIAL_STORE}/{_CREDENTIAL}, or name a password_file"
_BROKER_FORMS = 'write broker = "mqtt://HOST", or "mqtts://HOST" for TLS, with :PORT if need be'


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    tls: ssl.SSLContext | None

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"mqtt{'s' if self.tls else ''}://{host}:{self.port}"

    @property
    def is_private(self) -> bool:
        """Whether nobody on the network can read what is sent to it.

        Of names, only "localhost" counts. DNS may answer for any other, even for "localhost."
        or this machine's own, and give another address tomorrow.
        """
        if self.tls or self.host == "localhost":
            return True
        try:
            return ip_address(self.host.removeprefix("::ffff:")).is_loopback
        except ValueError:
            return False


@dataclass(frozen=True)
class Settings:
    broker: Broker
    topics: Topics
    username: str
    password: str = field(repr=False)


def _text(key: str, value: object) -> str:
    if not isinstance(value, str):
        raise InvalidArgs("must be text in quotes", key)
    text = value.replace("\N{NO-BREAK SPACE}", " ").strip()
    if not text.isprintable():
        raise InvalidArgs("must be one short line, with no invisible characters", key)
    return text


def _flag(key: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise InvalidArgs("must be true or false, with no quotes", key)
    return value


def _topic(key: str, value: object) -> str:
    if "+" in (topic := _text(key, value)) or "#" in topic:
        raise InvalidArgs("cannot have + or #", key)
    return topic


def _name(key: str, value: object) -> str:
    if not 0 < len(name := normalize("NFC", _text(key, value))) <= _LONGEST_NAME:
        raise InvalidArgs(f"must be text of 1 to {_LONGEST_NAME} printable characters", key)
    return name


def _board_name(key: str, value: object) -> str:
    return _name(key, _text(key, value) or socket.gethostname().partition(".")[0])


def _names(key: str, value: object) -> tuple[str, ...]:
    if len(names := as_list(value)) > _MOST_SHARED:
        raise InvalidArgs(f"may have {_MOST_SHARED} names at most", key)
    return tuple(dict.fromkeys(_name(key, each) for each in names))


# Each key's check, and its value if it is left out.
KEYS: dict[str, tuple[Callable[[str, object], Any], object]] = {
    "broker": (_text, ""),
    "name": (_board_name, ""),
    "username": (_text, ""),
    "password_file": (_text, ""),
    "plain_password": (_flag, False),
    "ca_file": (_text, ""),
    "shared": (_names, "all"),
    "discovery_prefix": (_topic, ""),
    "birth_topic": (_topic, ""),
}


def load(path: Path) -> Settings:
    mistakes: list[str] = []

    def checked(check: Callable[..., Any], *arguments: object) -> Any:
        try:
            return check(*arguments)
        except (InvalidArgs, tomlfile.Unreadable) as error:
            mistakes.append(str(error))

    def raise_any() -> None:
        if mistakes:
            raise ConfigError([f"{path}: {mistake}" for mistake in dict.fromkeys(mistakes)])

    tree = checked(lambda: tomlfile.parse(tomlfile.read_text(path), quote_lines=False)) or {}
    written = {tomlfile.plain_key(key): value for key, value in tree.items()}
    if len(written) < len(tree):
        mistakes.append("has one key in two spellings; keep one")
    mistakes += filter(None, map(_problem_with_key, written, written.values()))
    given = {
        key: checked(check, key, written.get(key, usual)) for key, (check, usual) in KEYS.items()
    }
    raise_any()
    name, shared, username = given["name"], given["shared"], given["username"]
    if name in (*shared, "all"):
        mistakes.append('name cannot be "all", nor one in shared; give this board its own')
    password = checked(_password, path, given["password_file"], username)
    ca_file = path.parent / given["ca_file"] if given["ca_file"] else None
    broker = checked(_broker, given["broker"], ca_file)
    if password and not (mistakes or broker.is_private or given["plain_password"]):
        mistakes.append(
            'the password would cross the network unencrypted; let broker begin with "mqtts://", '
            "or set plain_password = true if you trust every device on that network"
        )
    raise_any()
    prefix = given["discovery_prefix"].strip("/") or "homeassistant"
    return Settings(broker, Topics(name, shared, prefix, given["birth_topic"]), username, password)


def _problem_with_key(key: str, value: object) -> str | None:
    if key == "password":
        return f"must hold no password; {_PASSWORD_ADVICE}"
    if isinstance(value, dict):
        return "has a table; give the keys with no [heading] above them"
    if key in KEYS:
        return None
    guess = nearest(key, KEYS)
    cure = f'did you mean "{guess}"?' if guess else f"choose from {', '.join(KEYS)}"
    return f"has an unknown key; {cure}"


def _broker(url: str, ca_file: Path | None) -> Broker:
    if not url:
        raise InvalidArgs(f"names no broker; {_BROKER_FORMS}")
    if "@" in url:
        raise InvalidArgs(f"must hold no login; give a username, and {_PASSWORD_ADVICE}", "broker")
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
        raise InvalidArgs(f"is no address of a broker; {_BROKER_FORMS}", "broker") from None
    if ca_file and not secure:
        raise InvalidArgs('is for TLS; let broker begin with "mqtts://"', "ca_file")
    if secure:
        return Broker(host, port or _TLS_PORT, _tls(ca_file))
    return Broker(host, port or _PLAIN_PORT, None)


def _read(key: str, path: Path) -> str:
    try:
        return tomlfile.read_text(path)
    except tomlfile.Unreadable as error:
        raise InvalidArgs(str(error), key) from None


def _tls(ca_file: Path | None) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    # Without this flag, OpenSSL trusts an intermediate authority only if it also has the root.
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    if not ca_file:
        context.load_default_certs()
        return context
    try:
        # The ssl module takes only ASCII, and the comments in a bundle may have accents.
        pem = _read("ca_file", ca_file).encode("ascii", "ignore").decode()
        context.load_verify_locations(cadata=pem)
    except (ssl.SSLError, ValueError):
        raise InvalidArgs("holds no certificate in PEM form", "ca_file") from None
    return context


def _credential(config: Path, username: str) -> Path | None:
    """Find what systemd hands the unit. Run by hand on the unit's config, look where it would."""
    folder = os.environ.get("CREDENTIALS_DIRECTORY", "")
    if not folder and config.resolve() == DEFAULT_PATH.resolve():
        folder = _CREDENTIAL_STORE
        if username and os.access(folder, os.F_OK) and not os.access(folder, os.X_OK):
            raise InvalidArgs(f"cannot look for the password in {folder}; run this with sudo")
    path = Path(folder, _CREDENTIAL)
    return path if folder and os.access(path, os.F_OK) else None


def _password(config: Path, password_file: str, username: str) -> str:
    key = "password_file" if password_file else f"the credential {_CREDENTIAL}"
    path = config.parent / password_file if password_file else _credential(config, username)
    if not path:
        return ""
    password = _read(key, path).rstrip("\n")
    if "\0" in password:  # UTF-16 has a zero beside each Latin letter.
        raise InvalidArgs("is not UTF-8; save the file as UTF-8", key)
    if not 0 < len(password) <= _LONGEST_PASSWORD or "\n" in password:
        raise InvalidArgs("must hold the password alone, on one line", key)
    if not username:
        raise InvalidArgs("there is a password, but no username; give one")
    return password
