"""Joins the model to the timing processes and the state file. Every request passes through it."""

import logging
from collections.abc import Callable
from pathlib import Path

from ledd import config, values
from ledd.errors import BadConfig, InvalidArgs
from ledd.lights.catalogue import Scene
from ledd.lights.model import Changes, LightModel
from ledd.storage.formats import Base
from ledd.storage.store import Store
from ledd.supervisor.runtime import Runtime
from ledd.supervisor.supervisor import Supervisor
from ledd_common.text import quote

log = logging.getLogger(__name__)


class Controller:
    """Whoever changes the model calls `commit`. Nothing is touched before `start`."""

    def __init__(
        self,
        config_path: Path,
        state_dir: Path,
        runtime: Runtime,
        load: Callable[[Path], config.Config] = config.load,
    ) -> None:
        self.config_path = config_path
        self._load = load
        self.config = load(config_path)
        self.store = Store(state_dir, runtime.now_ns)
        self.model = LightModel(runtime.now_ns, self.store.base.lights)
        self.supervisor = Supervisor(runtime)
        self.on_change: list[Callable[[Changes], None]] = []
        self.on_reload: list[Callable[[], None]] = []
        self._expiry = runtime.alarm(self._expire)
        self._saver = runtime.alarm(self._save)
        self.model.active_scene = self.store.base.active_scene
        self._declare()

    def start(self) -> None:
        self.supervisor.drive(self.model.timelines(), adopt=self.config.keep_on_stop)
        self._log_notes()
        self.store.tidy()

    def _declare(self) -> None:
        self.supervisor.declare(self.config.chips)
        self.model.configure(self.config.catalogue)
        if self.model.active_scene not in self.scene_names():
            self.model.active_scene = ""
        # What the config decides needs no saving, and the supervisor is given every timeline.
        self.model.take_changes()
        self._expiry.set(self.model.next_expiry_ns)

    def reload(self) -> None:
        try:
            self.config = self._load(self.config_path)
        except config.ConfigError as error:
            for problem in error.problems:
                log.error("%s", problem)
            log.error("the new config is refused; the old one runs on")
            raise BadConfig(str(error)) from error
        self._declare()
        for listener in self.on_reload:
            listener()
        self.supervisor.drive(self.model.timelines())
        log.info("reloaded %s", self.config_path)
        self._log_notes()

    def _log_notes(self) -> None:
        for note in self.config.notes:
            log.warning("%s", note)

    def commit(self, restless: bool = False) -> None:
        changes = self.model.take_changes()
        self.supervisor.play(changes.timelines)  # first, because somebody is waiting for the light
        if changes.base:
            self.store.touch(restless)
            self._saver.set(self.store.due_ns)
        self._expiry.set(self.model.next_expiry_ns)
        for listener in self.on_change:
            listener(changes)

    def _expire(self) -> None:
        self.model.expire()
        self.commit()

    def _save(self) -> None:
        self.store.flush(Base(self.model.remembered(), self.model.active_scene))
        self._saver.set(self.store.due_ns)

    def scene_names(self) -> list[str]:
        return list(dict.fromkeys([*self.config.catalogue.scenes, *self.store.scenes]))

    def activate(self, name: str, fade_ms: int | None) -> None:
        name = values.find("scene", name, self.config.catalogue.scenes, self.store.scenes)
        scene = self.config.catalogue.scenes.get(name)
        if scene is None:
            saved, patterns = self.store.scenes[name], self.config.catalogue.patterns
            scene = Scene({n: state.playable(patterns).as_look() for n, state in saved.items()})
        self.model.activate(name, scene, fade_ms)
        self.commit()

    def save_scene(self, name: str) -> None:
        name = values.name("scene", name)
        if name in self.config.catalogue.scenes:
            raise InvalidArgs(f"the config defines a scene {quote(name)}; choose another name")
        scene = {light: self.model.base(light) for light in self.config.catalogue.lights}
        self.store.save_scene(name, scene)
        self.model.activate(name, Scene({}), None)
        self.commit()
        self._save()  # who saves the lights expects to find them so after a power cut

    def forget_scene(self, name: str) -> None:
        name = values.canonical(name)
        if name in self.config.catalogue.scenes and name not in self.store.scenes:
            raise InvalidArgs(f"scene {quote(name)} is in the config; remove it there")
        self.store.forget_scene(name)
        if self.model.active_scene == name:
            self.model.active_scene = ""
        self.commit()

    def suspend(self, suspended: bool) -> None:
        self.supervisor.suspend(suspended)
        if suspended:
            self._save()  # the battery may not last until the system wakes

    def stop(self) -> None:
        try:
            self._save()
        finally:
            self.supervisor.stop(self.model.base_timelines(), park=self.config.keep_on_stop)
