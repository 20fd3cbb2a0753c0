"""Puts the manual pages' text into a wheel, so that installing one needs no lowdown."""

import runpy
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class ManualsHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            return
        roff = runpy.run_path(f"{self.root}/daemon/ledd/commands/install/roff.py")
        self._folder = TemporaryDirectory()
        for name in roff["DOCS"]:
            text = roff["convert"](Path(self.root, f"docs/{name}.md"))
            Path(self._folder.name, f"{name}.roff").write_text(text, "utf-8")
        build_data["force_include"][self._folder.name] = "ledd/data/man"
