"""Write the committed Python and Go stubs. With `--check`, fail if they are stale."""

import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

PROTOS = Path(__file__).resolve().parent
CHECKOUT = PROTOS.parent
STUBS = ("protos/lasrepair/v1/*_pb2*.py*", "clients/go/lasrepairv1/*.pb.go")
# Python stubs refuse a runtime older than their generator, so this one matches the floors of grpcio
# and protobuf. It runs in an environment of its own, where it holds no other package back.
GENERATOR = "grpcio-tools>=1.76,<1.77"


def protoc(files: list[Path], *options: str) -> None:
    isolated = [sys.executable, "-m", "uv", "tool", "run", "--quiet", "--python", sys.executable]
    command = [*isolated, "--from", GENERATOR, "python", "-m", "grpc_tools.protoc"]
    subprocess.run([*command, f"--proto_path={PROTOS}", *options, *files], check=True)


def write_python(protos: list[Path], output: Path) -> None:
    plugins = Path(sysconfig.get_path("scripts"))
    with_services = [proto for proto in protos if "\nservice " in proto.read_text()]
    for files, code, types in (
        (protos, "python", "mypy"),
        (with_services, "grpc_python", "mypy_grpc"),
    ):
        plugin = f"protoc-gen-{types}"
        outputs = f"--{code}_out={output}", f"--{types}_out=quiet:{output}"
        protoc(files, f"--plugin={plugin}={plugins / plugin}", *outputs)


def write_go(protos: list[Path], output: Path) -> None:
    if not (shutil.which("protoc-gen-go") and shutil.which("protoc-gen-go-grpc")):
        sys.exit("the Go stubs need Debian 12's packages protoc-gen-go and protoc-gen-go-grpc")
    protoc(protos, *(f"--{kind}_out=module=lasrepair:{output}" for kind in ("go", "go-grpc")))


def generate(checkout: Path) -> None:
    protos = sorted(PROTOS.glob("lasrepair/v1/*.proto"))
    for write, folder in (write_python, "protos"), (write_go, "clients/go"):
        (checkout / folder).mkdir(parents=True, exist_ok=True)
        write(protos, checkout / folder)


def contents(checkout: Path) -> dict[str, str]:
    return {path.name: path.read_text() for stubs in STUBS for path in checkout.glob(stubs)}


def main() -> None:
    if sys.argv[1:] != ["--check"]:
        generate(CHECKOUT)
        return
    with tempfile.TemporaryDirectory() as folder:
        generate(Path(folder))
        fresh, committed = contents(Path(folder)), contents(CHECKOUT)
    if stale := sorted(n for n in fresh | committed if fresh.get(n) != committed.get(n)):
        sys.exit(f"stale stubs: {', '.join(stale)}; run `python protos/generate.py`")


if __name__ == "__main__":
    main()
