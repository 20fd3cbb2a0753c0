"""One light or group in a list: its slider and switch, and a light's swatch and claims.

The swatch shows what the LED does. The controls show and change the light's base state, which a
claim may cover.
"""

from dataclasses import replace
from typing import Any, Unpack

from gi.repository import Gtk

from ledctl.models import Chip, Light, ListedClaim, Look, Sample, State
from ledd_common.looks import KERNEL_PATTERN
from ledd_common.text import quote
from ledd_desktop import colours, widgets, wording
from ledd_desktop.light_options import LightOptions, abilities
from ledd_desktop.link import Link
from ledd_desktop.widgets import Caption, Children, Notice, Slider, Swatch, Switch, Text


def _level_is_unknown(light: Light, state: State) -> bool:
    return state.on and state.pattern == KERNEL_PATTERN and not light.follow


class _Row(Gtk.ListBoxRow):
    light: Light
    _narrow: bool | None = None

    def __init__(self, link: Link, name: str, *details: Any) -> None:
        super().__init__(activatable=False, focusable=False, css_classes=["light"])
        self._link, self._name = link, name
        self._shown: object = None  # the facts that it shows, or None if it is out of date
        self._symbol = Gtk.Image(css_classes=["symbol"], accessible_role=widgets.DECORATION)
        self._caption = Caption(name, wraps=False)
        self._slider = Slider(f"{name} brightness", 0, 100, lambda to: self._set(brightness=to))
        self._switch = Switch(name, lambda on: self._set(on=on))
        self._opener = widgets.icon_button("pan-down-symbolic", f"{name} options", self._toggle)
        self._opener.update_state([Gtk.AccessibleState.EXPANDED], [0])
        self._revealer = Gtk.Revealer()  # It is filled when first opened, to start quickly.
        parts = self._symbol, self._caption, self._switch, self._opener
        self._header = widgets.horizontal(*parts, spacing=12, css_classes=["light-header"])
        self.set_child(widgets.vertical(self._header, *details, self._revealer))
        widgets.named(self, name)

    def _note_facts(self, *facts: object) -> bool:
        """Return whether they must be drawn. Leaving other rows alone keeps a long list quick."""
        manager = self._link.mirror.manager
        facts += (manager.patterns, manager.pattern_periods_ms) if manager else ()
        if facts == self._shown:
            return False
        self._shown = None if self._link.is_busy else facts  # The controls wait for the answer.
        return True

    def _show_controls(self, light: Light, narrow: bool) -> None:
        if narrow != self._narrow:  # The slider is beside the name, or on a line of its own.
            if parent := self._slider.get_parent():
                parent.remove(self._slider)
            before = self._header if narrow else self._caption
            before.get_parent().insert_child_after(self._slider, before)
            self._slider.set_hexpand(narrow)
        self.light, self._narrow = light, narrow
        self._slider.set_visible(light.dimmable)
        if not self._link.is_busy:
            self._switch.show_value(light.base.on)
            self._slider.show_value(light.base.brightness)
            self._slider.set_has_origin(light.base.on and not _level_is_unknown(light, light.base))
            self._show_options()

    def _show_options(self) -> None:
        """Those that were closed again are kept current too, since they still take their width."""
        options, manager = self._revealer.get_child(), self._link.mirror.manager
        if manager and (options or self._revealer.get_reveal_child()):
            if not options or options.abilities != abilities(self.light, manager):
                self._revealer.set_child(options := LightOptions(self.light, manager, self._set))
            options.show_light(self.light, manager, bool(self._narrow))

    def _toggle(self) -> None:
        opened = not self._revealer.get_reveal_child()
        self._revealer.set_reveal_child(opened)
        self._opener.set_icon_name("pan-up-symbolic" if opened else "pan-down-symbolic")
        self._opener.update_state([Gtk.AccessibleState.EXPANDED], [int(opened)])
        self._show_options()

    def _set(self, **look: Unpack[Look]) -> None:
        self._shown = None
        self._link.set(f"change {quote(self._name)}", self._name, **look)


