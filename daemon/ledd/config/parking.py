"""The keys on_sleep and on_stop: those of each light, and the defaults at the top level."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ledd.config.scenes import check_look_for
from ledd.lights.catalogue import Catalogue
from ledd.lights.look import Look
from ledd.lights.parking import Parking
from ledd.lights.state import check_all_used
from ledd_common import values
from ledd_common.errors import InvalidArgs, describe
from ledd_service.config.looks import read_look
from ledd_service.config.table import EXAMPLE_LOOK, Table


class Parkings(NamedTuple):
    """What one of the two keys says."""

    default: Parking
    lights: Mapping[str, Parking]  # every light, with the default filled in

    @property
    def all_off(self) -> bool:
        return all(parking == "off" for parking in self.lights.values())


def read_parkings(top: Table, key: str, catalogue: Catalogue) -> Parkings:
    written = {name: top.data["light"][name] for name in catalogue.lights}
    without_own = [name for name, keys in written.items() if key not in keys]
    default = _parking(top, key, without_own, catalogue) or "off"
    lights = {}
    for name, keys in written.items():
        table = Table(keys, ("light", name), top.mistakes)
        lights[name] = _parking(table, key, [name], catalogue) or default
    return Parkings(default, lights)


def _parking(table: Table, key: str, lights: Sequence[str], catalogue: Catalogue) -> Parking | None:
    """A look is tried on its lights now, since it is too late to refuse it at a stop."""

    def convert(key: str, value: object) -> Parking:
        if isinstance(value, dict):
            look = Look(**read_look(table.section(key)))
            if look.repeat:
                raise InvalidArgs("cannot have a repeat, as nothing is there to count; remove it")
            check_all_used(look, [look.whole(on_a_row=False)])
            # As in a group's look, a default's keys for rows pass the other lights by.
            for light in catalogue.able_to_show(look, lights):
                check_look_for(light, look if table.path else look.without_row_keys(), catalogue)
            return look
        word = values.fold(value).strip() if isinstance(value, str) else ""
        if word not in ("off", "keep"):
            raise InvalidArgs(
                f'is {describe(value)}; give "off", "keep" or a look, such as {EXAMPLE_LOOK}'
            )
        return "keep" if word == "keep" else "off"

    return table.get(key, convert)
