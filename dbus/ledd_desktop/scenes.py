"""The scenes, as cards to click."""

from typing import Any

from gi.repository import Adw, Gio, Gtk, Pango

from ledctl.core.mirror import Changes
from ledctl.models import Look, Manager
from ledd_common.colour.shade import Rgb
from ledd_common.text import quote
from ledd_desktop import colours, widgets
from ledd_desktop.link import Link
from ledd_desktop.scene_dialogs import ask_to_delete, ask_to_rename, ask_to_save
from ledd_desktop.widgets import Children, Swatch, Text, horizontal

_MOST_SWATCHES = 6


class _Card(Gtk.FlowBoxChild):
    def __init__(self, link: Link, name: str, is_saved: bool) -> None:
        def activate() -> None:
            link.request(f"show {quote(name)}", lambda client: client.activate_scene(name))

        super().__init__(focusable=False)  # Tab goes straight to the buttons.
        self.previewed: dict[str, Look] | None = None  # the looks that its swatches show
        self.swatches: Children[tuple[int, Rgb]] = Children(
            Gtk.Box(spacing=5), lambda numbered: Swatch(numbered[1])
        )
        self._tick = Gtk.Image(
            icon_name="object-select-symbolic",
            css_classes=["accent"],
            accessible_role=widgets.DECORATION,
        )
        # It asks for little room and takes what there is, so that all cards keep one size.
        label = Gtk.Label(
            label=name, xalign=0, hexpand=True, max_width_chars=1, ellipsize=Pango.EllipsizeMode.END
        )
        title = horizontal(label, self._tick, spacing=6, css_classes=["scene-title"])
        face = widgets.vertical(horizontal(self.swatches.box, css_classes=["preview"]), title)
        self._button = widgets.button(name, activate, "card", "scene", child=face)
        self._button.set_properties(tooltip_text=name, overflow=Gtk.Overflow.HIDDEN)
        self.set_child(overlay := Gtk.Overlay(child=self._button))
        widgets.named(self, name)
        if is_saved:
            edits = {
                "rename": lambda: ask_to_rename(self.get_root(), link, name),
                "delete": lambda: ask_to_delete(self.get_root(), link, name),
            }
            self.insert_action_group("scene", actions := Gio.SimpleActionGroup())
            widgets.add_actions(actions, edits)
            items = {f"{verb.title()}…": f"scene.{verb}" for verb in edits}
            menu = widgets.menu_button("view-more-symbolic", f"Edit {name}", items)
            menu.set_properties(halign=Gtk.Align.END, valign=Gtk.Align.END)
            menu.add_css_class("flat")
            overlay.add_overlay(menu)
            title.set_margin_end(24)

    def show_active(self, active: bool) -> None:
        self._tick.set_visible(active)
        widgets.describe(self._button, "Active scene" if active else "Scene")


class Scenes(Adw.PreferencesGroup):
    def __init__(self, link: Link) -> None:
        add = widgets.icon_button(
            "list-add-symbolic", "Save Scene", lambda: ask_to_save(self, link)
        )
        super().__init__(title="Scenes", header_suffix=add)
        self._link = link
        grid = Gtk.FlowBox(
            selection_mode=Gtk.SelectionMode.NONE,
            homogeneous=True,
            min_children_per_line=2,
            max_children_per_line=3,
            row_spacing=12,
            column_spacing=12,
            css_classes=["scenes"],
        )
        # Each card's key is its scene's name, and whether that is a saved one.
        self._cards: Children[tuple[str, bool]] = Children(grid, lambda key: _Card(link, *key))
        self._hint = Text(
            "Set the lights as you like them, then save them as a scene.", "dim-label"
        )
        self.add(widgets.named(grid, "Scenes"))
        self.add(self._hint)

    def refresh(self, changes: Changes, manager: Manager, viewport: Any) -> None:
        if changes.manager or changes.reloaded:
            saved = set(manager.saved_scenes)
            self._cards.arrange((name, name in saved) for name in manager.scenes)
            self._hint.set_visible(not manager.scenes)
            for (name, _), card in self._cards.by_key.items():
                card.show_active(name == manager.active_scene)
                # What a scene leaves out is taken from the lights, which another may have changed.
                if changes.reloaded or manager.active_scene:
                    card.previewed = None
        if changes.manager or changes.reloaded or changes.scenes:
            self.follow(viewport)

    def follow(self, viewport: Any) -> None:
        """A scene may name every light, so only those that are in view are kept current."""
        mirror = self._link.mirror
        in_view = {key[0]: self._cards.by_key[key] for key in self._cards.within(viewport)}
        mirror.limit_scenes(list(in_view))
        for name, card in in_view.items():
            looks = mirror.scenes.get(name)
            if looks and mirror.manager and looks is not card.previewed:
                card.previewed, patterns = looks, mirror.manager.pattern_colors
                swatches = colours.preview(looks, mirror.lights, patterns, _MOST_SWATCHES)
                card.swatches.arrange(enumerate(swatches))
