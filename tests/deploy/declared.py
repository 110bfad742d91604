"""What the Dockerfile, the Compose file and the manifests declare, as plain containers."""

import json
import shlex
import subprocess
from dataclasses import dataclass, field
from pathlib import Path

import yaml

DEPLOY = Path(__file__).parents[2] / "deploy"


@dataclass
class Container:
    command: list[str]
    environment: dict[str, str]
    # The HOST:PORT by which others reach it, and the port in the container that this leads to.
    address: str
    port: int
    replicas: int
    # Path in the container -> a secret's file name, or a volume's name (None for scratch space).
    secrets: dict[str, str]
    volumes: dict[str, str | None]
    probe_ports: list[int] = field(default_factory=list)


def images():
    """Each target's last instruction of every kind, with ENV gathered into a dictionary."""
    stages = {}
    for line in (DEPLOY / "Dockerfile").read_text().splitlines():
        instruction, _, rest = line.partition(" ")
        if instruction == "FROM":
            parent, _, name = rest.split()
            stage = stages[name] = {"ENV": {}} | stages.get(parent, {})
        elif instruction == "ENV":
            stage["ENV"] = stage["ENV"] | dict(pair.split("=", 1) for pair in shlex.split(rest))
        elif instruction.isupper():
            stage[instruction] = json.loads(rest) if rest.startswith("[") else rest
    return {name: stage for name, stage in stages.items() if "CMD" in stage}


def compose():
    declared = yaml.safe_load((DEPLOY / "compose.yaml").read_text())
    containers = {}
    for name, service in declared["services"].items():
        image = images()[service["build"]["target"]]
        port = int(service.get("ports", image["EXPOSE"].split())[0].split(":")[-1])
        mounts = [volume.rpartition(":") for volume in service["volumes"]]
        files = {key: Path(declared["secrets"][key]["file"]).name for key in service["secrets"]}
        containers[name] = Container(
            service.get("entrypoint", image["ENTRYPOINT"]) + service.get("command", image["CMD"]),
            image["ENV"] | {key: value for key, value in service["environment"].items() if value},
            f"{name}:{port}",
            port,
            service["deploy"].get("replicas", 1),
            {f"/run/secrets/{key}": file for key, file in files.items()},
            {path: volume or None for volume, _, path in mounts},
        )
    return containers


def manifests(variant):
    rendered = subprocess.check_output(["kubectl", "kustomize", DEPLOY / "kubernetes" / variant])
    return {(each["kind"], each["metadata"]["name"]): each for each in yaml.safe_load_all(rendered)}


def kubernetes(variant, secret_variables):
    """`secret_variables` has the keys and values of each secret other than make-secrets.sh's."""
    objects = manifests(variant)
    names = [name for kind, name in objects if kind == "Deployment"]
    return {name: _pod(objects, name, secret_variables) for name in names}


def _variables(container, secret_variables):
    variables = {}
    for source in container.get("envFrom", []):
        variables |= secret_variables[source["secretRef"]["name"]]
    for entry in container["env"]:
        if "value" in entry:
            variables[entry["name"]] = entry["value"]
        elif not (source := entry["valueFrom"]["secretKeyRef"]).get("optional"):
            variables[entry["name"]] = secret_variables[source["name"]][source["key"]]
    return variables


def _pod(objects, name, secret_variables):
    deployment, service = objects["Deployment", name]["spec"], objects["Service", name]["spec"]
    assert service["selector"].items() <= deployment["template"]["metadata"]["labels"].items()
    pod, (exposed,) = deployment["template"]["spec"], service["ports"]
    (container,) = pod["containers"]
    image = images()[container["image"].removeprefix("lasrepair/").partition(":")[0]]
    sources = {volume["name"]: volume for volume in pod["volumes"]}
    secrets, volumes = {}, {}
    for mount in container["volumeMounts"]:
        path, source = mount["mountPath"], sources[mount["name"]]
        if "secret" in source:
            secrets |= {f"{path}/{item['path']}": item["key"] for item in source["secret"]["items"]}
        else:
            volumes[path] = source.get("persistentVolumeClaim", {}).get("claimName")
            assert not volumes[path] or ("PersistentVolumeClaim", volumes[path]) in objects
    ports = {port["name"]: port["containerPort"] for port in container["ports"]}
    scaler = objects.get(("HorizontalPodAutoscaler", name))
    return Container(
        container.get("command", image["ENTRYPOINT"]) + container.get("args", image["CMD"]),
        image["ENV"] | _variables(container, secret_variables),
        f"{name}:{exposed['port']}",
        ports[exposed["targetPort"]],
        scaler["spec"]["minReplicas"] if scaler else deployment.get("replicas", 1),
        secrets,
        volumes,
        [
            container[f"{kind}Probe"]["grpc"]["port"]
            for kind in ("startup", "readiness", "liveness")
        ],
    )
