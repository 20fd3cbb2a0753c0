"""The note of the chips that may be lit, in the runtime folder."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ledd.basics.spec import Channel, ChipSpec, LineSpec
from ledd.chips import PARTS
from ledd.storage.layers import DECODING_ERRORS
from ledd_service.runtime_store import RuntimeStore, service_folder

log = logging.getLogger(__name__)


class LitChips:
    """The chips that ledd may have lit, for --after-crash, since the config may have changed.

    Only the service keeps them, because only systemd runs --after-crash by itself. A note of
    another name has the chips that a stop has parked, for the next start.
    """

    def __init__(self, folder: Path | None = None, name: str = "chips") -> None:
        self._store = RuntimeStore(folder or service_folder())
        self._path = Path(self._store.folder or "", f"{name}.json")

    def write(self, chips: Sequence[ChipSpec]) -> None:
        record = {"chips": [_encode_chip(chip) for chip in chips]}
        try:
            self._store.write(self._path.stem, record)
        except OSError as error:
            log.warning("cannot write %s: %s", self._path, error.strerror)
            self.discard()  # an older record would mislead

    def read(self) -> list[ChipSpec] | None:
        """Return None if there is no usable record."""
        try:
            if (record := self._store.read(self._path.stem)) is None:
                return None
            return [_decode_chip(fields) for fields in record["chips"]]
        except DECODING_ERRORS as error:
            log.warning("%s is unusable (%s); the config is used in its place", self._path, error)
            return None

    def discard(self) -> None:
        self._store.remove(self._path.stem)


def _encode_chip(chip: ChipSpec) -> dict[str, Any]:
    fields = chip._asdict() | {"channels": [channel._asdict() for channel in chip.channels]}
    del fields["partners"]  # they are not needed to darken it
    return fields


# Release 0.2.0 wrote each chip and each channel as a list, with the fields in this order.
_CHIP_FIELDS = ("name", "part", "bus", "address", "enable", "options", "channels")
_CHANNEL_FIELDS = (
    *("name", "light", "component", "balance", "full_ma", "line"),
    *("active_low", "min_brightness", "dimmable", "kelvin"),
)


def _by_name(saved: Any, order: Sequence[str]) -> dict[str, Any]:
    return saved if isinstance(saved, dict) else dict(zip(order, saved, strict=True))


def _decode_chip(saved: Any) -> ChipSpec:
    fields = _by_name(saved, _CHIP_FIELDS)
    defaults = {key: option.default for key, option in PARTS[fields["part"]].options.items()}
    return ChipSpec(**fields)._replace(
        enable=_decode_line(fields["enable"]),
        options=defaults | fields["options"],
        channels=tuple(map(_decode_channel, fields["channels"])),
    )


def _decode_channel(saved: Any) -> Channel:
    fields = _by_name(saved, _CHANNEL_FIELDS)
    if "full_ma" in fields:  # its name up to release 0.3.0
        fields["full_level"] = fields.pop("full_ma")
    channel = Channel(**fields)
    return channel._replace(line=_decode_line(channel.line), pixels=tuple(channel.pixels))


def _decode_line(saved: Any) -> LineSpec | None:
    return None if saved is None else LineSpec(*saved)
