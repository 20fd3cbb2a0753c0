"""The main loop of a timing process: writes on time, and all other work in the gaps between."""

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import TYPE_CHECKING

from ledd.basics.times import MS, NEVER
from ledd.transports.base import Clock
from ledd.transports.faults import ChipFault

if TYPE_CHECKING:
    from ledd.timing.player import Player

_PATIENCE_NS = 8 * MS  # a task that has found no gap for this long may delay a write
_LAST_RESORT_NS = 40 * MS  # and after this long, even an urgent one
_POLL_EVERY_NS = MS  # while one task follows another, the socket is looked at this often
_HIGHEST_COST_NS = 2 * MS

_due_ns = attrgetter("due_ns")


class Task:
    """Work that can wait for a gap between writes. To run again, it sets `due_ns` again."""

    def __init__(self, run: Callable[[], None], cost_ns: int = 200_000) -> None:
        self.run = run
        self.cost_ns = cost_ns  # the gap that it needs, which the scheduler learns
        self.due_ns = NEVER

    def run_by(self, time_ns: int) -> None:
        self.due_ns = min(self.due_ns, time_ns)


class Scheduler:
    def __init__(self, clock: Clock) -> None:
        self.players: dict[Player, Callable[[ChipFault], None]] = {}  # with their fault handlers
        self.tasks: list[Task] = []
        self.fd: int | None = None  # Whenever this is readable, `reader` becomes due.
        self.reader = Task(lambda: None)
        self._clock = clock
        self._poll_by_ns = 0

    def add_task(self, run: Callable[[], None]) -> Task:
        self.tasks.append(task := Task(run))
        return task

    @property
    def next_task_ns(self) -> int:
        return min(map(_due_ns, self.tasks), default=NEVER)

    def run(self, until_ns: int = NEVER) -> None:
        while (now_ns := self._clock.now_ns()) < until_ns:
            task_ns = min(map(_due_ns, self.tasks), default=NEVER)
            players = [player for player in self.players if player.due_ns != NEVER]
            player = _next_to_play(players, now_ns) if players else None
            write_ns = player.due_ns if player else NEVER
            if task_ns <= now_ns and (task := self._task_that_fits(now_ns, player)):
                if now_ns < self._poll_by_ns or not self._sleep(now_ns):
                    self._run_task(task)
            elif now_ns < task_ns < write_ns - _PATIENCE_NS:
                # A task that is due nearer to a write waits for it, which saves a wake-up.
                self._sleep(min(task_ns, until_ns))
            elif player and write_ns < until_ns:
                self._play(player, players, min(task_ns, until_ns))
            else:
                self._sleep(until_ns)

    def _play(self, player: "Player", players: Sequence["Player"], until_ns: int) -> None:
        """Let a player make its next write, and more until another player or a task is due."""
        if len(players) > 1:
            others_ns = min([other.due_ns for other in players if other is not player])
            until_ns = min(until_ns, others_ns - player.write_cost_ns())
        try:
            if player.play(until_ns, self._watched_fd()):
                self._note_message()
        except ChipFault as fault:
            self.players[player](fault)

    def _task_that_fits(self, now_ns: int, player: "Player | None") -> Task | None:
        """The earliest task that would end before the player's next write, or is overdue."""
        gap_ns = (player.due_ns if player else NEVER) - now_ns
        overdue_ns = now_ns - (_LAST_RESORT_NS if player and player.urgent else _PATIENCE_NS)
        ready = [
            task
            for task in self.tasks
            if task.due_ns <= overdue_ns or (task.due_ns <= now_ns and task.cost_ns <= gap_ns)
        ]
        return min(ready, key=_due_ns, default=None)

    def _run_task(self, task: Task) -> None:
        began_ns = self._clock.now_ns()
        task.due_ns = NEVER
        task.run()
        # The estimate rises quickly and falls slowly, since one that is too low delays a write.
        cost_ns = min(self._clock.now_ns() - began_ns, _HIGHEST_COST_NS)
        task.cost_ns += (cost_ns - task.cost_ns) // (2 if cost_ns > task.cost_ns else 8)

    def _watched_fd(self) -> int | None:
        """The socket, unless a message is already waiting to be read."""
        return self.fd if self.reader.due_ns == NEVER else None

    def _sleep(self, wake_ns: int) -> bool:
        """True if a message came first."""
        fd = self._watched_fd()
        if fd is None and wake_ns <= self._clock.now_ns():
            return False
        if self._clock.sleep_until(wake_ns, fd):
            self._note_message()
            return True
        self._poll_by_ns = self._clock.now_ns() + _POLL_EVERY_NS
        return False

    def _note_message(self) -> None:
        self.reader.due_ns = self._clock.now_ns()
        self._poll_by_ns = self.reader.due_ns + _POLL_EVERY_NS


def _next_to_play(players: Sequence["Player"], now_ns: int) -> "Player":
    """The player that is due first, unless it can wait and would hold up an urgent write."""
    first = min(players, key=_due_ns)
    if first.urgent or len(players) == 1:
        return first
    start_ns = max(first.due_ns, now_ns)
    urgent = min([player for player in players if player.urgent], key=_due_ns, default=first)
    in_the_way = urgent.due_ns < start_ns + first.write_cost_ns()
    can_wait = start_ns < first.due_ns + _PATIENCE_NS
    return urgent if in_the_way and can_wait else first
