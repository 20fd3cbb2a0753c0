"""Turns a page of docs/ into the body of a manual page.

A wheel's build runs this file by its path, so it imports nothing of ledd's.
"""

import subprocess
from itertools import groupby
from pathlib import Path

DOCS = ("config", "ledctl", "requests", "rules")


def convert(doc: Path) -> str:
    """The page's title is left out, and its headings become subsections."""
    _title, *lines = doc.read_text("utf-8").splitlines()
    lines = [line for line in lines if not line.startswith("![")]
    markdown = []
    for is_table, group in groupby(lines, key=lambda line: line.startswith("|")):
        block = list(group)
        markdown += _as_definitions(block) if is_table else block
    command = ["lowdown", "-Tman", "--nroff-nolinks", "--out-no-smarty"]
    try:
        return subprocess.check_output(command, input="\n".join(markdown), encoding="utf-8")
    except FileNotFoundError:
        raise OSError("the manual pages are made with lowdown; install it first") from None


def _as_definitions(table: list[str]) -> list[str]:
    """In 80 columns, a table of sentences would have two words to a line."""
    columns, _, *rows = ([cell.strip() for cell in line[1:-1].split("|")] for line in table)
    definitions = []
    for first, *middle, last in rows:
        notes = [
            f"({name}: {cell})" for name, cell in zip(columns[1:], middle, strict=False) if cell
        ]
        definitions.append(f"{' '.join([first, *notes])}\n: {last}\n")
    return definitions
