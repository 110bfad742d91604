"""The model store on moto's S3 server, on loopback."""

import pytest

from lasrepair.corrector.model_store import ModelKey, ModelStore
from lasrepair.serving.errors import PreconditionError
from lasrepair.v1 import corrector_pb2 as pb
from tests.corrector.server.doubles import export, generate, train
from tests.harness.in_process import fails_with


@pytest.fixture(scope="module")
def s3(tmp_path_factory):
    s3fs = pytest.importorskip("s3fs", reason="needs the s3 extra")
    moto = pytest.importorskip("moto.server", reason="needs moto, from the test extra")
    server = moto.ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    absent = str(tmp_path_factory.mktemp("aws") / "absent")
    environment = {
        "AWS_ENDPOINT_URL": "http://{}:{}".format(*server.get_host_and_port()),
        "AWS_ACCESS_KEY_ID": "testing",
        "AWS_SECRET_ACCESS_KEY": "testing",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": absent,
        "AWS_SHARED_CREDENTIALS_FILE": absent,
        "no_proxy": "127.0.0.1",
    }
    with pytest.MonkeyPatch.context() as patch:
        for name in "AWS_PROFILE", "AWS_ENDPOINT_URL_S3":
            patch.delenv(name, raising=False)
        for name, value in environment.items():
            patch.setenv(name, value)
        files = s3fs.S3FileSystem(use_listings_cache=False, skip_instance_cache=True)
        files.mkdir("bucket")
        yield files
    server.stop()


def test_replicas_share_models_through_s3(s3, replica):
    first, second = (replica(store="s3://bucket/shared") for _ in range(2))
    parent = train(first, job_id="job")
    child = train(second, parent_model_id=parent, job_id="job")
    assert generate(first, child)[0].reason == "2"
    assert len(s3.find("bucket/shared")) == 2
    first.DeleteModels(pb.DeleteModelsRequest(job_id="job", keep_model_ids=[child]))
    with fails_with("NOT_FOUND"):
        generate(first, parent)
    [path] = s3.find("bucket/shared")
    s3.pipe(path, s3.cat(path)[:-2])
    with fails_with("DATA_LOSS", "cut short"):
        export(second, child)
    for _ in range(2):
        second.DeleteModels(pb.DeleteModelsRequest(job_id="job"))
    assert not s3.find("bucket/shared")


def test_a_model_of_several_parts_is_written_whole_or_not_at_all(s3):
    def failing():
        yield from chunks
        raise PreconditionError("stopped")

    store, key = ModelStore("s3://bucket/large"), ModelKey.new("", "")
    chunks = [bytes([number]) * (1 << 20) for number in range(20)]
    with pytest.raises(PreconditionError):
        store.write(key, failing())
    assert not s3.find("bucket/large")
    store.write(key, chunks)
    with store.open(key) as file:
        assert file.read() == b"".join(chunks)


def test_a_missing_bucket_is_reported_and_not_made(s3, replica):
    with fails_with("FAILED_PRECONDITION", "the model store cannot be written"):
        train(replica(store="s3://absent/models"))
    assert not s3.exists("absent")
