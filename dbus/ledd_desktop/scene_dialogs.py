"""The dialogs that save, rename and delete a scene."""

from collections.abc import Callable
from typing import Any, NamedTuple

from gi.repository import Adw, Gtk

from ledctl.models import Manager
from ledd_common.text import quote
from ledd_common.values import LONGEST_NAME, canonical
from ledd_desktop import widgets
from ledd_desktop.link import Link
from ledd_desktop.widgets import Handler, Switch, Text


class _Verdict(NamedTuple):
    """What confirming a dialog would do, and whether that is possible."""

    verb: str
    body: str
    is_possible: bool


def _ask_for_name(
    parent: Any,
    link: Link,
    heading: str,
    name: str,
    judge: Callable[[str, Manager], _Verdict],
    confirm: Callable[[str], None],
    *more: Any,
) -> Handler:
    """Return a function that judges the name again. `more` goes beneath the name."""

    def typed() -> str:
        return canonical(entry.get_text().strip())

    def check() -> None:
        if manager := link.mirror.manager or at_opening:  # ledd may be restarting.
            verb, body, is_possible = judge(typed(), manager)
            opened.set_body(body)
            opened.set_response_label("confirm", verb)
            opened.set_response_enabled("confirm", is_possible and bool(typed()))

    at_opening = link.mirror.manager
    entry = Gtk.Entry(
        text=name, placeholder_text="Name", max_length=LONGEST_NAME, activates_default=True
    )
    entry.connect("changed", lambda _: check())
    content = widgets.vertical(widgets.named(entry, "Scene name"), *more, spacing=12)
    opened = widgets.dialog(parent, heading, "", lambda: confirm(typed()))
    opened.set_response_appearance("confirm", Adw.ResponseAppearance.SUGGESTED)
    opened.set_properties(default_response="confirm", extra_child=content)
    check()
    entry.grab_focus()
    return check


def ask_to_save(parent: Any, link: Link) -> None:
    def chosen() -> list[str]:
        return [light for light, switch in switches.items() if switch.get_active()]

    def choose_all(included: bool) -> None:
        for switch in switches.values():
            switch.show_value(included)
        check()

    def choose_one(_included: bool) -> None:
        for_all.show_value(len(chosen()) == len(switches))
        check()

    def judge(name: str, manager: Manager) -> _Verdict:
        if name in manager.saved_scenes:
            body = "A saved scene has this name, and will be replaced."
            return _Verdict("Replace", body, bool(chosen()))
        if name in manager.scenes:
            return _Verdict("Save", "A scene in the config has this name. Choose another.", False)
        body = "The scene keeps these lights as they are set now, and leaves the others alone."
        return _Verdict("Save", body, bool(chosen()))

    def save(name: str) -> None:
        lights = None if for_all.get_active() else chosen()
        link.request(f"save {quote(name)}", lambda client: client.save_scene(name, lights))

    for_all = Switch("Include all lights", choose_all, True)
    switches = {name: Switch(f"Include {name}", choose_one, True) for name in link.mirror.lights}
    pairs = [(Text("All Lights", "heading"), for_all), *((Text(n), s) for n, s in switches.items())]
    lines = (widgets.horizontal(*pair, spacing=12, css_classes=["pair"]) for pair in pairs)
    chooser = Gtk.ScrolledWindow(
        child=Gtk.Viewport(
            child=widgets.boxed_list("Lights in the scene", *lines), scroll_to_focus=True
        ),
        hscrollbar_policy=Gtk.PolicyType.NEVER,
        propagate_natural_height=True,
        max_content_height=280,
        css_classes=["light-chooser"],
    )
    check = _ask_for_name(parent, link, "Save Scene", "", judge, save, chooser)


def ask_to_rename(parent: Any, link: Link, name: str) -> None:
    def judge(new_name: str, manager: Manager) -> _Verdict:
        if new_name != name and new_name in manager.scenes:
            return _Verdict("Rename", "Another scene has this name.", False)
        body = "Rules and scripts that use the scene will need its new name."
        return _Verdict("Rename", body, new_name != name)

    def rename(new_name: str) -> None:
        link.request(f"rename {quote(name)}", lambda client: client.rename_scene(name, new_name))

    _ask_for_name(parent, link, "Rename Scene", name, judge, rename)


def ask_to_delete(parent: Any, link: Link, name: str) -> None:
    def delete() -> None:
        link.request(f"delete {quote(name)}", lambda client: client.delete_scene(name))

    body = f"{quote(name)} will be gone for every user. The lights stay as they are."
    opened = widgets.dialog(parent, "Delete Scene?", body, delete)
    opened.set_response_appearance("confirm", Adw.ResponseAppearance.DESTRUCTIVE)
