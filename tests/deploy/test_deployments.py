"""Runs what deploy/ declares as local processes. Paths, addresses and devices are translated."""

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

from benchmarks.harness.processes import clean_environment
from tests.files.editing import contents

pytest.importorskip("yaml", reason="needs the integration extra")
from tests.deploy import declared

EXAMPLE = files("lasrepair.cli") / "example_data"
# Where this environment's `lasrepair` and `python` are.
SEARCH_PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
VARIANTS = ("base", "s3", "gpu", "gpu-s3")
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
        if value == "cuda":
            return "cpu"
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


@pytest.fixture
def bucket(cleanup, monkeypatch):
    """A bucket on moto's server, on loopback, and the secret `lasrepair-s3` that leads to it."""
    s3fs = pytest.importorskip("s3fs", reason="needs the s3 extra")
    moto = pytest.importorskip("moto.server", reason="needs the integration extra")
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    for name in "AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE":
        monkeypatch.setenv(name, os.devnull)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    server = moto.ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    cleanup.callback(server.stop)
    url = "http://{}:{}".format(*server.get_host_and_port())
    store = s3fs.S3FileSystem(endpoint_url=url, key="test", secret="test", use_listings_cache=False)
    store.mkdir("deployed")
    return store, {
        "LASREPAIR_STORE": "s3://deployed/models",
        "AWS_ENDPOINT_URL": url,
        "AWS_ACCESS_KEY_ID": "test",
        "AWS_SECRET_ACCESS_KEY": "test",
        "AWS_DEFAULT_REGION": "us-east-1",
    }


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
    "variant",
    ["compose", *(pytest.param(name, marks=needs_kubectl) for name in ("base", "s3", "gpu"))],
)
def test_the_declared_services_start_and_repair_a_table(
    variant, secrets, tmp_path, cleanup, request
):
    store, variables = request.getfixturevalue("bucket") if variant == "s3" else (None, {})
    if variant == "compose":
        containers = declared.compose()
    else:
        containers = declared.kubernetes(variant, {"lasrepair-s3": variables})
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
    user["LASREPAIR_TOKEN"] = token
    subprocess.run(command, env=user, check=True)
    clean = set(contents(EXAMPLE / "clean.csv"))
    wrong_before = set(contents(EXAMPLE / "shipments.csv")) - clean
    assert len(set(contents(tmp_path / "out.csv")) - clean) < len(wrong_before) / 2
    if store:
        fit = ["lasrepair", "fit", EXAMPLE / "shipments.csv", "--errors", EXAMPLE / "errors.csv"]
        subprocess.run(
            [*fit, "--name", "kept", "--server", coordinator.address()], env=user, check=True
        )
        assert store.find("deployed/models")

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
@pytest.mark.parametrize("variant", VARIANTS)
def test_correctors_are_found_one_by_one_and_every_pod_has_limits(variant):
    objects = declared.manifests(variant)
    assert objects["Service", "corrector"]["spec"]["clusterIP"] == "None"
    for name in ("instructor", "coordinator", "corrector"):
        (container,) = objects["Deployment", name]["spec"]["template"]["spec"]["containers"]
        assert {"cpu", "memory"} <= set(container["resources"]["limits"])
    assert ("nvidia.com/gpu" in container["resources"]["limits"]) == ("gpu" in variant)


@needs_kubectl
@pytest.mark.parametrize("variant", VARIANTS)
def test_no_two_pods_share_a_volume_so_any_storage_class_will_do(variant):
    objects = declared.manifests(variant)
    mounted = set()
    for name in ("instructor", "coordinator", "corrector"):
        deployment = objects["Deployment", name]["spec"]
        for volume in deployment["template"]["spec"]["volumes"]:
            if claim := volume.get("persistentVolumeClaim", {}).get("claimName"):
                mounted.add(claim)
                modes = objects["PersistentVolumeClaim", claim]["spec"]["accessModes"]
                assert modes == ["ReadWriteOnce"]
                assert (deployment["replicas"], deployment["strategy"]) == (1, {"type": "Recreate"})
                assert ("HorizontalPodAutoscaler", name) not in objects
    assert mounted == {name for kind, name in objects if kind == "PersistentVolumeClaim"}
    assert ("models" in mounted) == ("s3" not in variant)
    assert (("HorizontalPodAutoscaler", "corrector") in objects) == ("s3" in variant)


def test_the_cuda_image_finds_gkes_driver_and_needs_no_compiler():
    variables = declared.images()["corrector-cuda"]["ENV"]
    assert "/usr/local/nvidia/lib64" in variables["LD_LIBRARY_PATH"].split(":")
    assert variables["TORCH_DISABLE_NATIVE_JIT"] == "1"
