"""The entry point, which spares a short run what Python does for long ones."""

import gc
import os
from typing import NoReturn


def main() -> NoReturn:
    # Collecting during the imports and tidying up at the end take a fifth of `ledctl set`.
    gc.set_threshold(100_000)
    from ledctl import cli

    os._exit(cli.main())


if __name__ == "__main__":
    main()
