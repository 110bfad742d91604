"""A PostgreSQL cluster of the tests' own, on a Unix socket in a temporary folder."""

import os
import shutil
import subprocess
import tempfile
import uuid
from contextlib import contextmanager
from pathlib import Path

import pytest


@contextmanager
def cluster():
    """Yields a function that creates an empty database and returns its URL."""
    psycopg = pytest.importorskip("psycopg", reason="needs the postgres extra")
    found = [shutil.which("initdb"), *Path("/usr/lib/postgresql").glob("*/bin/initdb")]
    if not (initdb := next(filter(None, found), None)):
        pytest.skip("needs the postgresql system package")
    user = "nobody" if os.geteuid() == 0 else None  # PostgreSQL refuses to run as root.
    # Not subprocess's `user`, which makes it fork, and gRPC's fork handlers can abort the child.
    as_user = ["setpriv", "--reuid", user] if user else []

    with tempfile.TemporaryDirectory() as folder:

        def run(program, *arguments):
            command = [Path(initdb).resolve().with_name(program), "-D", "data", *arguments]
            subprocess.run(as_user + command, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        def create():
            name = f"test_{uuid.uuid4().hex}"
            with psycopg.connect(
                host=folder, user="tests", dbname="postgres", autocommit=True
            ) as db:
                db.execute(f"CREATE DATABASE {name}")
            return f"postgresql://tests@/{name}?host={folder}"

        if user:
            shutil.chown(folder, user)
        run(
            "initdb",
            "--username=tests",
            "--auth=trust",
            "--no-sync",
            "--encoding=UTF8",
            "--no-locale",
        )
        run("pg_ctl", "start", "-l", "log", "-o", f"-F -k {folder} -c listen_addresses=")
        try:
            yield create
        finally:
            run("pg_ctl", "stop", "--mode=immediate")
