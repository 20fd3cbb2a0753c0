"""Keeps a long-running process's memory where it was after start-up."""

import gc

_USES_PER_COLLECTION = 200


class Heap:
    """Make one when start-up is over, and call `used` for each piece of work.

    Python seldom runs a full collection, and only that empties its free lists, which otherwise
    grow by megabytes. With the start-up's objects frozen, a full collection is quick.
    """

    def __init__(self) -> None:
        gc.collect()
        gc.freeze()
        gc.enable()
        self._uses = 0

    def used(self) -> None:
        self._uses += 1
        if self._uses % _USES_PER_COLLECTION == 0:
            gc.collect()
