"""The list of lights, beneath the dimmer that scales them all."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from gi.repository import Adw, Gtk

from ledctl.core.mirror import Changes
from ledctl.models import ListedClaim, Manager
from ledd_common.units import percent_text
from ledd_desktop import wording
from ledd_desktop.light_options import options_of
from ledd_desktop.light_row import LightRow
from ledd_desktop.link import Link
from ledd_desktop.widgets import Caption, Pair, Slider, arrange, boxed_list, is_out_of_view


class Lights(Adw.PreferencesGroup):
    def __init__(self, link: Link) -> None:
        super().__init__(title="Lights")
        self._link = link
        self._claims: dict[str, list[ListedClaim]] = {}  # those in effect, by light
        self._narrow = False
        self._rows: dict[str, LightRow] = {}
        self._outdated_controls: set[str] = set()

        self._dimmer = Slider(
            "Dimmer", 1, 100, 5, lambda value: link.set("dim the lights", "all", dimmer=value)
        )
        self._dimmer_caption = Caption("Dimmer")
        self._dimmer_caption.keep_to_one_line()
        self._dimmer_pair = Pair(self._dimmer_caption, self._dimmer, self._narrow)
        dimmer_list = boxed_list("All lights")
        dimmer_list.set_margin_bottom(12)
        dimmer_list.append(
            Gtk.ListBoxRow(child=self._dimmer_pair, activatable=False, focusable=False)
        )
        self._list = boxed_list("Lights")
        self.add(dimmer_list)
        self.add(self._list)

    def set_narrow(self, narrow: bool) -> None:
        if narrow != self._narrow:
            self._narrow = narrow
            self._dimmer_pair.set_narrow(narrow)
            for row in self._rows.values():
                row.set_narrow(narrow)

    def names_within(self, viewport: Any) -> Iterator[str]:
        """The lights whose rows are scrolled into view."""
        return (name for name, row in self._rows.items() if not is_out_of_view(row, viewport))

    def show_changes(self, changes: Changes, manager: Manager) -> None:
        """Only the rows that they concern are touched, which keeps a long list quick."""
        mirror = self._link.mirror
        lights = mirror.lights
        changed = changes.lights & lights.keys()
        is_new_config = changes.service or changes.reloaded
        if is_new_config or not all(self._has_suitable_row(name, manager) for name in changed):
            changed |= self._arrange_rows(manager)
        if changes.claims or is_new_config:
            before, self._claims = self._claims, _claims_by_light(mirror.claims)
            changed |= {name for name in lights if before.get(name) != self._claims.get(name)}
        if changes.chips:
            changed |= {name for name, light in lights.items() if light.chip in changes.chips}
        for name in changed:
            problem = wording.light_problem(lights[name], mirror.chips.get(lights[name].chip))
            self._rows[name].show_light(lights[name], self._claims.get(name, []), problem)
        self.show_swatches(changed)

        self._outdated_controls |= changed
        if not self._link.is_busy:
            for name in self._outdated_controls & self._rows.keys():
                self._rows[name].show_controls()
            self._outdated_controls.clear()
            self._show_dimmer([light.dimmer for light in lights.values()])

    def show_swatches(self, lights: Iterable[str]) -> None:
        for name in self._rows.keys() & lights:
            self._rows[name].show_swatch(self._link.samples.get(name))

    def show_pixels(self, name: str, swatches: list[bytes]) -> None:
        if row := self._rows.get(name):
            row.show_pixels(swatches)

    def _has_suitable_row(self, name: str, manager: Manager) -> bool:
        options = options_of(self._link.mirror.lights[name], manager)
        return name in self._rows and self._rows[name].options == options

    def _arrange_rows(self, manager: Manager) -> set[str]:
        """Give each light a row that suits it, in the config's order. Return the new ones."""
        lights = self._link.mirror.lights
        new = {
            name: LightRow(self._link, light, options_of(light, manager), self._narrow)
            for name, light in lights.items()
            if not self._has_suitable_row(name, manager)
        }
        self._rows = {name: new.get(name) or self._rows[name] for name in lights}
        arrange(self._list, list(self._rows.values()))
        return set(new)

    def _show_dimmer(self, dimmers: list[float]) -> None:
        low, high = percent_text(min(dimmers)), percent_text(max(dimmers))
        self._dimmer.show_value(max(dimmers))
        text = f"All lights at {high}" if low == high else f"Lights at {low} to {high}"
        self._dimmer_caption.subtitle.show_text(text)


def _claims_by_light(claims: Iterable[ListedClaim]) -> dict[str, list[ListedClaim]]:
    found = defaultdict(list)
    for claim in claims:
        for name in claim.showing:
            found[name].append(claim)
    return found
