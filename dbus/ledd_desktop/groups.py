"""The config's groups. Each has the controls of a light, which change all its members at once."""

from collections.abc import Sequence
from dataclasses import replace

from gi.repository import Adw

from ledctl.core.mirror import Changes
from ledctl.models import Light, Manager
from ledd_desktop.light_options import options_of
from ledd_desktop.light_row import LightRow
from ledd_desktop.link import Link
from ledd_desktop.widgets import arrange, boxed_list


def _as_one_light(name: str, members: Sequence[Light]) -> Light:
    """It can do what any member can. It is as bright as the brightest, and on if any is."""
    lit = [light for light in members if light.base.on] or members
    example = next((light for light in lit if light.kind != "single"), lit[0])
    tunable = [light for light in members if light.min_kelvin]
    return replace(
        example,
        name=name,
        base=replace(example.base, brightness=max(light.base.brightness for light in lit)),
        components=[component for light in members for component in light.components],
        min_kelvin=min((light.min_kelvin for light in tunable), default=0),
        max_kelvin=max((light.max_kelvin for light in tunable), default=0),
        dimmable=any(light.dimmable for light in members),
        kernel_led=all(light.kernel_led for light in members),
        pixels=0,
        shortfall="",
    )


class Groups(Adw.PreferencesGroup):
    def __init__(self, link: Link) -> None:
        super().__init__(title="Groups", visible=False)
        self._link = link
        self._narrow = False
        self._rows: dict[str, LightRow] = {}
        self._outdated_lights: set[str] = set()
        self._list = boxed_list("Groups")
        self.add(self._list)

    def set_narrow(self, narrow: bool) -> None:
        if narrow != self._narrow:
            self._narrow = narrow
            for row in self._rows.values():
                row.set_narrow(narrow)

    def show_changes(self, changes: Changes, manager: Manager) -> None:
        groups = {name: names for name, names in manager.groups.items() if names and name != "all"}
        is_new_config = changes.service or changes.reloaded
        self._outdated_lights |= set(manager.groups["all"]) if is_new_config else changes.lights
        if self._link.is_busy and not is_new_config:
            return
        for name, members in groups.items():
            if name not in self._rows or not self._outdated_lights.isdisjoint(members):
                self._show_group(name, members, manager)
        self._outdated_lights.clear()
        self._rows = {name: self._rows[name] for name in groups}
        arrange(self._list, list(self._rows.values()))
        self.set_visible(bool(groups))

    def _show_group(self, name: str, members: list[str], manager: Manager) -> None:
        light = _as_one_light(name, [self._link.mirror.lights[member] for member in members])
        options = options_of(light, manager)
        if name not in self._rows or self._rows[name].options != options:
            self._rows[name] = LightRow(self._link, light, options, self._narrow)
        self._rows[name].show_group(light, members)
