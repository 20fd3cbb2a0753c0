"""The list of groups, and that of lights beneath the dimmer that scales them all."""

from collections import defaultdict
from functools import partial
from typing import Any

from gi.repository import Adw

from ledctl import LeddError
from ledctl.core.mirror import Changes
from ledctl.models import Manager
from ledd_desktop import colours, wording
from ledd_desktop.link import Link
from ledd_desktop.rows import GroupRow, LightRow
from ledd_desktop.widgets import Children, Line, Slider, boxed_list

_SAMPLE_EVERY_S = 1 / 20
_MOST_PIXELS = 96  # Of a longer row, this many are picked evenly.


class Groups(Adw.PreferencesGroup):
    def __init__(self, link: Link) -> None:
        super().__init__(title="Groups")
        self._link = link
        self._rows: Children[str] = Children(boxed_list("Groups"), partial(GroupRow, link))
        self.add(self._rows.box)

    def refresh(self, manager: Manager, narrow: bool) -> None:
        self._rows.arrange(name for name, some in manager.groups.items() if some and name != "all")
        self.set_visible(bool(self._rows.by_key))
        for name, row in self._rows.by_key.items():
            row.show_group([self._link.mirror.lights[n] for n in manager.groups[name]], narrow)


class Lights(Adw.PreferencesGroup):
    def __init__(self, link: Link) -> None:
        super().__init__(title="Lights")
        self._link = link
        self._rows: Children[str] = Children(boxed_list("Lights"), partial(LightRow, link))
        self._in_view: list[str] = []
        self._is_sampling = False
        self._dimmer = Slider(
            "Dimmer", 1, 100, lambda value: link.set("dim the lights", "all", dimmer=value)
        )
        self._dimmer_line = Line("Dimmer", self._dimmer, wraps=False)
        self.add(above := boxed_list("All lights", self._dimmer_line))
        above.set_margin_bottom(12)
        self.add(self._rows.box)

    def refresh(self, changes: Changes, narrow: bool) -> None:
        mirror, claims = self._link.mirror, defaultdict(list)
        for claim in mirror.claims:
            for name in claim.showing:
                claims[name].append(claim)
        names = changes.lights & mirror.lights.keys()
        if changes != Changes(lights=names):  # Any other change may concern every row.
            names = set(mirror.lights)
            self._rows.arrange(mirror.lights)
        for name in names:
            light, row = mirror.lights[name], self._rows.by_key[name]
            row.show_light(light, claims[name], mirror.chips.get(light.chip), narrow)
        self._dimmer_line.set_narrow(narrow)
        if not self._link.is_busy:
            dimmers = [light.dimmer for light in mirror.lights.values()]
            self._dimmer.show_value(max(dimmers))
            self._dimmer_line.caption.subtitle.show_text(wording.dimmers(dimmers))
        self._start_sampling()

    def follow(self, viewport: Any) -> None:
        """Sample only the lights that can be seen in the viewport, or none without one."""
        self._in_view = self._rows.within(viewport) if viewport else []
        self._start_sampling()

    def _unsampled(self) -> dict[str, LightRow]:
        rows = self._rows.by_key if self._link.mirror.lights else {}
        return {n: rows[n] for n in self._in_view if n in rows and rows[n].needs_sample}

    def _start_sampling(self) -> None:
        if not self._is_sampling and self._unsampled():
            self._is_sampling = True
            self._link.loop.create_task(self._keep_sampling())

    async def _keep_sampling(self) -> None:
        while rows := self._unsampled():
            try:
                await self._sample(rows)
            except LeddError:  # A reload or a stop, which the mirror will soon report.
                for row in rows.values():
                    row.needs_sample = True
            await self._link.client.sleep(_SAMPLE_EVERY_S)
        self._is_sampling = False

    async def _sample(self, rows: dict[str, LightRow]) -> None:
        client, animates = self._link.client, self.get_settings().props.gtk_enable_animations
        for sample in await client.sample(list(rows)):
            row = rows[sample.name]
            row.needs_sample = animates and sample.moving
            row.show_swatch(sample if row.needs_sample else None)
            if sample.fade_ms and not animates:  # Its pixels would stay at the start of the fade.
                self._link.loop.call_later(sample.fade_ms / 1000, partial(self._sample_again, row))
        if names := [name for name, row in rows.items() if row.light.pixels]:
            found = await client.sample_swatches(names, _MOST_PIXELS)
            for name, (_whole_light, *pixels) in zip(names, found, strict=True):
                rows[name].pixels.show_colours([colours.pixel_glow(pixel) for pixel in pixels])

    def _sample_again(self, row: LightRow) -> None:
        row.needs_sample = True
        self._start_sampling()
