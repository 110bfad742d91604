"""Adds lasrepair.v1 to this distribution from protos/, which lies outside its folder."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class AddStubs(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        # An sdist already has them, and an editable install reads them where they are.
        if not (root / "lasrepair/v1").exists() and version != "editable":
            build_data["force_include"][str(root / "../../protos/lasrepair")] = "lasrepair"
