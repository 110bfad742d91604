"""The TypeScript and Go clients, built from the protos, against the Python command."""

import csv
import shutil
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import pytest

from tests.client.files.editing import contents
from tests.harness.processes import Servers, clean_environment

CLIENTS = Path(__file__).parents[2] / "clients"
EXAMPLE = files("lasrepair.cli") / "example_data"
TOKEN = "a-token-for-this-test"


@pytest.fixture(scope="module")
def server(tmp_path_factory, authority):
    """The address of a server with TLS and tokens, and an environment in which to call it."""
    folder = tmp_path_factory.mktemp("server")
    (folder / "tokens").write_text(f"tester:{TOKEN}\n")
    cert, key = authority.issue("server")
    with Servers(folder) as servers:
        flags = "--tls-cert", cert, "--tls-key", key, "--tokens-file", folder / "tokens"
        environment = clean_environment(LASREPAIR_TOKEN=TOKEN, LASREPAIR_CA=str(authority.ca))
        yield servers.start("all", *flags).address, environment


def build(language, folder):
    """Returns the command of the language's example."""
    source = CLIENTS / language
    if language == "go":
        if not (shutil.which("go") and Path("/usr/share/gocode/src/google.golang.org").exists()):
            pytest.skip("needs the Debian packages that clients/go/Makefile lists")
        subprocess.run(["make", "-s", "-C", source, f"BUILD={folder}"], check=True)
        return [folder / "example"]
    if not (source / "node_modules").exists():
        pytest.skip("needs `npm ci` in clients/typescript")
    subprocess.run(["npm", "run", "--silent", "build"], cwd=source, check=True)
    return ["node", source / "dist" / "example.js"]


def write_csv(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return path


# One test for each language, so that no two workers build the same client at once.
@pytest.mark.parametrize("language", ["typescript", "go"])
def test_a_client_submits_watches_and_gets_the_same_repairs_as_python(language, server, tmp_path):
    example = build(language, tmp_path / "build")
    address, environment = server

    def run(*command, **overrides):
        variables = environment | overrides
        return subprocess.run(command, env=variables, capture_output=True, encoding="utf-8")

    # The added column makes the upload several messages long.
    header, *rows = contents(EXAMPLE / "shipments.csv")
    rows = [(*header, "terms"), *((*row, "é" * (1_500_000 // len(rows))) for row in rows)]
    table = write_csv(tmp_path / "table.csv", rows)
    errors = EXAMPLE / "errors.csv"
    python = [sys.executable, "-m", "lasrepair.cli", "repair", table, "--server", address]
    python += ["-o", tmp_path / "out.csv", "--changes", tmp_path / "changes.jsonl"]
    for listed in ([errors], []):
        assert run(*python, *(f"--errors={path}" for path in listed)).returncode == 0
        expected = [(*line[:4], line[5]) for line in contents(tmp_path / "changes.jsonl")[1:]]
        done = run(*example, address, table, *listed)
        assert "SUCCEEDED" in done.stderr
        assert list(map(tuple, csv.reader(done.stdout.splitlines()))) == expected
        assert sum(line[4] == "repaired" for line in expected) > 10

    refused = run(*example, address, table, LASREPAIR_TOKEN="not-the-right-token")
    assert (refused.returncode, "unauthenticated" in refused.stderr.lower()) == (1, True)
    outside = write_csv(tmp_path / "outside.csv", [("row", "column"), ("99999", "terms")])
    assert "names row 99999" in run(*example, address, table, outside).stderr
