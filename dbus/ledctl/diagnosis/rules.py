"""Looks at ledd-rules: its files, and whether it runs. With no rules there is nothing to say."""

import subprocess
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

from ledd_common.findings import Finding


def examine(folder: Path, session: bool, *, running: bool) -> Iterator[Finding]:
    """`folder` is the one that has ledd.toml."""
    path = folder / "rules.toml"
    has_files = path.exists() or any(folder.glob("rules.d/*.toml"))
    if has_files and find_spec("ledd_rules"):  # the client may be installed apart from the service
        yield from _check_files(path, session)
    if running:
        yield Finding("ok", "rules", 'ledd-rules is running; "ledd-rules --explain" says more')
    elif has_files:
        cure = '"sudo systemctl enable --now ledd-rules"; see "journalctl -u ledd-rules"'
        if session:
            cure = f'start "ledd-rules --session --config {path}"'
        yield Finding("problem", "rules", "there are rules, but ledd-rules is not running", cure)


def _check_files(path: Path, session: bool) -> Iterator[Finding]:
    command = [sys.executable, "-P", "-m", "ledd_rules", "--check", f"--config={path}"]
    if session:
        command.append("--session")
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    for line in result.stderr.splitlines():
        yield Finding("problem", "rules", line)
    for line in result.stdout.splitlines():
        note = line.removeprefix("note: ")
        yield Finding("ok" if note == line else "warning", "rules", note)
