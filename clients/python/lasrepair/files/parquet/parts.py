"""A table that is a folder of Parquet parts, as Spark, Hive and DuckDB write it."""

from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from lasrepair.errors import InputError
from lasrepair.files.parquet.chunks import MAGIC

SUCCESS_MARKER = "_SUCCESS"
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
# The parts of such a table are not all current, and its log would not know of a repair.
_LOGS = {"_delta_log": "Delta", ".hoodie": "Hudi", "metadata/*.metadata.json": "Iceberg"}


@dataclass(frozen=True)
class Folder:
    parts: tuple[str, ...]
    """Paths within the folder, with forward slashes, in the order of their rows."""
    has_marker: bool

    @property
    def is_partitioned(self) -> bool:
        return bool(partition(self.parts[0]))


def find_parts(path: Path) -> Folder:
    for pattern, kind in _LOGS.items():
        if any(path.glob(pattern)):
            raise InputError(f"it is a {kind} table; export it as Parquet, or repair it in Spark")
    if not (parts := parts_in(path)):
        raise InputError("it is a folder with no Parquet part in it; name a file")
    if len({tuple(partition(part)) for part in parts}) > 1:
        raise InputError("its parts are not all partitioned alike; name one of its folders")
    return Folder(parts, (path / SUCCESS_MARKER).exists())


def parts_in(path: Path) -> tuple[str, ...]:
    """As in Hadoop, a name that starts with _ or . is no data, unless it is a partition's."""
    files = (file.relative_to(path) for file in path.rglob("*") if file.is_file())
    data = (f for f in files if not any(n[0] in "_." and "=" not in n for n in f.parts))
    return tuple(sorted(file.as_posix() for file in data if _is_parquet(path / file)))


def partition(part: str) -> dict[str, str]:
    """The values that a path such as `year=2024/part-0.parquet` gives to all of its rows."""
    pairs = (folder.split("=", 1) for folder in part.split("/")[:-1] if "=" in folder)
    return {unquote(key): unquote(value) * (value != _NULL_PARTITION) for key, value in pairs}


def _is_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(MAGIC)) == MAGIC or path.suffix == ".parquet"
