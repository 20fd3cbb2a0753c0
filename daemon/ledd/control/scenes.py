"""The config's scenes and the saved ones, as one list."""

import logging
from collections.abc import Callable, Iterable
from itertools import product

from ledd.lights.catalogue import Scene
from ledd.lights.model import LightModel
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

    def names(self) -> list[str]:
        return list(self._model.catalogue.all_scenes)

    @property
    def notes(self) -> list[str]:
        return [
            f"the config's scene {quote(name)} hides a saved one; rename it, or forget that one"
            for name in self._store.scenes
            if name in self._model.catalogue.scenes
        ]

    def next_name(self) -> str:
        """Return the scene after the one that was last activated or saved."""
        names, last = self.names(), self._model.last_scene
        if not names:
            raise NotFound("there are no scenes; add some to the config, or save one")
        return names[(names.index(last) + 1) % len(names) if last in names else 0]

    def read(self, name: str) -> Scene:
        """Return a scene. A saved one includes the lights that have left the config."""
        catalogue = self._model.catalogue
        name = values.find("scene", name, catalogue.all_scenes)
        rows = {light.name for light in catalogue.lights.values() if light.pixels}
        saved = self._store.scenes.get(name, {})
        looks = {n: state if n in rows else state.without_row_keys() for n, state in saved.items()}
        return catalogue.scenes.get(name, Scene(looks))

    def activate(self, name: str, fade_ms: int | None) -> tuple[str, ...]:
        catalogue = self._model.catalogue
        scene = catalogue.all_scenes[name := values.find("scene", name, catalogue.all_scenes)]
        for light in filter(catalogue.lights.__contains__, scene.looks):
            cause = scene.looks[light].lost_pattern(catalogue.patterns_of(light))
            if cause and scene.is_saved:
                log.warning("scene %s turns %s off: %s", quote(name), quote(light), cause)
        return self._model.activate(name, scene, fade_ms)

    def save(self, name: str, targets: Iterable[str], replace: bool) -> None:
        """Unless told to `replace` the scene, keep what it has of other lights."""
        name, catalogue = values.name("scene", name), self._model.catalogue
        if name in catalogue.scenes:
            raise InvalidArgs(f"the config defines a scene {quote(name)}; choose another name")
        states = {light: self._model.base(light) for light in catalogue.resolve(targets)}
        self._store.save_scene(name, states, replace)
        self._model.activate(name, Scene({}), None)  # It becomes active, and no light changes.
        self._announce(name)

    def forget(self, name: str) -> None:
        name = self._not_of_config(name, "remove")
        self._store.forget_scene(name)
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
        self._announce(name, new_name)

    def _not_of_config(self, name: str, verb: str) -> str:
        name = values.canonical(name)
        if name in self._model.catalogue.scenes and name not in self._store.scenes:
            raise InvalidArgs(f"scene {quote(name)} is in the config; {verb} it there")
        return name

    def _announce(self, *names: str) -> None:
        self._model.configure(self._model.catalogue._replace(saved_scenes=self._store.scenes))
        for name, listener in product(names, self.on_change):
            listener(name)
