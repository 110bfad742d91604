import hashlib
import json
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lasrepair.corrector.archive import Description, as_file, pack, unpack
from lasrepair.serving.errors import DataLossError, PreconditionError
from lasrepair.serving.limits import Limits
from lasrepair.v1 import corrector_pb2 as pb
from tests.corrector.server.doubles import export, generate, import_, train
from tests.harness.in_process import fails_with

VERSION_1 = (Path(__file__).parent / "fixtures" / "version-1.model").read_bytes()
quick = settings(derandomize=True, deadline=None, max_examples=60)


def archive(names, body=b"junk", size=4, **fields):
    """With right checksums, whatever else is wrong."""
    checksum = hashlib.sha256(body).hexdigest()
    entries = [{"name": name, "size": size, "sha256": checksum} for name in names]
    line = json.dumps({"corrector": "table", "columns": ["a"], "files": entries} | fields) + "\n"
    head = f"lasrepair-model 1 {hashlib.sha256(line.encode()).hexdigest()}\n"
    return (head + line).encode() + body * len(names)


def test_a_model_moves_to_a_server_with_another_store(replica, tmp_path):
    source, target = replica(), replica(store=tmp_path / "other")
    model = train(source)
    imported = import_(target, export(source, model), job_id="import")
    assert imported.columns == ["zip", "city"]
    assert generate(replica(store=tmp_path / "other"), imported.model_id) == generate(source, model)
    target.DeleteModels(pb.DeleteModelsRequest(job_id="import"))
    with fails_with("NOT_FOUND"):
        generate(target, imported.model_id)


def test_version_1_still_opens_and_a_newer_one_is_refused(stub):
    assert generate(stub, import_(stub, VERSION_1).model_id)[0].value == "Berlin"
    with fails_with("FAILED_PRECONDITION", "format 2, and this corrector reads up to 1"):
        import_(stub, VERSION_1.replace(b"model 1", b"model 2"))


def test_the_layout_of_a_version_1_store_still_opens(stub, store):
    no_owner = "e3b0c44298fc1c149afbf4c8996fb924"
    (folder := store / no_owner / ("a" * 32)).mkdir(parents=True)
    (folder / f"{'b' * 32}.model").write_bytes(VERSION_1)
    assert generate(stub, f"{'a' * 32}-{'b' * 32}")[0].value == "Berlin"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "does not start as a model archive"),
        (VERSION_1[:-1], "model.json is cut short"),
        (VERSION_1 + b"x", "bytes after its last file"),
        (archive(["../outside"]), "bad name"),
        (archive(["a/../../outside"]), "bad name"),
        (archive(["a"], size=-1), "bad name or size"),
        (archive(["a", "a"]), "names a file twice"),
        (archive(["a", "a/b/c"]), "names a file twice"),
        (archive(["a"], columns=[1]), "malformed"),
        (archive(["a"], columns=["\ud800"]), "malformed"),
        (archive(["a"], corrector="magic"), "no corrector called 'magic'"),
        (archive(["model.json"]), "do not load (JSONDecodeError)"),
        (archive([]), "do not load (FileNotFoundError)"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_import_is_refused_and_stores_nothing(stub, store, data, message):
    with fails_with("INVALID_ARGUMENT", message):
        import_(stub, data)
    assert not list(store.iterdir())


def test_a_model_past_the_limit_is_refused_by_its_manifest(replica):
    stub = replica(limits=Limits(max_model_bytes=10))
    with fails_with("OUT_OF_RANGE", "--max-model-bytes"):
        import_(stub, archive(["a"], size=10**15))
    with fails_with("OUT_OF_RANGE", "--max-model-bytes"):
        train(stub)


@quick
@given(
    st.dictionaries(st.sampled_from(["a.json", "b", "c/d.bin"]), st.binary()),
    st.lists(st.text()).map(tuple),
)
def test_files_come_back_as_they_were(contents, columns):
    with tempfile.TemporaryDirectory() as source, tempfile.TemporaryDirectory() as target:
        Path(source, "c").mkdir()
        for name, data in contents.items():
            Path(source, name).write_bytes(data)
        description = Description("table", columns)
        chunks = pack(description, Path(source))
        assert unpack(as_file(chunks), Path(target), Limits()) == description
        assert {name: Path(target, name).read_bytes() for name in contents} == contents


def test_a_change_to_any_byte_is_noticed(tmp_path):
    for position in range(len(VERSION_1)):
        damaged = bytearray(VERSION_1)
        damaged[position] ^= 2
        with pytest.raises((DataLossError, PreconditionError)):
            unpack(as_file([bytes(damaged)]), tmp_path / str(position), Limits())
