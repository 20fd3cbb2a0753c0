"""Reads typed values out of a config table, noting each mistake and carrying on."""

import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

from ledd_common import units, values
from ledd_common.errors import InvalidArgs, LeddError, describe
from ledd_common.text import nearest, printable, quote, unknown

EXAMPLE_LOOK = '{ color = "red", brightness = 50 }'

KeyPath = tuple[str, ...]
T = TypeVar("T")

_MOST_PROBLEMS = 200
_FLAGS = {"true": True, "yes": True, "on": True, "1": True}
_FLAGS |= {"false": False, "no": False, "off": False, "0": False}


def holds_looks(path: KeyPath) -> bool:
    """Whether a table has a look for each light, as [scene.NAME.lights] does."""
    return path[2:] == ("lights",)


class FileFormat(NamedTuple):
    """What sets one program's config files apart from another's."""

    # The folder beside the main file, such as "ledd.d".
    drop_in_folder: str
    # The kinds of table that are written as [KIND.NAME].
    named_tables: tuple[str, ...]
    # This gets a table's path, an unknown key, its value and the known keys. It returns a message,
    # or None to have the nearest spelling suggested.
    advise_on_key: Callable[[KeyPath, str, object, Collection[str]], str | None] = lambda *_: None


class ConfigError(Exception):
    def __init__(self, problems: list[str]) -> None:
        super().__init__("\n".join(problems))
        self.problems = problems


class Mistakes:
    """The mistakes found so far, each as "file: key: cause; cure"."""

    def __init__(self, main_file: str, file_format: FileFormat) -> None:
        self.file_format = file_format
        self.origins: dict[KeyPath, str] = {(): main_file}  # the file that gave each key
        self.problems: dict[str, KeyPath] = {}  # each with its key; () if it is a whole file's
        self.faulty: set[KeyPath] = set()  # the keys and tables that have a problem within them
        self.notes: list[str] = []  # remarks on what is allowed, but unwise

    def add(self, path: KeyPath, message: str, file: str = "") -> None:
        """Record a mistake in a key. With `file`, the line names that file and not the key."""
        self.problems[printable(f"{file}: {message}") if file else self.line(path, message)] = path
        self.faulty.update(path[:length] for length in range(len(path) + 1))
        if len(self.problems) == _MOST_PROBLEMS:
            raise ConfigError([*self.problems, f"stopped after {_MOST_PROBLEMS} mistakes"])

    def line(self, path: KeyPath, message: str) -> str:
        """Name the file that gave a key, or else its table, and the key as TOML writes it."""
        given = path
        while given not in self.origins:
            given = given[:-1]
        parts = (part if re.fullmatch(r"[\w-]{1,64}", part, re.A) else quote(part) for part in path)
        return printable(f"{self.origins[given]}: {'.'.join(parts)}: {message}")

    def raise_any(self) -> None:
        if self.problems:
            raise ConfigError(list(self.problems))


def spelt_flag(value: object) -> bool | None:
    """Read true, "yes", "on", 1 and their opposites. Return None for anything else."""
    is_word = isinstance(value, str) or value in (0, 1)
    return _FLAGS.get(str(value).strip().lower()) if is_word else None


def as_flag(key: str, value: object) -> bool:
    spelt = spelt_flag(value)
    return values.flag(key, value if spelt is None else spelt)


def as_number(value: object, unit: str = "") -> object:
    """Turn text such as "20mA" into a number. Other values are left for the caller to check."""
    return units.level(value, unit) if isinstance(value, str) else value


def as_duration_ms(key: str, value: object) -> int:
    if not isinstance(value, str):
        values.number(key, value, 0, 1e15)
    return values.duration_ms(key, str(value))


def as_name(key: str, value: object) -> str:
    """Accept text, or a whole number that somebody uses as a name."""
    if isinstance(value, int) and not isinstance(value, bool):
        return describe(value)
    return values.canonical(values.text(key, value).strip())


def as_list(value: object) -> list[Any]:
    return value if isinstance(value, list) else [value]


