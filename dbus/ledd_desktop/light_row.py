"""One light or group in a list: its swatch, slider and switch, and the claims on it.

The swatch shows what the LED does. The controls show and change the light's base state, which a
claim may cover.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Unpack

from gi.repository import Gtk

from ledctl.models import Light, ListedClaim, Look, Sample, State
from ledd_common.looks import KERNEL_PATTERN
from ledd_common.text import quote
from ledd_desktop import colours, wording
from ledd_desktop.light_options import LightOptions, Options
from ledd_desktop.link import Link
from ledd_desktop.widgets import (
    Caption,
    Notice,
    PixelStrip,
    Slider,
    Swatch,
    Switch,
    Text,
    children,
    icon_button,
    set_accessible_description,
    set_accessible_name,
)


@dataclass(frozen=True)
class _ClaimNotice:
    """What a row says of one claim."""

    statement: wording.Statement
    holder: str
    release_id: int | None  # None where only the claim's owner may end it.


def _level_is_unknown(light: Light, state: State) -> bool:
    return state.on and state.pattern == KERNEL_PATTERN and not light.follow


class LightRow(Gtk.ListBoxRow):
    def __init__(self, link: Link, light: Light, options: Options, narrow: bool) -> None:
        super().__init__(activatable=False, focusable=False, css_classes=["light"])
        set_accessible_name(self, light.name)
        self.options = options
        self._link = link
        self._light = light
        self._narrow = narrow
        self._claim_notices: list[_ClaimNotice] = []
        self._options_box: LightOptions | None = None  # Built when first opened, to start quickly.

        self._swatch = Swatch()
        self._symbol = Gtk.Image(
            css_classes=["symbol"], accessible_role=Gtk.AccessibleRole.PRESENTATION
        )
        self._caption = Caption(light.name)
        self._caption.keep_to_one_line()
        self._slider = Slider(
            f"{light.name} brightness", 0, 100, 5, lambda value: self._set(brightness=value)
        )
        self._switch = Switch(light.name, lambda on: self._set(on=on))
        self._opener = icon_button(
            "pan-down-symbolic", f"{light.name} options", self._toggle_options
        )
        self._opener.update_state([Gtk.AccessibleState.EXPANDED], [0])
        self._pixels = PixelStrip([], f"{light.name} pixels")
        self._pixels.set_visible(options.is_row)
        self._problem = Text("", "problem", "warning")
        self._notices = Gtk.Box(orientation=Gtk.Orientation.VERTICAL)
        self._revealer = Gtk.Revealer()

        self._header = Gtk.Box(spacing=12, css_classes=["light-header"])
        for part in (self._swatch, self._symbol, self._caption, self._switch, self._opener):
            self._header.append(part)
        self._column = Gtk.Box(orientation=Gtk.Orientation.VERTICAL)
        for part in (self._header, self._pixels, self._problem, self._notices, self._revealer):
            self._column.append(part)
        self.set_child(self._column)
        self.set_narrow(narrow)

    def set_narrow(self, narrow: bool) -> None:
        """Put the slider beside the name, or on a line of its own."""
        self._narrow = narrow
        if self._options_box:
            self._options_box.set_narrow(narrow)
        if not self.options.dimmable:
            return
        if parent := self._slider.get_parent():
            parent.remove(self._slider)
        if narrow:
            self._column.insert_child_after(self._slider, self._header)
        else:
            self._header.insert_child_after(self._slider, self._caption)
        self._slider.set_hexpand(narrow)

    def show_light(self, light: Light, claims: Sequence[ListedClaim], problem: str) -> None:
        self._light = light
        self._caption.subtitle.show_text(wording.state(light, light.base))
        self._problem.show_text(problem)
        if self._options_box:
            self._options_box.show_shortfall(light.shortfall)
        claimed = [
            _ClaimNotice(
                wording.claim(light, claim),
                wording.holder(claim),
                claim.id if wording.may_be_released(claim) else None,
            )
            for claim in claims
        ]
        if claimed != self._claim_notices:
            self._show_claims(claimed)
        # A screen reader speaks what has the focus, which these lines of text never get.
        remarks = [problem, *(each.statement.title for each in claimed)]
        for control in (self._slider, self._switch):
            set_accessible_description(control, " ".join(filter(None, remarks)))

    def show_group(self, as_one_light: Light, members: Sequence[str]) -> None:
        self._light = as_one_light
        self._caption.subtitle.show_text(", ".join(members))
        self._symbol.set_from_icon_name("view-grid-symbolic")
        self._swatch.set_visible(False)
        self.show_controls()

    def show_pixels(self, swatches: Sequence[bytes]) -> None:
        self._pixels.show_colours([colours.pixel_glow(swatch) for swatch in swatches])

    def show_swatch(self, sample: Sample | None) -> None:
        """The sample tells where a fade or a pattern is. A light without one is at rest."""
        light = self._light
        if sample:
            colour, brightness = sample.hex, sample.brightness
        else:
            colour, brightness = light.hex, light.resting_brightness()
        fill = (sample or light).fill if light.pixels else 100
        self._swatch.show_colour(colours.glow(light, colour, brightness), fill)
        # A colour would be a guess where the LED has failed, or something else runs it.
        if light.fault:
            self._symbol.set_from_icon_name("dialog-warning-symbolic")
        else:
            self._symbol.set_from_icon_name("emblem-system-symbolic")
        unknown = bool(light.fault) or _level_is_unknown(light, light)
        self._symbol.set_visible(unknown)
        self._swatch.set_visible(not unknown)

    def show_controls(self) -> None:
        base = self._light.base
        self._switch.show_value(base.on)
        self._slider.show_value(base.brightness)
        self._slider.set_has_origin(base.on and not _level_is_unknown(self._light, base))
        if self._options_box:
            self._options_box.show_state(base)

    def _set(self, **look: Unpack[Look]) -> None:
        self._link.set(f"change {quote(self._light.name)}", self._light.name, **look)

    def _show_claims(self, claimed: list[_ClaimNotice]) -> None:
        same_buttons = [c.release_id for c in claimed] == [
            c.release_id for c in self._claim_notices
        ]
        self._claim_notices = claimed
        # A claim that is only updated keeps its button, which the user may be about to press.
        if not same_buttons:
            for notice in children(self._notices):
                self._notices.remove(notice)
            for each in claimed:
                self._notices.append(self._build_notice(each))
        for notice, each in zip(children(self._notices), claimed, strict=True):
            notice.caption.title.show_text(each.statement.title)
            notice.caption.subtitle.show_text(each.statement.detail)

    def _build_notice(self, claimed: _ClaimNotice) -> Any:
        notice = Notice("changes-prevent-symbolic")
        if (claim_id := claimed.release_id) is not None:
            action = f"release {quote(claimed.holder)}"
            button = Gtk.Button(child=Gtk.Label(label="Release"), valign=Gtk.Align.CENTER)
            button.add_css_class("text-button")
            set_accessible_name(button, f"Release {claimed.holder}")
            button.connect(
                "clicked",
                lambda _: self._link.request(action, lambda client: client.release(claim_id)),
            )
            notice.append(button)
        return notice

    def _toggle_options(self) -> None:
        if not self._options_box:
            self._options_box = LightOptions(
                self._light.name, self.options, self._set, self._narrow
            )
            self._options_box.show_state(self._light.base)
            self._options_box.show_shortfall(self._light.shortfall)
            self._revealer.set_child(self._options_box)
        opened = not self._revealer.get_reveal_child()
        self._revealer.set_reveal_child(opened)
        self._opener.set_icon_name("pan-up-symbolic" if opened else "pan-down-symbolic")
        self._opener.update_state([Gtk.AccessibleState.EXPANDED], [int(opened)])
