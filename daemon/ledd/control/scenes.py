"""The config's scenes and the saved ones, as one list."""

import logging
from collections.abc import Callable, Iterable

from ledd.lights.catalogue import Scene
from ledd.lights.model import LightModel
from ledd.lights.reconfigure import lost_pattern
from ledd.storage.store import Store
from ledd_common import values
from ledd_common.errors import InvalidArgs, NotFound
from ledd_common.text import quote

log = logging.getLogger(__name__)


class Scenes:
    def __init__(self, model: LightModel, store: Store) -> None:
        self._model = model
        self._store = store
        self.on_change: list[Callable[[str], None]] = []  # told of each that is saved or deleted
        model.take_saved_scenes(store.scenes)

    def names(self) -> list[str]:
        return list(dict.fromkeys([*self._model.catalogue.scenes, *self._store.scenes]))

    @property
    def notes(self) -> list[str]:
        return [
            f"the config's scene {quote(name)} hides a saved one; rename it, or forget that one"
            for name in self._store.scenes
            if name in self._model.catalogue.scenes
        ]

    def find(self, name: str) -> str:
        return values.find("scene", name, self._model.catalogue.scenes, self._store.scenes)

    def next_name(self) -> str:
        """Return the scene after the one that was last activated or saved."""
        names, last = self.names(), self._model.last_scene
        if not names:
            raise NotFound("there are no scenes; add some to the config, or save one")
        if last not in names:
            return names[0]
        return names[(names.index(last) + 1) % len(names)]

    def read(self, name: str) -> Scene:
        """Return a scene. A saved one includes the lights that have left the config."""
        name = self.find(name)
        catalogue = self._model.catalogue
        if scene := catalogue.scenes.get(name):
            return scene
        rows = {light.name for light in catalogue.lights.values() if light.pixels}
        return Scene(
            {
                light: state.as_look() if light in rows else state.as_look().without_row_keys()
                for light, state in self._store.scenes[name].items()
            }
        )

    def activate(self, name: str, fade_ms: int | None) -> tuple[str, ...]:
        name, catalogue = self.find(name), self._model.catalogue
        scene = catalogue.scenes.get(name)
        if scene is None:
            looks = {}
            for light, state in self._store.scenes[name].items():
                if light in catalogue.lights and (cause := lost_pattern(light, state, catalogue)):
                    log.warning("scene %s turns %s off: %s", quote(name), quote(light), cause)
                looks[light] = state.off_if_pattern_lost(catalogue.patterns_of(light)).as_look()
            scene = Scene(looks)
        return self._model.activate(name, scene, fade_ms)

    def save(self, name: str, targets: Iterable[str], replace: bool) -> None:
        """Unless told to `replace` the scene, keep what it has of other lights."""
        name, catalogue = values.name("scene", name), self._model.catalogue
        if name in catalogue.scenes:
            raise InvalidArgs(f"the config defines a scene {quote(name)}; choose another name")
        lights = catalogue.resolve(targets)
        states = {light: self._model.base(light) for light in lights}
        self._store.save_scene(name, states, replace)
        self._model.activate(name, Scene({}), None)  # It becomes active, and no light changes.
        self._announce(name)

    def forget(self, name: str) -> None:
        name = self._not_of_config(name, "remove")
        self._store.forget_scene(name)
        self.check_active()
        self._announce(name)

    def rename(self, name: str, new_name: str) -> None:
        name, new_name = self._not_of_config(name, "rename"), values.name("scene", new_name)
        if new_name in self.names():
            raise InvalidArgs(f"there is a scene {quote(new_name)} already; choose another name")
        self._store.rename_scene(name, new_name)
        # A saved scene that the config's has hidden was not the one that showed.
        if name not in self._model.catalogue.scenes:
            if self._model.active_scene == name:
                self._model.activate(new_name, Scene({}), None)
            elif self._model.last_scene == name:
                self._model.last_scene = new_name
        self._announce(name)
        self._announce(new_name)

    def _not_of_config(self, name: str, verb: str) -> str:
        name = values.canonical(name)
        if name in self._model.catalogue.scenes and name not in self._store.scenes:
            raise InvalidArgs(f"scene {quote(name)} is in the config; {verb} it there")
        return name

    def _announce(self, name: str) -> None:
        self._model.take_saved_scenes(self._store.scenes)
        for listener in self.on_change:
            listener(name)

    def check_active(self) -> None:
        """Clear the active scene if it no longer exists."""
        if self._model.active_scene not in self.names():
            self._model.active_scene = ""
