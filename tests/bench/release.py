"""Release 0.1.0 as a peer, from the repository's history."""

import subprocess
from pathlib import Path

from support.boards import ROOT

COMMIT = "6670130"


def released(bench):
    """The environment in which a rig's programs are those of the release."""
    tree = Path(bench.built, "release")
    if not tree.exists():
        tree.mkdir()
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", COMMIT])
        subprocess.run(["tar", "-x", "-C", tree], input=archive, check=True)
    return {"PYTHONPATH": f"{tree}/daemon:{tree}/dbus"}
