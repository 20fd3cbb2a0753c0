"""Tables and JSON for the commands."""

from collections.abc import Sequence
from unicodedata import combining, east_asian_width

from ledctl.terminal import columns, plain, print_json, styled, wrap

__all__ = ["pad", "print_json", "print_table", "styled", "width"]

_NARROWEST_WRAP = 20


def width(text: str) -> int:
    return sum(0 if combining(c) else 2 if east_asian_width(c) in "WF" else 1 for c in text)


def pad(text: str, to_width: int) -> str:
    return text + " " * (to_width - width(text))


def print_table(rows: Sequence[Sequence[str]], header: Sequence[str] = ()) -> None:
    """Too wide a table has its last column wrapped or, failing that, a paragraph for each row."""
    cells = [[plain(cell) for cell in row] for row in ([header, *rows] if header else rows)]
    *widths, last = [max(map(width, column)) for column in zip(*cells, strict=True)]
    indent = sum(widths) + 2 * len(widths)
    if header and indent + min(last, _NARROWEST_WRAP) > columns():
        for row in cells[1:]:
            _print_record(row, cells[0])
        return
    for number, row in enumerate(cells):
        line = "  ".join([*map(pad, row, widths), wrap(row[-1], indent)]).rstrip()
        print(styled(line, "1") if header and not number else line)


def _print_record(row: Sequence[str], header: Sequence[str]) -> None:
    print(styled(wrap(row[0]), "1"))
    lines = [""]
    for name, cell in zip(header[1:], row[1:], strict=True):
        if cell != "-":
            fact = f"{name.lower()}: {cell}"
            if lines[-1] and width(f"  {lines[-1]}  {fact}") > columns():
                lines.append("")
            lines[-1] = f"{lines[-1]}  {fact}".lstrip()
    for line in lines:
        print(f"  {wrap(line, 2)}")
