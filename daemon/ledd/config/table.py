"""Reads typed values out of a config table, noting each mistake and carrying on."""

import re
from collections.abc import Callable, Collection, Iterator
from typing import Any, TypeVar

from ledd import values
from ledd.config import hints
from ledd.errors import InvalidArgs, LeddError, describe
from ledd_common import units
from ledd_common.text import as_typed, printable, quote
from ledd_common.tomlfile import plain_key as plain_key

TOP_KEYS = ("default_scene", "on_stop", "on_boot", "scenes_end_patterns")
MISPLACED = "belongs to no table; move it above the first line in brackets"
NOT_A_STEP = "not a step up; drop the +"

KeyPath = tuple[str, ...]
T = TypeVar("T")

_MOST_PROBLEMS = 200
_NAMED_TABLES = ("chip", "light", "scene", "pattern")
_FLAGS = {"true": True, "yes": True, "on": True, "1": True}
_FLAGS |= {"false": False, "no": False, "off": False, "0": False}


class ConfigError(Exception):
    def __init__(self, problems: list[str]) -> None:
        super().__init__("\n".join(problems))
        self.problems = problems


class Mistakes:
    """The mistakes found so far, each as "file: key: cause; cure"."""

    def __init__(self, main_file: str) -> None:
        self.origins: dict[KeyPath, str] = {(): main_file}
        self.problems: list[str] = []
        self.notes: list[str] = []  # on what is allowed, but unwise

    def add(self, path: KeyPath, message: str) -> None:
        file, key = self._place(path)
        self.add_for_file(file, f"{key}: {message}")

    def note(self, path: KeyPath, message: str) -> None:
        file, key = self._place(path)
        self.note_for_file(file, f"{key}: {message}")

    def note_for_file(self, file: str, message: str) -> None:
        if len(self.notes) < _MOST_PROBLEMS:
            self.notes.append(printable(f"{file}: {message}"))

    def _place(self, path: KeyPath) -> tuple[str, str]:
        file = next(f for n in range(len(path), -1, -1) if (f := self.origins.get(path[:n])))
        key = ".".join(p if re.fullmatch(r"[\w-]{1,64}", p, re.ASCII) else quote(p) for p in path)
        return file, key

    def add_for_file(self, file: str, message: str) -> None:
        self.problems.append(printable(f"{file}: {message}"))
        if len(self.problems) == _MOST_PROBLEMS:
            raise ConfigError([*self.problems, f"stopped after {_MOST_PROBLEMS} mistakes"])

    def raise_any(self) -> None:
        if self.problems:
            raise ConfigError(self.problems)


def _as_spelt_flag(value: object) -> bool | None:
    is_word = isinstance(value, str) or value in (0, 1)
    return _FLAGS.get(str(value).strip().lower()) if is_word else None


def as_flag(key: str, value: object) -> bool:
    spelt = _as_spelt_flag(value)
    return values.flag(key, value if spelt is None else spelt)


def _has_plus(value: object) -> bool:
    """Released configs may have "+10" for 10, so it gets a note where other steps are refused."""
    return isinstance(value, str) and value.strip().startswith(("+", "＋"))


def as_number(value: object, unit: str = "") -> object:
    """A number for text such as "20mA"; any other value is left for the check that follows."""
    if not isinstance(value, str):
        return value
    if unit == "%" and units.is_step(value) and not _has_plus(value):
        raise InvalidArgs(f"{quote(value)} is a step; a config needs a level, from 0 to 100")
    return units.quantity(value, unit)


def as_duration_ms(key: str, value: object) -> int:
    if not isinstance(value, str):
        values.number(key, value, 0, 1e15)
    return values.duration_ms(key, str(value))


def as_name(key: str, value: object) -> str:
    """Text, or a number that somebody uses as a name."""
    if isinstance(value, int) and not isinstance(value, bool):
        return describe(value)
    return values.canonical(values.text(key, value).strip())


def as_list(value: object) -> list[Any]:
    return value if isinstance(value, list) else [value]


