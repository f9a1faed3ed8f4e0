"""Record the commit in wheels and source archives, which have no repository to ask."""

import runpy
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class RecordCommit(BuildHookInterface):
    """Adds ``gkpcore/commit.txt``, unless this is a source archive that has it."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """Write the file outside the source, and include it."""
        self._folder = tempfile.TemporaryDirectory()
        package = Path(self.root, "gkpcore")
        if version != "editable" and not (package / "commit.txt").exists():
            file = Path(self._folder.name, "commit.txt")
            file.write_text(runpy.run_path(str(package / "_version.py"))["describe"](), encoding="utf-8")
            build_data["force_include"][str(file)] = "gkpcore/commit.txt"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        """Delete the file again."""
        self._folder.cleanup()
