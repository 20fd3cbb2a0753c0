"""The loop of a timing process: edges on time, and everything else in the gaps."""

from collections.abc import Callable, Sequence
from operator import attrgetter

from ledd.ports.base import Clock
from ledd.ports.faults import ChipFault
from ledd.times import MS, NEVER
from ledd.timing.player import Player

_PATIENCE_NS = 8 * MS  # after which a task that finds no gap may delay the start of a period
_LAST_RESORT_NS = 40 * MS  # and after which it may delay any edge
_LISTEN_EVERY_NS = MS  # while one task follows another

_due = attrgetter("due_ns")


class Task:
    """Work that can wait for a gap between edges. To run again it sets `due_ns` again."""

    __slots__ = ("cost_ns", "due_ns", "run")

    def __init__(self, run: Callable[[], None], cost_ns: int = 200_000) -> None:
        self.run = run
        self.cost_ns = cost_ns
        self.due_ns = NEVER


class Scheduler:
    def __init__(self, clock: Clock) -> None:
        self.pwms: dict[Player, Callable[[ChipFault], None]] = {}  # each with whom to tell
        self.tasks: list[Task] = []
        self._clock = clock
        self._reader = Task(lambda: None)
        self._fd: int | None = None
        self._listen_by_ns = 0

    def watch(self, fd: int, reader: Task) -> None:
        self._fd, self._reader = fd, reader
        self.tasks.append(reader)

    def run(self, until_ns: int = NEVER) -> None:
        while (time_ns := self._clock.now_ns()) < until_ns:
            task_ns = min(map(_due, self.tasks), default=NEVER)
            players = [player for player in self.pwms if player.due_ns != NEVER]
            player = self._next_of(players) if players else None
            edge_ns = player.due_ns if player else NEVER
            if task_ns <= time_ns and (task := self._fitting(time_ns, edge_ns, player)):
                if time_ns < self._listen_by_ns or not self._sleep(time_ns):
                    self._do(task)
            elif time_ns < task_ns < edge_ns - _PATIENCE_NS:
                # Nearer to an edge than that, a task waits for it and saves a wake-up.
                self._sleep(min(task_ns, until_ns))
            elif not self._sleep(min(edge_ns, until_ns)) and player and edge_ns < until_ns:
                self._make_edges(player, players, min(task_ns, until_ns))

    def _do(self, task: Task) -> None:
        began_ns = self._clock.now_ns()
        task.due_ns = NEVER
        task.run()
        # Quick to rise and slow to fall, as a low guess costs an edge.
        cost_ns = min(self._clock.now_ns() - began_ns, 2 * MS)
        task.cost_ns += (cost_ns - task.cost_ns) // (2 if cost_ns > task.cost_ns else 8)

    def _make_edges(self, player: Player, players: Sequence[Player], until_ns: int) -> None:
        """Make the edge that is due, and those that follow until something else needs a look."""
        sleep_until, fd, alone = self._clock.sleep_until, self._listening(), len(players) == 1
        while True:
            try:
                player.due_ns = next(player.edges)
            except ChipFault as fault:
                self.pwms[player](fault)
                return
            if player.interrupts:
                player.interrupts = False
                return
            if not alone:
                player = self._next_of(players)
            if player.due_ns >= until_ns:
                return
            if sleep_until(player.due_ns, fd):
                self._hear()
                return

    def _next_of(self, players: Sequence[Player]) -> Player:
        """The one that is due first, unless it can wait and would hold up the end of a pulse."""
        first = min(players, key=_due)
        if first.exact or len(players) == 1:
            return first
        time_ns = max(first.due_ns, self._clock.now_ns())
        ending = min([player for player in players if player.exact], key=_due, default=first)
        in_the_way = ending.due_ns < time_ns + first.cost_ns
        return ending if in_the_way and time_ns < first.due_ns + _PATIENCE_NS else first

    def _listening(self) -> int | None:
        return self._fd if self._reader.due_ns == NEVER else None

    def _sleep(self, wake_ns: int) -> bool:
        """True if a message came first."""
        fd = self._listening()
        if fd is None and wake_ns <= self._clock.now_ns():
            return False
        if interrupted := self._clock.sleep_until(wake_ns, fd):
            self._hear()
        else:
            self._listen_by_ns = self._clock.now_ns() + _LISTEN_EVERY_NS
        return interrupted

    def _hear(self) -> None:
        self._reader.due_ns = self._clock.now_ns()
        self._listen_by_ns = self._reader.due_ns + _LISTEN_EVERY_NS

    def _fitting(self, time_ns: int, edge_ns: int, player: Player | None) -> Task | None:
        overdue_ns = time_ns - (_LAST_RESORT_NS if player and player.exact else _PATIENCE_NS)
        ready = [
            task
            for task in self.tasks
            if task.due_ns <= overdue_ns or task.due_ns <= time_ns <= edge_ns - task.cost_ns
        ]
        return min(ready, key=_due, default=None)
