"""The example in docs/api.md, run as it is written."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.harness.processes import clean_environment

CHECKOUT = Path(__file__).parents[2]


def test_the_example_repairs_a_cell_from_the_protos_alone(shared_server, tmp_path):
    pytest.importorskip("grpc_tools", reason="needs the integration extra")
    page = (CHECKOUT / "docs/api.md").read_text(encoding="utf-8")
    example = page.partition("## An example")[2].partition("\n## ")[0]
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", example, re.DOTALL))
    shutil.copytree(CHECKOUT / "protos", tmp_path / "protos", ignore=shutil.ignore_patterns("*.py"))
    (tmp_path / "repair.py").write_text(blocks["python"])
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    here = {"cwd": tmp_path, "env": clean_environment(PATH=path)}

    subprocess.run(blocks["sh"], shell=True, check=True, **here)
    # A regular package hides the installed one, so only the new stubs can be imported.
    (tmp_path / "lasrepair/__init__.py").touch()
    printed = subprocess.check_output(
        [sys.executable, "repair.py", shared_server], text=True, **here
    )
    assert printed == blocks["text"]
