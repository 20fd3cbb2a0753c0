"""The list of lights, beneath the dimmer that scales them all."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from gi.repository import Adw, Gtk

from ledctl.models import Light, ListedClaim
from ledd_desktop import wording
from ledd_desktop.light_options import options_of
from ledd_desktop.light_row import LightRow
from ledd_desktop.link import Link, Snapshot
from ledd_desktop.widgets import Caption, Pair, Slider, set_accessible_name


def _boxed_list(name: str) -> Any:
    box = Gtk.ListBox(selection_mode=Gtk.SelectionMode.NONE, css_classes=["boxed-list"])
    set_accessible_name(box, name)
    return box


class Lights(Adw.PreferencesGroup):
    def __init__(self, link: Link) -> None:
        super().__init__(title="Lights")
        self._link = link
        self._shown = Snapshot()
        self._narrow = False
        self._rows: dict[str, LightRow] = {}
        self._outdated_controls: set[str] = set()

        self._dimmer = Slider(
            "Dimmer", 1, 100, 5, lambda value: link.set("dim the lights", "all", dimmer=value)
        )
        self._dimmer_caption = Caption("Dimmer")
        self._dimmer_caption.keep_to_one_line()
        self._dimmer_pair = Pair(self._dimmer_caption, self._dimmer, self._narrow)
        dimmer_list = _boxed_list("All lights")
        dimmer_list.set_margin_bottom(12)
        dimmer_list.append(
            Gtk.ListBoxRow(child=self._dimmer_pair, activatable=False, focusable=False)
        )
        self._list = _boxed_list("Lights")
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
        for name, row in self._rows.items():
            known, bounds = row.compute_bounds(viewport)
            if known and -bounds.get_height() < bounds.get_y() < viewport.get_height():
                yield name

    def show_snapshot(self, snapshot: Snapshot) -> None:
        """Only the rows that it changes are touched, which keeps a long list quick."""
        before, self._shown = self._shown, snapshot
        changed = {n for n, light in snapshot.lights.items() if light is not before.lights.get(n)}
        if snapshot.lights is not before.lights:
            changed |= self._arrange_rows(snapshot)
        if snapshot.claims is not before.claims or snapshot.chips != before.chips:
            changed = set(self._rows)
        claims = _claims_by_light(snapshot) if changed else {}
        for name in changed:
            light = snapshot.lights[name]
            problem = wording.light_problem(light, snapshot.chips.get(light.chip))
            self._rows[name].show_light(light, claims.get(name, []), problem)
        for name in (changed | snapshot.samples.keys() | before.samples.keys()) & self._rows.keys():
            self._rows[name].show_swatch(snapshot.samples.get(name))

        # A request that was refused, or had no effect, leaves a control that must go back.
        self._outdated_controls |= (
            self._rows.keys() if snapshot.answered != before.answered else changed
        )
        if self._outdated_controls and self._link.is_current(snapshot):
            for name in self._outdated_controls & self._rows.keys():
                self._rows[name].show_controls()
            self._outdated_controls.clear()
            self._show_dimmer(list(snapshot.lights.values()))

    def _arrange_rows(self, snapshot: Snapshot) -> set[str]:
        """Give each light a row that suits it, in the config's order. Return the new ones."""
        patterns = snapshot.manager.patterns if snapshot.manager else []
        wanted = {name: options_of(light, patterns) for name, light in snapshot.lights.items()}
        if list(wanted.items()) == [(name, row.options) for name, row in self._rows.items()]:
            return set()
        for row in self._rows.values():
            self._list.remove(row)
        kept = {name: row for name, row in self._rows.items() if wanted.get(name) == row.options}
        self._rows = {
            name: kept.get(name) or LightRow(self._link, light, wanted[name], self._narrow)
            for name, light in snapshot.lights.items()
        }
        for row in self._rows.values():
            self._list.append(row)
        return self._rows.keys() - kept.keys()

    def _show_dimmer(self, lights: list[Light]) -> None:
        if not lights:
            return
        dimmers = [light.dimmer for light in lights]
        low, high = wording.percent(min(dimmers)), wording.percent(max(dimmers))
        self._dimmer.show_value(max(dimmers))
        text = f"All lights at {high}" if low == high else f"Lights at {low} to {high}"
        self._dimmer_caption.subtitle.show_text(text)


def _claims_by_light(snapshot: Snapshot) -> dict[str, list[ListedClaim]]:
    found = defaultdict(list)
    for claim in snapshot.claims:
        for name in claim.showing:
            found[name].append(claim)
    return found
