from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from benchmarks.harness.processes import wait_until
from lasrepair.serving.caller import Caller
from lasrepair.v1 import corrector_pb2 as pb
from lasrepair.v1.corrector_pb2_grpc import CorrectorServiceStub
from tests.corrector.server.doubles import CommonestCorrector, export, generate, train
from tests.harness.in_process import corrector, fails_with


def files(store):
    return sorted(path for path in store.rglob("*") if path.is_file())


def test_another_replica_loads_a_model_once(replica, fake):
    model, other = train(replica()), replica()
    with ThreadPoolExecutor(6) as pool:
        values = list(pool.map(lambda _: generate(other, model)[0].value, range(6)))
    assert (values, fake.loads) == (["Berlin"] * 6, 1)


def test_a_model_that_another_replica_deleted_is_not_served_from_the_cache(replica):
    first, other = replica(), replica()
    deleted, kept = train(first), train(first)
    other.DeleteModels(pb.DeleteModelsRequest(model_ids=[deleted]))
    with fails_with("NOT_FOUND", "it was deleted"):
        generate(first, deleted)
    assert generate(first, kept)


def test_a_model_deleted_from_an_object_store_leaves_every_cache(replica, tmp_path):
    first, other = (replica(f"memory://{tmp_path.name}") for _ in range(2))
    model = train(first)
    assert generate(first, model)
    other.DeleteModels(pb.DeleteModelsRequest(model_ids=[model]))

    def refusal():
        try:
            generate(first, model)
        except grpc.RpcError as error:
            return error.code()

    assert wait_until(refusal) == grpc.StatusCode.NOT_FOUND


def test_a_cached_model_is_served_while_the_store_cannot_be_asked(stub, store):
    model = train(stub)
    store.rename(store.with_name("aside"))
    store.touch()
    assert generate(stub, model)


def test_a_model_pushed_out_of_the_cache_comes_back_from_the_store(replica, fake):
    stub = replica(cache_models=1)
    first, _ = train(stub), train(stub)
    assert (generate(stub, first)[0].value, fake.loads) == ("Berlin", 1)


def test_a_list_of_addresses_shares_the_calls_and_finds_a_replica_that_returns(
    serve, connect, store
):
    fakes = CommonestCorrector(), CommonestCorrector()
    stays, returns = (serve(corrector(store, {"table": fake})) for fake in fakes)
    returns.stop()
    stub = CorrectorServiceStub(connect(f"{stays.address},{returns.address}"))
    assert train(stub)
    serve(corrector(store, {"table": fakes[1]}), listen=returns.address)
    wait_until(lambda: train(stub) and fakes[1].trainings)
    for fake in fakes:
        fake.trainings.clear()
    for _ in range(6):
        train(stub)
    assert [len(fake.trainings) for fake in fakes] == [3, 3]


def test_a_saturated_replica_refuses_more_and_still_answers_health(serve, connect, store, fake):
    service = corrector(store, {"table": fake}, max_trainings=1, max_queued_calls=1)
    channel = connect(serve(service).address)
    stub = CorrectorServiceStub(channel)
    model = train(stub)
    fake.gate.clear()
    with ThreadPoolExecutor(3) as pool:
        calls = [pool.submit(train, stub) for _ in range(3)]
        [refused], accepted = wait(calls, return_when=FIRST_COMPLETED)
        wait_until(lambda: fake.at_work == 1)
        health = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
        fake.gate.set()
    with fails_with("RESOURCE_EXHAUSTED", "1 Train calls running and 1 waiting"):
        refused.result()
    assert health.status == health_pb2.HealthCheckResponse.SERVING
    assert len({model, *(call.result() for call in accepted)}) == 3


def test_deleting_by_job_takes_orphans_and_spares_the_rest(stub, store):
    orphan, kept = train(stub, job_id="a"), train(stub, job_id="a")
    files(store)[0].with_name(f"{'0' * 32}.model.partial").write_text("a replica died here")
    other = train(stub, job_id="b")
    stub.DeleteModels(pb.DeleteModelsRequest(job_id="a", keep_model_ids=[kept]))
    assert generate(stub, kept) and generate(stub, other) and len(files(store)) == 2
    with fails_with("NOT_FOUND", orphan):
        generate(stub, orphan)
    for _ in range(2):
        stub.DeleteModels(pb.DeleteModelsRequest(model_ids=[other], job_id="a"))
    assert not list(store.glob("*/*"))


def test_a_model_is_invisible_to_other_owners(stub):
    ann, bob = Caller("ann").metadata(), Caller("bob").metadata()
    model = train(stub, job_id="job", metadata=ann)
    with fails_with("NOT_FOUND"):
        generate(stub, model, metadata=bob)
    with fails_with("NOT_FOUND"):
        train(stub, parent_model_id=model, metadata=bob)
    with fails_with("NOT_FOUND"):
        export(stub, model)
    stub.DeleteModels(pb.DeleteModelsRequest(model_ids=[model], job_id="job"), metadata=bob)
    assert generate(stub, model, metadata=ann)


@pytest.mark.parametrize("name", ["../outside", "*", f"{'a' * 32}-{'b' * 32}\n"])
def test_ids_cannot_leave_the_store(stub, store, name):
    with fails_with("INVALID_ARGUMENT", "not a model id"):
        generate(stub, name)
    with fails_with("INVALID_ARGUMENT", "not a model id"):
        train(stub, parent_model_id=name)
    with fails_with("INVALID_ARGUMENT", "not a model id"):
        stub.DeleteModels(pb.DeleteModelsRequest(model_ids=[name]))
    train(stub, job_id=name, metadata=Caller("../up").metadata())
    assert len(files(store)) == 1 and list(store.parent.iterdir()) == [store]


def test_a_damaged_model_is_reported_and_never_loaded(replica, store, fake):
    model = train(replica())
    [path] = files(store)
    path.write_bytes(path.read_bytes().replace(b"Berlin", b"Berlim"))
    for use in generate, export:
        with fails_with("DATA_LOSS", "damaged in the store: model.json fails its checksum"):
            use(replica(), model)
    assert fake.loads == 0


def test_an_unwritable_store_is_named_as_the_cause_until_it_is_mended(stub, store):
    store.rmdir()
    store.write_text("a file stops even root")
    with fails_with("FAILED_PRECONDITION", "the model store cannot be written"):
        train(stub)
    store.unlink()
    assert generate(stub, train(stub))


def test_a_write_that_fails_half_way_leaves_nothing(stub, store, monkeypatch):
    def pack(description, folder):
        yield b"half"
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("lasrepair.corrector.models.pack", pack)
    with fails_with("FAILED_PRECONDITION", "No space left on device"):
        train(stub)
    assert not files(store)
