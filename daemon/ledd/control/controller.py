"""Joins the model to the timing processes and the state file. Every request passes through it."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ledd import config
from ledd.chips import PARTS
from ledd.control.feeds import Feeds, checked_frame_size
from ledd.control.scenes import Scenes
from ledd.control.trials import Trial
from ledd.lights.catalogue import ALL, Catalogue
from ledd.lights.layer import LayerSettings
from ledd.lights.model import LightModel
from ledd.lights.parking import parked_timelines
from ledd.lights.restart import LastRun
from ledd.lights.stacks import Changes
from ledd.lights.state import SavedState
from ledd.protocol.messages import LightHealth, OutsideLevel
from ledd.storage.journal import Journal
from ledd.storage.lit_chips import LitChips
from ledd.storage.store import Store
from ledd.supervisor.runtime import Runtime
from ledd.supervisor.supervisor import Supervisor
from ledd_common.errors import BadConfig

log = logging.getLogger(__name__)


class Controller:
    """Read `model` at will, and change it only within `change`.

    No chip or file is touched before `start`.
    """

    def __init__(
        self,
        config_path: Path,
        state_dir: Path,
        runtime_dir: Path,
        runtime: Runtime,
        load: Callable[[Path], config.Config] = config.load,
    ) -> None:
        self.config_path = config_path
        self._load = load
        self.config = load(config_path)
        self.store = Store(state_dir, runtime.now_ns)
        self._journal = Journal(runtime_dir, self.store)
        self._parked_chips = LitChips(runtime_dir, "parked")
        self._asleep = False
        self.trial = Trial()
        last_run = self._journal.read()
        self.model = LightModel(runtime.now_ns, last_run.saved if last_run else self._at_boot())
        self._feeds = Feeds()
        self.scenes = Scenes(self.model, self.store)
        self._config_notes: list[str] = []  # remarks on it, and what it has ended or turned off
        self.supervisor = Supervisor(runtime)
        self.supervisor.on_health.append(self._take_light_health)
        self._followed: dict[str, OutsideLevel] = {}  # the latest given to the model, by light
        self.on_change: list[Callable[[Changes], None]] = []
        self.on_reload: list[Callable[[], None]] = []
        self.after_reload: list[Callable[[], None]] = []
        self._expiry_alarm = runtime.alarm(self._expire)
        self._save_alarm = runtime.alarm(self._save)
        self._apply_config(last_run)
        self.model.changes.base = last_run.unsaved if last_run else self.config.default_on_boot

    @property
    def notes(self) -> list[str]:
        """Sentences on all that the user should see to, apart from the faults of chips."""
        parts = self.scenes, self.store, self._journal, self.supervisor.leftovers
        return [*self._config_notes, *(note for part in parts for note in part.notes)]

    def _at_boot(self) -> SavedState:
        """The config may ask to ignore the saved state, but not that of lights which it lacks."""
        saved, present = self.store.base, self.config.catalogue.lights
        absent = {name: state for name, state in saved.lights.items() if name not in present}
        return SavedState(absent) if self.config.default_on_boot else saved

    def start(self) -> None:
        adopt, parked = not self.config.on_stop.all_off, self._parked_chips.read() or ()
        self.supervisor.drive(self.model.timelines(), adopt, parked)
        self._parked_chips.discard()
        self.store.tidy()
        self._commit()
        self._log_notes()

    def _apply_config(self, last_run: LastRun | None = None) -> None:
        self.supervisor.declare(self.config.chips)
        ended = self.model.configure(self._catalogue(), last_run)
        self._config_notes = [*self.config.notes, *ended]
        # What the config decides needs no saving, and the supervisor is given every timeline.
        self.model.changes.base, self.model.changes.timelines = False, {}

    def reload(self) -> None:
        try:
            self.config = self._load(self.config_path)
        except config.ConfigError as error:
            for problem in error.problems:
                log.error("%s", problem)
            log.error("the new config is refused; the old one runs on")
            raise BadConfig(str(error)) from error
        self._apply_config()
        for listener in self.on_reload:
            listener()
        self.trial = self.trial.without_chips()  # Those were made from the old config.
        self._drive()
        self._commit()
        log.info("reloaded %s", self.config_path)
        self._log_notes()
        for listener in self.after_reload:
            listener()

    def _catalogue(self) -> Catalogue:
        patterns = {**self.config.catalogue.patterns, **self.trial.patterns}
        return self.config.catalogue._replace(patterns=patterns, saved_scenes=self.store.scenes)

    def _drive(self) -> None:
        """A chip sleeps as the config says, whatever is being tried."""
        self.supervisor.stand_ins = {} if self._asleep else self.trial.chips
        self.supervisor.drive({**self.model.timelines(), **self.trial.timelines})
        self._park_if_asleep()

    def try_out(self, trial: Trial) -> None:
        """Replace the trial. An empty one ends it."""
        before, self.trial = self.trial, trial
        if trial.patterns != before.patterns:
            with self.change() as model:
                model.configure(self._catalogue())
        if (trial.chips, trial.timelines) != (before.chips, before.timelines):
            self._drive()

    def _log_notes(self) -> None:
        for note in [*self._config_notes, *self.scenes.notes]:
            log.warning("%s", note)

    @contextmanager
    def change(self, automatic: bool = False) -> Iterator[LightModel]:
        """Lend out the model, and afterwards show, save and announce what has changed.

        An `automatic` change comes from a kernel trigger or the like, which may go on for ever. To
        spare the flash memory, such changes are saved only when they pause.
        """
        try:
            yield self.model
        finally:  # Even a request that is refused may have ended what was overdue.
            self._commit(automatic)

    def _commit(self, automatic: bool = False) -> None:
        changes = self.model.take_changes()
        # The timelines go first, because somebody is waiting for the light.
        self.supervisor.play(changes.timelines)
        self._park_if_asleep()
        self._feeds.close_all_but([each.source for each in self.model.feedings.values()])
        if changes.base:
            self.store.schedule.changed(automatic)
        self._journal.write(self.model, changes.lights)
        self._save_alarm.set(self.store.schedule.due_ns)
        self._expiry_alarm.set(self.model.next_due_ns)
        for listener in self.on_change:
            listener(changes)

    def show_frames(self, claim_id: int, caller: str, *descriptors: int) -> None:
        """The descriptors are those of the method ShowFrames, and stay the caller's."""
        size = checked_frame_size(*descriptors)
        with self.change() as model:
            model.show_frames(claim_id, caller, size, lambda: self._feeds.open(*descriptors))

    def _take_light_health(self, chip: str) -> None:
        """Tell the model what a driver has found out about its lights."""
        for light in self.supervisor.chips[chip].lights:
            stack = self.model.stacks[light]
            stack.own = self._with_device(stack.own)
            outside = self._health(chip, light).outside
            if outside and outside != self._followed.get(light):
                self._followed[light] = outside
                with self.change(automatic=True) as model:
                    model.follow(light, outside)

    def _health(self, chip: str, light: str) -> LightHealth:
        return self.supervisor.health[chip].lights.get(light, LightHealth())

    def _with_device(self, settings: LayerSettings) -> LayerSettings:
        """Add the levels of the light's chip that has the fewest, and whether any LED has a job."""
        light, levels, has_job = settings.light, [], False
        for chip in light.chips:
            health = self._health(chip, light.name)
            if health.steps:
                full_level = max(channel.full_level for channel in light.channels_on(chip))
                levels.append(tuple(step / full_level for step in health.steps))
            if PARTS[self.supervisor.chips[chip].part].transport.kernel_leds:
                has_job |= health.has_job
        return settings._replace(device_levels=min(levels, key=len, default=()), has_job=has_job)

    def _expire(self) -> None:
        with self.change() as model:
            model.expire()

    def _save(self) -> None:
        if self.store.schedule.is_behind:
            with self.change() as model:  # The journal notes which state file it goes with.
                self.store.flush(model.state_to_save())

    def save_scene(self, name: str, targets: Iterable[str] = (ALL,), replace: bool = False) -> None:
        with self.change():
            self.scenes.save(name, targets, replace)
        # Someone who saves a scene expects the lights to come back like that after a power cut.
        self._save()

    def suspend(self, suspended: bool) -> None:
        self._asleep = suspended
        if self.trial.chips:
            self._drive()
        if suspended:
            self._park_if_asleep()
            self._save()  # The battery may not last until the system wakes.
        else:
            self.supervisor.wake()

    def _park_if_asleep(self) -> None:
        """Other programs get ready for sleep when ledd does, so requests may still come."""
        if self._asleep:
            self.supervisor.suspend(
                parked_timelines(self.model, self.config.on_sleep.lights, asleep=True)
            )

    def stop(self, may_park: bool = True) -> None:
        try:
            self.try_out(self.trial.without_chips())
            self._save()
        finally:
            self._journal.close()
            parkings = self.config.on_stop.lights if may_park else {}
            parked = parked_timelines(self.model, parkings, asleep=False)
            lit = {light for light, timeline in parked.items() if timeline.target.level}
            if lit:
                self._parked_chips.write([c for c in self.config.chips if lit & set(c.lights)])
            self.supervisor.stop(parked if lit else None)
