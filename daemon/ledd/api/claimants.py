"""Follows the clients that hold claims, to end those claims when they leave the bus."""

from ledd import limits
from ledd.api.bus import Bus
from ledd.controller import Controller
from ledd.errors import LimitExceeded


class Claimants:
    def __init__(self, bus: Bus, controller: Controller) -> None:
        self._bus = bus
        self._controller = controller
        self._followed: dict[str, tuple[int, int]] = {}  # subscription and process, by bus name

    def check_room(self, name: str) -> None:
        if name not in self._followed and len(self._followed) >= limits.CLAIMANTS:
            # Those without a claim are followed only to spare their next one the look-up.
            for idle in [
                n for n in self._followed if not self._controller.stage.claims.has_owner(n)
            ]:
                self._bus.unsubscribe(self._followed.pop(idle)[0])
            if len(self._followed) >= limits.CLAIMANTS:
                raise LimitExceeded(f"{limits.CLAIMANTS} clients hold claims already, the limit")

    def follow(self, name: str) -> None:
        if name not in self._followed:
            # Subscribe, then ask: one of the two sees a client that has just left.
            subscription = self._bus.on_departure(name, self._departed)
            pid = self._bus.pid_of(name)
            self._followed[name] = (subscription, pid or 0)
            if pid is None:
                self._departed(name)

    def follows(self, name: str) -> bool:
        return name in self._followed

    def pid(self, name: str) -> int:
        return self._followed.get(name, (0, 0))[1]

    def _departed(self, name: str) -> None:
        if followed := self._followed.pop(name, None):
            self._bus.unsubscribe(followed[0])
            self._controller.stage.release_departed(name)
            self._controller.commit()