class Table:
    """Each reader gives None for a key that is missing or wrong."""

    def __init__(self, data: dict[str, Any], path: KeyPath, mistakes: Mistakes) -> None:
        self.data = data
        self.path = path
        self._mistakes = mistakes
        self._asked: dict[str, None] = {}

    @property
    def problems(self) -> int:
        """How many there are in the whole config so far."""
        return len(self._mistakes.problems)

    def problem(self, key: str | None, message: str) -> None:
        if key is None:
            # The checks know "current" and "fade" by their names on the bus.
            spellings = {f"{name}_{unit}": name for name in self.data for unit in ("ma", "ms")}
            message = as_typed(message, spellings | {name: name for name in self.data})
        self._mistakes.add(self.path if key is None else (*self.path, key), message)

    def note(self, key: str | None, message: str) -> None:
        self._mistakes.note(self.path if key is None else (*self.path, key), message)

    def get(self, key: str, convert: Callable[[str, Any], T], required: str = "") -> T | None:
        """`required` says what to give, for a key that may not be left out."""
        self._asked[key] = None
        if key not in self.data:
            if required:
                self.problem(key, f"is missing; give {required}")
            return None
        try:
            value = convert(key, self.data[key])
        except (LeddError, ValueError) as error:
            self.problem(key, str(error).removeprefix(f"{key} "))
            return None
        if isinstance(value, float) and _has_plus(self.data[key]):
            self.note(key, f"{quote(self.data[key])} means {value:g}, {NOT_A_STEP}")
        return value

    def number(
        self, key: str, low: float, high: float, unit: str = "", required: str = ""
    ) -> float | None:
        return self.get(key, lambda k, v: values.number(k, as_number(v, unit), low, high), required)

    def choice(self, key: str, choices: Collection[str], required: str = "") -> str | None:
        def convert(key: str, value: object) -> str:
            plain = re.sub(r"[\s_-]", "", values.fold(values.text(key, value)))
            spelt = {choice.replace("_", ""): choice for choice in choices}
            if plain not in spelt:
                if len(longer := [c for c in choices if plain and c.startswith(plain)]) > 1:
                    raise InvalidArgs(f"{describe(value)} is ambiguous; give {' or '.join(longer)}")
                raise InvalidArgs(
                    hints.no_choice(key if required else "choice", str(value), choices)
                )
            return spelt[plain]

        return self.get(key, convert, required)

    def child(self, key: str, value: object) -> "Table | None":
        if isinstance(value, dict):
            return Table(value, (*self.path, key), self._mistakes)
        named = (*self.path, key)[0]
        headed = len(self.path) < 2 and named in _NAMED_TABLES
        cure = f"; start each with a line such as [{named}.NAME]" if headed else ""
        if self.path[2:] == ("lights",):
            cure = f", such as {hints.A_LOOK}"
        self.problem(key, f"must be a table, not {describe(value)}{cure}")
        return None

    def section(self, key: str) -> "Table":
        self._asked[key] = None
        found = self.child(key, self.data.get(key, {}))
        return found or self.within(key)

    def within(self, key: str) -> "Table":
        """An empty table at a key, to place problems under it."""
        return Table({}, (*self.path, key), self._mistakes)

    def names(self, kind: str, limit: int) -> Iterator[str]:
        """The keys of a table whose keys are names."""
        if len(self.data) > limit:
            self.problem(None, f"has {len(self.data)} entries; the limit is {limit}")
            self._mistakes.raise_any()
        for name in self.data:
            if self.get(name, lambda key, _: values.name(kind, key)):
                yield name

    def tables(self, kind: str, limit: int) -> Iterator[tuple[str, "Table"]]:
        for name in self.names(kind, limit):
            if table := self.child(name, self.data[name]):
                yield name, table

    def expect(self, *keys: str) -> None:
        """Count keys as known before they are read."""
        self._asked.update(dict.fromkeys(keys))

    def finish(self) -> None:
        """Report the keys that nobody asked for."""
        for key, value in self.data.items():
            if key not in self._asked:
                hint = hints.no_key(self.path, key, _as_spelt_flag(value), self._asked)
                self.problem(key, MISPLACED if key in TOP_KEYS else hint)