class GroupRow(_Row):
    """It can do what any member can. It is as bright as the brightest, and on if any is."""

    def show_group(self, members: list[Light], narrow: bool) -> None:
        if not self._note_facts(members, narrow):
            return
        self._symbol.set_from_icon_name("view-grid-symbolic")
        self._caption.subtitle.show_text(", ".join(light.name for light in members))
        lit = [light for light in members if light.base.on] or members
        example = next((light for light in lit if light.kind != "single"), lit[0])
        tunable = [light for light in members if light.min_kelvin]
        as_one_light = replace(
            example,
            name=self._name,
            base=replace(example.base, brightness=max(light.base.brightness for light in lit)),
            components=[component for light in members for component in light.components],
            min_kelvin=min((light.min_kelvin for light in tunable), default=0),
            max_kelvin=max((light.max_kelvin for light in tunable), default=0),
            dimmable=any(light.dimmable for light in members),
            kernel_led=all(light.kernel_led for light in members),
            pixels=0,
            shortfall="",
        )
        self._show_controls(as_one_light, narrow)


class LightRow(_Row):
    def __init__(self, link: Link, name: str) -> None:
        self.pixels = Swatch(css_class="pixels", role=Gtk.AccessibleRole.IMG)
        self._problem = Text("", "problem", "warning")
        self._notices = Children(widgets.vertical(), self._build_notice)
        super().__init__(link, name, self.pixels, self._problem, self._notices.box)
        widgets.named(self.pixels, f"{name} pixels")
        self._swatch = Swatch(colours.UNLIT)
        self._header.prepend(self._swatch)
        self.needs_sample = False  # True while its state alone does not tell what it shows.

    def show_light(
        self, light: Light, claims: list[ListedClaim], chip: Chip | None, narrow: bool
    ) -> None:
        if not self._note_facts(light, claims, chip, narrow):
            return
        self._show_controls(light, narrow)
        self._caption.subtitle.show_text(wording.state(light, light.base))
        self._problem.show_text(problem := wording.light_problem(light, chip))
        # A claim that is only updated keeps its button, which the user may be about to press.
        self._notices.arrange((c.id, wording.holder(c), bool(c.name) or c.detached) for c in claims)
        statements = [wording.claim(light, claim) for claim in claims]
        for notice, statement in zip(self._notices.by_key.values(), statements, strict=True):
            notice.show_text(*statement)
        # A screen reader speaks what has the focus, which these lines of text never get.
        remarks = " ".join([problem, *(statement.title for statement in statements)]).strip()
        for control in (self._slider, self._switch):
            widgets.describe(control, remarks)

        # A colour would be a guess where the LED has failed, or something else runs it.
        is_unknown = bool(light.fault) or _level_is_unknown(light, light)
        symbol = "dialog-warning-symbolic" if light.fault else "emblem-system-symbolic"
        self._symbol.set_from_icon_name(symbol)
        self._symbol.set_visible(is_unknown)
        self._swatch.set_visible(not is_unknown)
        self.pixels.set_visible(bool(light.pixels))
        if not (self.needs_sample and light.may_move()):  # Otherwise a sample is on its way.
            self.show_swatch(None)
        self.needs_sample = light.may_move() or bool(light.pixels)

    def show_swatch(self, sample: Sample | None) -> None:
        """The sample tells where a fade or a pattern is. A light without one is at rest."""
        light, now = self.light, sample or self.light
        brightness = sample.brightness if sample else light.resting_brightness()
        glow = colours.glow(light, now.hex, brightness)
        self._swatch.show_colours([glow], now.fill if light.pixels else 100)

    def _build_notice(self, claim: tuple[int, str, bool]) -> Notice:
        def release() -> None:
            self._link.request(f"release {quote(holder)}", lambda client: client.release(claim_id))

        claim_id, holder, may_be_released = claim
        notice = Notice("changes-prevent-symbolic")
        if may_be_released:
            label = Gtk.Label(label="Release")
            notice.append(widgets.button(f"Release {holder}", release, "text-button", child=label))
        return notice
