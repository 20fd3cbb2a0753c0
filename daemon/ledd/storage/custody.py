"""The chips that ledd may have lit, noted for --after-crash: the config may since have changed."""

import json
import logging
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ledd.parts import PARTS
from ledd.spec import Channel, ChipSpec, LineSpec
from ledd.storage import files
from ledd_common.version import VERSION

log = logging.getLogger(__name__)


def _path() -> Path | None:
    folder = os.environ.get("RUNTIME_DIRECTORY", "").split(":")[0]
    return Path(folder, "chips.json") if folder else None


def write(chips: Sequence[ChipSpec]) -> None:
    if path := _path():
        try:
            files.write(path, json.dumps({"ledd": VERSION, "chips": chips}).encode(), _decode)
        except OSError as error:
            log.warning("cannot write %s: %s", path, error.strerror)
            discard()


def read() -> list[ChipSpec] | None:
    """None if there is no usable note."""
    try:
        return files.read(path, _decode) if (path := _path()) else None
    except files.Unusable as problem:
        log.warning("%s %s; the config is used in its place", path, problem)
        return None


def discard() -> None:
    if path := _path():
        with suppress(OSError):
            path.unlink()


def _decode(data: bytes) -> list[ChipSpec]:
    try:
        document = json.loads(data)
        if document["ledd"] != VERSION:
            raise files.Unusable("is from another version of ledd")
        return [_chip(ChipSpec(*fields)) for fields in document["chips"]]
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        raise files.Unusable("is damaged") from error


def _chip(plain: Any) -> ChipSpec:
    if plain.part not in PARTS:
        raise ValueError(plain.part)
    channels = (Channel(*fields) for fields in plain.channels)
    chip: ChipSpec = plain._replace(
        enable=_line(plain.enable), channels=tuple(c._replace(line=_line(c.line)) for c in channels)
    )
    return chip


def _line(fields: Any) -> LineSpec | None:
    return None if fields is None else LineSpec(*fields)
