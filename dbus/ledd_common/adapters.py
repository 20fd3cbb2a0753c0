"""Finds I²C adapters by name, the same way for the service and for ledctl doctor."""

ADAPTERS = "/sys/class/i2c-dev"


def nodes_named(name: str, adapters: str = ADAPTERS) -> list[str]:
    from pathlib import Path  # late, because a timing process seldom needs it

    return sorted(
        f"/dev/{file.parent.name}"
        for file in Path(adapters).glob("*/name")
        if file.read_text(errors="replace").strip() == name
    )
