"""The entry point of the ledctl command."""

import gc
import os


def main() -> None:
    # Garbage collection during the imports, and Python's clean-up at exit, would take a fifth of
    # the run time of `ledctl set`. So the first is put off, and the second is skipped.
    gc.set_threshold(100_000)
    from ledctl.commands import cli

    os._exit(cli.main())


if __name__ == "__main__":
    main()
