"""The scenes, as cards to click."""

from collections.abc import Callable, Mapping
from typing import Any

from gi.repository import Adw, Gio, Gtk, Pango

from ledctl.core.mirror import Changes
from ledctl.models import Look, Manager
from ledd_common.colour.shade import Rgb
from ledd_common.text import quote
from ledd_desktop import colours
from ledd_desktop.link import Link
from ledd_desktop.scene_dialogs import ask_to_delete, ask_to_rename, ask_to_save
from ledd_desktop.widgets import (
    Swatch,
    Text,
    add_actions,
    arrange,
    children,
    icon_button,
    is_out_of_view,
    menu_button,
    set_accessible_description,
    set_accessible_name,
)

_MOST_SWATCHES = 6


def _name_label(name: str) -> Any:
    """It asks for little room and takes what there is, so that all cards keep one size."""
    return Gtk.Label(
        label=name, xalign=0, hexpand=True, max_width_chars=1, ellipsize=Pango.EllipsizeMode.END
    )


class _Card(Gtk.FlowBoxChild):
    def __init__(
        self, name: str, on_click: Callable[[], None], edits: Mapping[str, Callable[[], None]]
    ) -> None:
        super().__init__(focusable=False)  # Tab goes straight to the buttons.
        set_accessible_name(self, name)
        self.previewed: dict[str, Look] | None = None  # the looks that its swatches show
        self._is_active: bool | None = None
        self._colours: list[Rgb] = []
        self._swatches = Gtk.Box(spacing=5, halign=Gtk.Align.START)
        preview = Gtk.Box(css_classes=["preview"])
        preview.append(self._swatches)
        self._tick = Gtk.Image(
            icon_name="object-select-symbolic",
            css_classes=["accent"],
            accessible_role=Gtk.AccessibleRole.PRESENTATION,
        )
        title = Gtk.Box(spacing=6, css_classes=["scene-title"], margin_end=24 if edits else 0)
        title.append(_name_label(name))
        title.append(self._tick)
        face = Gtk.Box(orientation=Gtk.Orientation.VERTICAL)
        face.append(preview)
        face.append(title)
        self._button = Gtk.Button(
            child=face,
            tooltip_text=name,
            overflow=Gtk.Overflow.HIDDEN,
            css_classes=["card", "scene"],
        )
        set_accessible_name(self._button, name)
        self._button.connect("clicked", lambda _: on_click())
        overlay = Gtk.Overlay(child=self._button)
        if edits:
            overlay.add_overlay(self._build_menu(name, edits))
        self.set_child(overlay)

    def _build_menu(self, name: str, edits: Mapping[str, Callable[[], None]]) -> Any:
        actions, menu = Gio.SimpleActionGroup(), Gio.Menu()
        add_actions(actions, edits)
        self.insert_action_group("scene", actions)
        for verb in edits:
            menu.append(f"{verb.title()}…", f"scene.{verb}")
        button = menu_button("view-more-symbolic", f"Edit {name}", menu)
        button.set_halign(Gtk.Align.END)
        button.set_valign(Gtk.Align.END)
        button.add_css_class("flat")
        return button

    def show_active(self, active: bool) -> None:
        if active != self._is_active:
            self._is_active = active
            self._tick.set_visible(active)
            set_accessible_description(self._button, "Active scene" if active else "Scene")

    def show_swatches(self, swatches: list[Rgb]) -> None:
        if swatches != self._colours:
            self._colours = swatches
            for swatch in children(self._swatches):
                self._swatches.remove(swatch)
            for colour in swatches:
                self._swatches.append(Swatch(colour))


class Scenes(Adw.PreferencesGroup):
    def __init__(self, link: Link) -> None:
        super().__init__(title="Scenes")
        self._link = link
        self._cards: dict[str, _Card] = {}
        self._listed: dict[str, bool] = {}  # For each scene, whether it is a saved one.
        self.set_header_suffix(
            icon_button("list-add-symbolic", "Save Scene", lambda: ask_to_save(self, link))
        )
        self._grid = Gtk.FlowBox(
            selection_mode=Gtk.SelectionMode.NONE,
            homogeneous=True,
            min_children_per_line=2,
            max_children_per_line=3,
            row_spacing=12,
            column_spacing=12,
            css_classes=["scenes"],
        )
        set_accessible_name(self._grid, "Scenes")
        self._hint = Text(
            "Set the lights as you like them, then save them as a scene.", "dim-label"
        )
        self.add(self._grid)
        self.add(self._hint)

    def show_changes(self, changes: Changes, manager: Manager, viewport: Any) -> None:
        has_new_cards = changes.manager and self._arrange_cards(manager)
        if changes.manager:
            for name, card in self._cards.items():
                card.show_active(name == manager.active_scene)
        # What a scene leaves out is taken from the lights, which another scene may have changed.
        lights_differ = changes.reloaded or (changes.manager and manager.active_scene)
        if lights_differ:
            for card in self._cards.values():
                card.previewed = None
        if has_new_cards or lights_differ or changes.scenes or changes.service:
            self.show_previews(viewport)

    def _arrange_cards(self, manager: Manager) -> bool:
        """Return whether that has changed anything."""
        saved = set(manager.saved_scenes)
        before, self._listed = self._listed, {name: name in saved for name in manager.scenes}
        self._grid.set_visible(bool(self._listed))
        self._hint.set_visible(not self._listed)
        if list(before.items()) == list(self._listed.items()):
            return False
        kept = {name: self._cards[name] for name, _ in before.items() & self._listed.items()}
        self._cards = {
            name: kept.get(name) or self._build_card(name, name in saved) for name in self._listed
        }
        arrange(self._grid, list(self._cards.values()))
        return True

    def show_previews(self, viewport: Any) -> None:
        """A scene may name every light, so only those that are in view are kept current."""
        mirror = self._link.mirror
        in_view = [name for name, card in self._cards.items() if not is_out_of_view(card, viewport)]
        mirror.limit_scenes(in_view)
        for name in in_view:
            card, looks = self._cards[name], mirror.scenes.get(name)
            if looks and mirror.manager and looks is not card.previewed:
                card.previewed, patterns = looks, mirror.manager.pattern_colors
                card.show_swatches(colours.preview(looks, mirror.lights, patterns, _MOST_SWATCHES))

    def _build_card(self, name: str, saved: bool) -> _Card:
        def activate() -> None:
            self._link.request(f"show {quote(name)}", lambda client: client.activate_scene(name))

        edits = {
            "rename": lambda: ask_to_rename(self, self._link, name),
            "delete": lambda: ask_to_delete(self, self._link, name),
        }
        return _Card(name, activate, edits if saved else {})
