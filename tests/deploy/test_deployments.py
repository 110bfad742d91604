"""Runs what deploy/ declares as local processes. Only paths and addresses are translated."""

import os
import re
import shutil
import socket
import subprocess
import sys
import tomllib
from importlib.resources import files
from pathlib import Path

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from tests.client.files.editing import contents
from tests.harness.processes import clean_environment

pytest.importorskip("yaml", reason="needs the integration extra")
from tests.deploy import declared

EXAMPLE = files("lasrepair.cli") / "example_data"
# Where this environment's `lasrepair` and `python` are.
SEARCH_PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
needs_kubectl = pytest.mark.skipif(not shutil.which("kubectl"), reason="needs kubectl")


class Replica:
    def __init__(self, container, folder, secrets, peers):
        self.container, self._folder, self._secrets = container, folder, secrets
        self._ports, self._peers = {}, peers
        translated = {name: self._local(value) for name, value in container.environment.items()}
        self.environment = clean_environment(PATH=SEARCH_PATH, **translated)
        self.process = subprocess.Popen(
            container.command, env=self.environment, stdout=subprocess.PIPE, text=True
        )

    def address(self, port=None):
        return f"127.0.0.1:{self._ports[port or self.container.port]}"

    def _local(self, value):
        if listening := re.fullmatch(r"0\.0\.0\.0:(\d+)", value):
            with socket.create_server(("127.0.0.1", 0)) as free:
                self._ports[int(listening[1])] = free.getsockname()[1]
            return self.address(int(listening[1]))
        if re.fullmatch(r"[\w.-]+:\d+", value):
            return ",".join(replica.address() for replica in self._peers[value])
        if value in self.container.secrets:
            return str(self._secrets / self.container.secrets[value])
        for mount, volume in self.container.volumes.items():
            if Path(value).is_relative_to(mount):
                local = self._folder / (volume or f"scratch-{id(self)}")
                local.mkdir(exist_ok=True)
                return str(local / Path(value).relative_to(mount))
        if value.startswith("/"):
            # All else is read-only in the container, so here it is a path that cannot be made.
            return f"{os.devnull}{value}"
        return value

    def stop(self):
        self.process.kill()
        self.process.communicate()


@pytest.fixture(scope="module")
def secrets(tmp_path_factory):
    if not shutil.which("openssl"):
        pytest.skip("needs the openssl command")
    folder = tmp_path_factory.mktemp("deploy") / "secrets"
    subprocess.run([declared.DEPLOY / "make-secrets.sh", folder], check=True)
    return folder


def is_serving(channel):
    reply = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(), timeout=60)
    return reply.status == health_pb2.HealthCheckResponse.SERVING


def check_reachable(replica, secrets):
    """Its probes answer without TLS, and its certificate is good for the name that others use."""
    for port in set(replica.container.probe_ports):
        with grpc.insecure_channel(replica.address(port)) as channel:
            assert is_serving(channel)
    trust = grpc.ssl_channel_credentials((secrets / "ca.crt").read_bytes())
    name = ("grpc.ssl_target_name_override", replica.container.address.partition(":")[0])
    with grpc.secure_channel(replica.address(), trust, [name]) as channel:
        assert is_serving(channel)


@pytest.mark.parametrize(
    "variant", ["compose", *(pytest.param(name, marks=needs_kubectl) for name in ("base", "gpu"))]
)
def test_the_declared_services_start_and_repair_a_table(variant, secrets, tmp_path, cleanup):
    containers = declared.compose() if variant == "compose" else declared.kubernetes(variant)
    peers, replicas = {}, []
    for name in ("instructor", "corrector", "coordinator"):
        for _ in range(containers[name].replicas):
            replicas.append(Replica(containers[name], tmp_path, secrets, peers))
            cleanup.callback(replicas[-1].stop)
            peers.setdefault(containers[name].address, []).append(replicas[-1])
    for replica in replicas:
        assert replica.process.stdout.readline().startswith("listening on")
        check_reachable(replica, secrets)
    coordinator = replicas[-1]
    healthcheck = [sys.executable, declared.DEPLOY / "healthcheck.py"]
    assert subprocess.run(healthcheck, env=coordinator.environment).returncode == 0

    command = ["lasrepair", "repair", EXAMPLE / "shipments.csv", "--errors", EXAMPLE / "errors.csv"]
    command += ["-o", tmp_path / "out.csv", "--server", coordinator.address()]
    user = clean_environment(PATH=SEARCH_PATH, LASREPAIR_CA=str(secrets / "ca.crt"))
    refused = subprocess.run(command, env=user, capture_output=True, text=True)
    assert refused.returncode and "token" in refused.stderr
    token = (secrets / "user.token").read_text().strip()
    subprocess.run(command, env=user | {"LASREPAIR_TOKEN": token}, check=True)
    clean = set(contents(EXAMPLE / "clean.csv"))
    wrong_before = set(contents(EXAMPLE / "shipments.csv")) - clean
    assert len(set(contents(tmp_path / "out.csv")) - clean) < len(wrong_before) / 2

    coordinator.process.terminate()
    assert coordinator.process.wait(60) == 0
    assert subprocess.run(healthcheck, env=coordinator.environment).returncode == 1


def test_the_images_install_this_package_and_do_not_run_as_root():
    project = tomllib.loads((declared.DEPLOY.parent / "pyproject.toml").read_text())
    sources = project["tool"]["hatch"]["build"]["targets"]["wheel"]["only-include"]
    context = (declared.DEPLOY / "Dockerfile.dockerignore").read_text().split()
    assert {f"!{source}" for source in sources} <= set(context)
    for image in declared.images().values():
        extras = re.search(r"/source\[(.*)\]", image["RUN"])[1].split(",")
        assert set(extras) <= set(project["project"]["optional-dependencies"])
        assert int(image["USER"]) > 0


@needs_kubectl
@pytest.mark.parametrize("variant", ["base", "gpu"])
def test_correctors_are_found_one_by_one_and_every_pod_has_limits(variant):
    objects = declared.manifests(variant)
    assert objects["Service", "corrector"]["spec"]["clusterIP"] == "None"
    for name in ("instructor", "coordinator", "corrector"):
        (container,) = objects["Deployment", name]["spec"]["template"]["spec"]["containers"]
        assert {"cpu", "memory"} <= set(container["resources"]["limits"])
    assert ("nvidia.com/gpu" in container["resources"]["limits"]) == (variant == "gpu")
