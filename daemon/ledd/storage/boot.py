"""What the daemon keeps in the runtime store: named claims, and the chips that may be lit."""

import logging
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ledd.basics.spec import Channel, ChipSpec, LineSpec
from ledd.chips import PARTS
from ledd.lights.claims import Claim
from ledd.storage.claims import decode_claim, encode_claim
from ledd_common.errors import LeddError
from ledd_common.version import VERSION
from ledd_service.runtime_store import RuntimeStore, service_folder

log = logging.getLogger(__name__)

_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")
_DECODING_ERRORS = (ValueError, LookupError, TypeError, AttributeError, LeddError)


class SavedClaims:
    """The named, detached claims. Making this object only reads.

    Their times are of CLOCK_MONOTONIC, which a restart does not reset. If there is no record from
    this boot, this is the boot's first start.
    """

    def __init__(self, folder: Path) -> None:
        self._store = RuntimeStore(folder)
        self._path = folder / "boot.json"
        self._boot_id = ""
        with suppress(OSError):
            self._boot_id = _BOOT_ID.read_text().strip()
        self._warned = False
        self.first_start = True
        self.claims: list[Claim] = []
        try:
            record = self._store.read(self._path.stem)
            if record is not None and record["boot_id"] == self._boot_id:
                self.claims = [decode_claim(fields) for fields in record["claims"]]
                self.first_start = False
        except _DECODING_ERRORS as error:
            log.warning("%s is damaged (%s); named claims are lost", self._path, error)

    def write(self, claims: Iterable[Claim]) -> None:
        record = {"boot_id": self._boot_id, "claims": [encode_claim(claim) for claim in claims]}
        try:
            self._store.write(self._path.stem, record)
            self.first_start = False
        except OSError as error:
            if not self._warned:
                message = "cannot write %s: %s; a restart would end named claims"
                log.warning(message, self._path, error.strerror)
            self._warned = True


class LitChips:
    """The chips that ledd may have lit, for --after-crash, since the config may have changed.

    Only the service keeps them, because only systemd runs --after-crash by itself.
    """

    def __init__(self) -> None:
        self._store = RuntimeStore(service_folder())
        self._path = Path(self._store.folder or "", "chips.json")

    def write(self, chips: Sequence[ChipSpec]) -> None:
        record = {"ledd": VERSION, "chips": [_encode_chip(chip) for chip in chips]}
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
            if _major_and_minor(record["ledd"]) > _major_and_minor(VERSION):
                raise ValueError("it is from a newer ledd")
            return [_decode_chip(fields) for fields in record["chips"]]
        except _DECODING_ERRORS as error:
            log.warning("%s is unusable (%s); the config is used in its place", self._path, error)
            return None

    def discard(self) -> None:
        self._store.remove(self._path.stem)


def _major_and_minor(version: str) -> list[int]:
    return [int(number) for number in version.split(".")[:2]]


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
    channel = Channel(**fields)
    return channel._replace(line=_decode_line(channel.line), pixels=tuple(channel.pixels))


def _decode_line(saved: Any) -> LineSpec | None:
    return None if saved is None else LineSpec(*saved)
