"""The loop of a timing process: PWM edges on time, and everything else in the gaps."""

from collections.abc import Callable
from operator import attrgetter

from ledd.ports.base import Clock
from ledd.ports.faults import ChipFault
from ledd.protocol.times import MS, NEVER
from ledd.timing.pwm import Pwm

_PATIENCE_NS = 8 * MS  # after which a task that finds no gap may delay the start of a period
_LAST_RESORT_NS = 40 * MS  # and after which it may delay any edge
_LONGEST_LEAD_NS = 100_000
_LEAD_STEP_NS = 250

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
        self.pwms: dict[Pwm, Callable[[ChipFault], None]] = {}  # each with whom to tell
        self.tasks: list[Task] = []
        self._clock = clock
        self._reader = Task(lambda: None)
        self._fd: int | None = None
        self._lead_ns = 0
        self._listen_by_ns = 0

    def watch(self, fd: int, reader: Task) -> None:
        self._fd, self._reader = fd, reader
        self.tasks.append(reader)

    def run(self, until_ns: int = NEVER) -> None:
        while self._clock.now_ns() < until_ns:
            first = min(self.tasks, key=_due, default=self._reader)
            if task := self._make_edges(first, until_ns):
                began_ns = self._clock.now_ns()
                task.due_ns = NEVER
                task.run()
                # Quick to rise and slow to fall, as a low guess costs an edge.
                cost_ns = self._clock.now_ns() - began_ns
                task.cost_ns += (min(cost_ns, 2 * MS) - task.cost_ns) // (
                    2 if cost_ns > task.cost_ns else 8
                )

    def _make_edges(self, task: Task, until_ns: int) -> Task | None:
        """Make edges until a task may run, and return that; None to look at the tasks again."""
        now_ns = self._clock.now_ns
        pwms = [pwm for pwm in self.pwms if pwm.running]
        fd = self._fd if self._reader.due_ns == NEVER else None
        if not pwms:
            if self._sleep(min(task.due_ns, until_ns), fd):
                return None
            return task if task.due_ns <= now_ns() < until_ns else None

        while True:
            pwm = pwms[0] if len(pwms) == 1 else min(pwms, key=_due)
            edge_ns, time_ns = pwm.due_ns, now_ns()
            wake_ns = edge_ns - self._lead_ns if pwm.exact else edge_ns
            if time_ns >= until_ns:
                return None
            if task.due_ns <= time_ns:
                if ready := self._fitting(time_ns, wake_ns - time_ns, pwm.exact):
                    return ready
            elif task.due_ns < wake_ns:
                wake_ns = task.due_ns
            if until_ns < wake_ns:
                wake_ns = until_ns

            if self._sleep(wake_ns, fd):
                return None
            if wake_ns > time_ns:
                if wake_ns in (task.due_ns, until_ns):
                    continue
                if pwm.exact:
                    self._learn_lead(now_ns() > edge_ns)
            if pwm.exact:
                self._clock.spin_until(edge_ns)
            try:
                pwm.edge()
            except ChipFault as fault:
                self.pwms[pwm](fault)
            if pwm.due_ns == NEVER:
                return None

    def _sleep(self, wake_ns: int, fd: int | None) -> bool:
        """Sleep if there is time; True if a message came. Even with none, listen now and then."""
        time_ns = self._clock.now_ns()
        if wake_ns <= time_ns < self._listen_by_ns:
            return False
        self._listen_by_ns = max(wake_ns, time_ns) + _PATIENCE_NS
        if interrupted := self._clock.sleep_until(wake_ns, fd):
            self._reader.due_ns = self._clock.now_ns()
            self._listen_by_ns = self._reader.due_ns + _PATIENCE_NS
        return interrupted

    def _fitting(self, time_ns: int, gap_ns: int, exact: bool) -> Task | None:
        overdue_ns = time_ns - (_LAST_RESORT_NS if exact else _PATIENCE_NS)
        ready = [
            task
            for task in self.tasks
            if task.due_ns <= overdue_ns or (task.due_ns <= time_ns and task.cost_ns <= gap_ns)
        ]
        return min(ready, key=_due, default=None)

    def _learn_lead(self, woke_late: bool) -> None:
        """Wake early by what covers nine wake-ups in ten, and spin for the rest."""
        lead_ns = self._lead_ns + (9 * _LEAD_STEP_NS if woke_late else -_LEAD_STEP_NS)
        self._lead_ns = max(0, min(_LONGEST_LEAD_NS, lead_ns))
