"""The TypeScript and Go clients, installed as their users do, against the Python command."""

import csv
import os
import shutil
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import pytest

from benchmarks.harness.processes import Servers, clean_environment
from tests.files.editing import contents

CHECKOUT = Path(__file__).parents[2]
CLIENTS = CHECKOUT / "clients"
DEBIAN_GO = Path("/usr/share/gocode/src")
GO_LIBRARIES = (
    "github.com/golang/protobuf",
    "golang.org/x/net",
    "golang.org/x/sys",
    "golang.org/x/text",
    "google.golang.org/genproto",
    "google.golang.org/grpc",
    "google.golang.org/protobuf",
)
EXAMPLE = files("lasrepair.cli") / "example_data"
TOKEN = "a-token-for-this-test"
needs_go = pytest.mark.skipif(
    not (shutil.which("go") and (DEBIAN_GO / "google.golang.org/grpc").exists()),
    reason="needs the Debian packages that clients/go/Makefile lists",
)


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


def install_typescript(folder):
    """Installs an unbuilt copy in a new project. Returns the command of the example."""
    # That command also fills npm's cache, so that this needs no network.
    if not (CLIENTS / "typescript/node_modules").exists():
        pytest.skip("needs `npm ci` in clients/typescript")
    built = shutil.ignore_patterns("node_modules", "dist", "generated")
    for part in "protos", "clients/typescript":
        shutil.copytree(CHECKOUT / part, folder / "clone" / part, ignore=built)
    project = folder / "project"
    project.mkdir()
    (project / "package.json").write_text("{}")
    cached = os.environ | {"npm_config_prefer_offline": "true", "npm_config_audit": "false"}
    install = ["npm", "install", "../clone/clients/typescript"]
    subprocess.run(install, cwd=project, env=cached, check=True)
    program = 'import { LasRepair, JobState } from "lasrepair";'
    subprocess.run(["node", "--input-type=module", "--eval", program], cwd=project, check=True)
    return ["node", project / "node_modules/lasrepair/dist/example.js"]


def install_go(folder):
    """Builds the example as a module of its own. Debian's sources stand in for a module proxy."""
    project = shutil.copytree(CLIENTS / "go/example", folder / "project")
    offline = os.environ | {"GOPROXY": "off", "GOFLAGS": "-mod=mod", "GO111MODULE": "on"}

    def go(*arguments):
        subprocess.run(["go", *arguments], cwd=project, env=offline, check=True)

    go("mod", "init", "example.com/project")
    go("mod", "edit", "-require=lasrepair@v0.0.0", f"-replace=lasrepair={CLIENTS / 'go'}")
    for library in GO_LIBRARIES:
        copy = shutil.copytree(DEBIAN_GO / library, folder / "libraries" / library)
        # Their own go.mod files name further modules, which only their tests import.
        (copy / "go.mod").write_text(f"module {library}\ngo 1.19\n")
        go("mod", "edit", f"-replace={library}={copy}")
    go("build", "-trimpath", "-o", "example")
    return [project / "example"]


@needs_go
def test_the_go_example_builds_from_debian_packages_alone(tmp_path):
    subprocess.run(["make", "-s", "-C", CLIENTS / "go", f"BUILD={tmp_path}"], check=True)
    assert "usage" in subprocess.run([tmp_path / "example"], capture_output=True, text=True).stderr


def write_csv(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return path


@pytest.mark.parametrize("install", [install_typescript, pytest.param(install_go, marks=needs_go)])
def test_a_client_submits_watches_and_gets_the_same_repairs_as_python(install, server, tmp_path):
    example = install(tmp_path)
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