class Table:
    """One table of a config. Each reading method returns None for a missing or wrong key."""

    def __init__(self, data: dict[str, Any], path: KeyPath, mistakes: Mistakes) -> None:
        self.data = data
        self.path = path
        self.mistakes = mistakes
        self._known_keys: dict[str, None] = {}

    def is_sound(self, *keys: str) -> bool:
        """Whether no mistake has been found so far under these keys, or else in the whole table."""
        return self.mistakes.faulty.isdisjoint([(*self.path, key) for key in keys] or [self.path])

    def problem(self, key: str | None, message: str) -> None:
        """Record a mistake in one key or, for None, in the table as a whole."""
        self.mistakes.add(self.path if key is None else (*self.path, key), message)

    def note(self, key: str, message: str) -> None:
        if len(notes := self.mistakes.notes) < _MOST_PROBLEMS:
            notes.append(self.mistakes.line((*self.path, key), message))

    @contextmanager
    def checking(self, key: str | None) -> Iterator[None]:
        """Record a LeddError or ValueError of the block as a mistake in a key, and carry on."""
        try:
            yield
        except LeddError as error:
            self.problem(key, error.reason if error.keys == (key,) else str(error))
        except ValueError as error:
            self.problem(key, str(error))

    def raw(self, key: str, required: str = "") -> Any:
        """Return a value as it is written. If it must be there, `required` says what to give."""
        self._known_keys[key] = None
        if required and key not in self.data:
            self.problem(key, f"is missing; give {required}")
        return self.data.get(key)

    def get(self, key: str, convert: Callable[[str, Any], T], required: str = "") -> T | None:
        if (value := self.raw(key, required)) is not None:
            with self.checking(key):
                return convert(key, value)
        return None

    def flag(self, key: str, default: bool = False) -> bool:
        given = self.get(key, as_flag)
        return default if given is None else given

    def whole(self, key: str, low: int, high: int, required: str = "") -> int | None:
        return self.get(key, lambda k, v: values.whole(k, as_number(v), low, high), required)

    def one_of(self, key: str, kind: str, names: Collection[str]) -> str | None:
        """Read the name of something that the config defines, such as a chip."""
        return self.get(key, lambda k, v: values.find(kind, as_name(k, v), names))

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
                # A part number with other digits is another chip, and no slip of spelling.
                kind, word = key if required else "choice", str(value)
                alike = [choice for choice in choices if _digits(choice) == _digits(word)]
                if nearest(word, alike):
                    raise InvalidArgs(unknown(kind, word, alike))
                raise InvalidArgs(f"no {kind} {quote(word)}; choose from {', '.join(choices)}")
            return spelt[plain]

        return self.get(key, convert, required)

    def child(self, key: str, value: object) -> "Table | None":
        """Wrap a value that has to be a table."""
        if isinstance(value, dict):
            return Table(value, (*self.path, key), self.mistakes)
        kind = self.path[0] if self.path else key
        needs_heading = len(self.path) < 2 and kind in self.mistakes.file_format.named_tables
        cure = f"; start each with a line such as [{kind}.NAME]" if needs_heading else ""
        if holds_looks(self.path):
            cure = f", such as {EXAMPLE_LOOK}"
        self.problem(key, f"must be a table, not {describe(value)}{cure}")
        return None

    def section(self, key: str) -> "Table":
        """Return the table at a key, which is empty if the key is missing or wrong."""
        self.expect(key)
        return self.child(key, self.data.get(key, {})) or self.within(key)

    def within(self, key: str) -> "Table":
        """Return an empty table at a key, so that problems can be recorded under that key."""
        return Table({}, (*self.path, key), self.mistakes)

    def names(self, kind: str, limit: int) -> Iterator[str]:
        """Yield the keys that are valid names, in a table whose keys the user chooses."""
        if len(self.data) > limit:
            self.problem(None, f"has {len(self.data)} entries; the limit is {limit}")
            self.mistakes.raise_any()
        for name in self.data:
            if self.get(name, lambda key, _: values.name(kind, key)):
                yield name

    def tables(self, kind: str, limit: int) -> Iterator[tuple[str, "Table"]]:
        for name in self.names(kind, limit):
            if table := self.child(name, self.data[name]):
                yield name, table

    def expect(self, *keys: str) -> None:
        """Count keys as known before they are read."""
        self._known_keys.update(dict.fromkeys(keys))

    def finish(self) -> bool:
        """Report the keys that nobody asked for. Return True if there are none."""
        unknown_keys = [key for key in self.data if key not in self._known_keys]
        for key in unknown_keys:
            self.problem(key, self._advise_on_key(key, self.data[key]))
        return not unknown_keys

    def _advise_on_key(self, key: str, value: object) -> str:
        known = self._known_keys
        if key == "brightness_step" and "brightness" in known:
            return "a config takes no steps; give a brightness, from 0 to 100"
        advice = self.mistakes.file_format.advise_on_key(self.path, key, value, known)
        return advice or unknown("key", key, known, len(known))


def _digits(word: str) -> set[str]:
    return set(re.findall("[0-9]", word))
