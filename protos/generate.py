"""Write the typed Python stubs beside the protos. With `--check`, fail if they are stale."""

import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

ROOT = Path(__file__).parent
STUBS = "lasrepair/v1/*_pb2*.py*"


def generate(output: Path) -> None:
    plugins = Path(sysconfig.get_path("scripts"))
    protos = sorted(ROOT.glob("lasrepair/v1/*.proto"))
    with_services = [proto for proto in protos if "\nservice " in proto.read_text()]
    protoc = [sys.executable, "-m", "grpc_tools.protoc", f"--proto_path={ROOT}"]
    for files, kinds in (protos, ("python", "mypy")), (with_services, ("grpc_python", "mypy_grpc")):
        plugin = f"protoc-gen-{kinds[1]}"
        outputs = [f"--{kinds[0]}_out={output}", f"--{kinds[1]}_out=quiet:{output}"]
        options = [f"--plugin={plugin}={plugins / plugin}", *outputs]
        subprocess.run([*protoc, *options, *map(str, files)], check=True)


def contents(folder: Path) -> dict[str, str]:
    return {path.name: path.read_text() for path in folder.glob(STUBS)}


def main() -> None:
    if sys.argv[1:] != ["--check"]:
        generate(ROOT)
        return
    with tempfile.TemporaryDirectory() as folder:
        generate(Path(folder))
        fresh, committed = contents(Path(folder)), contents(ROOT)
    if stale := sorted(n for n in fresh | committed if fresh.get(n) != committed.get(n)):
        sys.exit(f"stale stubs: {', '.join(stale)}; run `python protos/generate.py`")


if __name__ == "__main__":
    main()
