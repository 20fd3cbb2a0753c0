"""The dialogs that save, rename and delete a scene."""

from collections.abc import Callable
from typing import Any

from gi.repository import Adw, Gtk

from ledd_common.text import quote
from ledd_common.values import LONGEST_NAME, canonical
from ledd_desktop.link import Link
from ledd_desktop.widgets import Switch, Text, boxed_list, dialog, set_accessible_name

_IN_CONFIG = "A scene in the config has this name. Choose another."


class _NameEntry(Gtk.Entry):
    def __init__(self, name: str) -> None:
        super().__init__(
            text=name, placeholder_text="Name", max_length=LONGEST_NAME, activates_default=True
        )
        set_accessible_name(self, "Scene name")

    def scene_name(self) -> str:
        return canonical(self.get_text().strip())


class _LightChooser(Gtk.ScrolledWindow):
    """A switch for each light, beneath one that sets them all."""

    def __init__(self, lights: list[str], on_change: Callable[[], None]) -> None:
        super().__init__(
            hscrollbar_policy=Gtk.PolicyType.NEVER,
            propagate_natural_height=True,
            max_content_height=280,
        )
        self._on_change = on_change
        self._all = Switch("Include all lights", self._choose_all)
        self._switches = {
            name: Switch(f"Include {name}", lambda _: self._note_choice()) for name in lights
        }
        rows = boxed_list("Lights in the scene")
        rows.add_css_class("light-chooser")
        for title, switch in (("All Lights", self._all), *self._switches.items()):
            switch.show_value(True)
            line = Gtk.Box(spacing=12, css_classes=["pair"])
            line.append(Text(title, *(["heading"] if switch is self._all else [])))
            line.append(switch)
            rows.append(Gtk.ListBoxRow(child=line, activatable=False, focusable=False))
        self.set_child(Gtk.Viewport(child=rows, scroll_to_focus=True))

    def chosen(self) -> list[str]:
        return [name for name, switch in self._switches.items() if switch.get_active()]

    def has_all(self) -> bool:
        return len(self.chosen()) == len(self._switches)

    def _choose_all(self, included: bool) -> None:
        for switch in self._switches.values():
            switch.show_value(included)
        self._on_change()

    def _note_choice(self) -> None:
        self._all.show_value(self.has_all())
        self._on_change()


def _is_saved(link: Link, name: str) -> bool:
    return bool(link.mirror.manager and name in link.mirror.manager.saved_scenes)


def _exists(link: Link, name: str) -> bool:
    return bool(link.mirror.manager and name in link.mirror.manager.scenes)


def _ask_for_name(opened: Any, content: Any, entry: Any, check: Callable[[], None]) -> None:
    """`check` says in the dialog what confirming it would do, and whether that is possible."""
    opened.set_response_appearance("confirm", Adw.ResponseAppearance.SUGGESTED)
    opened.set_default_response("confirm")
    opened.set_extra_child(content)
    entry.connect("changed", lambda _: check())
    check()
    entry.grab_focus()


def ask_to_save(parent: Any, link: Link) -> None:
    def save() -> None:
        name, lights = entry.scene_name(), None if chooser.has_all() else chooser.chosen()
        link.request(f"save {quote(name)}", lambda client: client.save_scene(name, lights))

    def check() -> None:
        name = entry.scene_name()
        verb, allowed = "Save", bool(name and chooser.chosen())
        body = "The scene keeps these lights as they are set now, and leaves the others alone."
        if _is_saved(link, name):
            verb, body = "Replace", "A saved scene has this name, and will be replaced."
        elif _exists(link, name):
            allowed, body = False, _IN_CONFIG
        opened.set_body(body)
        opened.set_response_label("confirm", verb)
        opened.set_response_enabled("confirm", allowed)

    entry, chooser = _NameEntry(""), _LightChooser(list(link.mirror.lights), check)
    content = Gtk.Box(orientation=Gtk.Orientation.VERTICAL, spacing=12)
    content.append(entry)
    content.append(chooser)
    opened = dialog(parent, "Save Scene", "", ("Save", save))
    _ask_for_name(opened, content, entry, check)


def ask_to_rename(parent: Any, link: Link, name: str) -> None:
    def rename() -> None:
        new_name = entry.scene_name()
        link.request(f"rename {quote(name)}", lambda client: client.rename_scene(name, new_name))

    def check() -> None:
        new_name = entry.scene_name()
        is_taken = _exists(link, new_name)
        clashes = is_taken and new_name != name
        opened.set_body(
            "Another scene has this name."
            if clashes
            else "Rules and scripts that use the scene will need its new name."
        )
        opened.set_response_enabled("confirm", bool(new_name) and not is_taken)

    entry = _NameEntry(name)
    opened = dialog(parent, "Rename Scene", "", ("Rename", rename))
    _ask_for_name(opened, entry, entry, check)


def ask_to_delete(parent: Any, link: Link, name: str) -> None:
    def delete() -> None:
        link.request(f"delete {quote(name)}", lambda client: client.delete_scene(name))

    body = f"{quote(name)} will be gone for every user. The lights stay as they are."
    opened = dialog(parent, "Delete Scene?", body, ("Delete", delete))
    opened.set_response_appearance("confirm", Adw.ResponseAppearance.DESTRUCTIVE)
