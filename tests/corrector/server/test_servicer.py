import math

import pytest

from benchmarks.harness.processes import wait_until
from lasrepair.corrector.interface import TrainingSettings
from lasrepair.v1 import corrector_pb2 as pb
from lasrepair.v1.encoding import BATCH_BYTES, encode_query
from lasrepair.v1.snapshot import Snapshot
from lasrepair.v1.table import Cells, Table
from tests.corrector.server.doubles import SNAPSHOT, generate, train, train_requests
from tests.harness.in_process import fails_with


def contexts(*columns):
    return [{"columns": [{"column": column} for column in each]} for each in columns]


def test_a_trained_model_repairs_without_being_loaded(stub, fake):
    [prediction] = generate(stub, train(stub))
    assert (prediction.value, prediction.confidence) == ("Berlin", 0.5)
    assert not prediction.HasField("top")
    assert fake.loads == 0


def test_the_corrector_gets_the_settings_contexts_and_weights_of_mean_one(stub, fake):
    settings = {"epochs": 7, "hide_dirty_value": True}
    weights = [0, 0.5e308, 0.5e308, 1e308]
    train(stub, settings=settings, seed=9, contexts=contexts([], [0]), weights=weights)
    [training] = fake.trainings
    assert training.settings == TrainingSettings(epochs=7, hide_dirty_value=True, seed=9)
    assert training.contexts == ((), (0,))
    assert training.weights.tolist() == [0, 1, 1, 2]


def test_training_continues_from_a_parent_and_leaves_it_as_it_is(stub):
    parent = train(stub)
    child = train(stub, parent_model_id=parent)
    assert [generate(stub, model)[0].reason for model in (parent, child)] == ["1", "2"]


def test_logits_come_alone_or_with_the_repair(stub):
    model = train(stub)
    request = pb.TopKLogitsRequest(model_id=model, query=encode_query(SNAPSHOT), k=3)
    [response] = stub.TopKLogits(request)
    assert list(response.cells) == [pb.TopTokens(tokens=["Berlin"], logits=[2])]
    assert generate(stub, model, top_k=3)[0].top == response.cells[0]


def test_an_empty_forced_token_differs_from_none(stub):
    query = Snapshot(SNAPSHOT.table, Cells.of([0, 1], [1, 1]))
    found = generate(stub, train(stub), query, first_tokens=[{"token": ""}, {}])
    assert [each.value for each in found] == ["", "Berlin"]


def test_a_query_with_nothing_to_repair_gets_nothing(stub):
    assert generate(stub, train(stub), Snapshot(SNAPSHOT.table)) == []


def test_large_answers_are_split_into_small_messages(stub):
    table = Table.from_rows(["text"], [("é" * 50_000,)] * 60)
    snapshot = Snapshot(table, Cells.of(range(60), [0] * 60))
    request = pb.GenerateRequest(model_id=train(stub, snapshot), query=encode_query(snapshot))
    responses = list(stub.Generate(request))
    assert sum(len(response.predictions) for response in responses) == 60
    assert max(response.ByteSize() for response in responses) <= BATCH_BYTES


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"settings": {"name": "magic"}}, "no corrector called 'magic'; choose table or"),
        ({"settings": {"epochs": 0}}, "epochs is 0"),
        ({"settings": {"sample_rows": 0}}, "sample_rows is 0"),
        ({"contexts": []}, "0 contexts for 2 columns"),
        ({"contexts": contexts([0], [])}, "context of column 0"),
        ({"contexts": contexts([], [2])}, "context of column 1"),
        ({"contexts": contexts([], [0, 0])}, "context of column 1"),
        ({"weights": [1, 1]}, "2 weights for 4 rows"),
        ({"weights": [1, 1, 1, -1]}, "at least 0"),
        ({"weights": [1, 1, 1, math.nan]}, "finite"),
        ({"weights": [0, 0, 0, 0]}, "not all 0"),
        ({"snapshot": Snapshot(SNAPSHOT.table, Cells.of([4], [0]))}, "names row 4"),
        ({"snapshot": Snapshot(Table.from_rows(["a"], []))}, "no rows"),
    ],
)
def test_bad_training_input_is_refused_and_stores_nothing(stub, store, fields, message):
    with fails_with("INVALID_ARGUMENT", message):
        train(stub, **fields)
    assert not list(store.iterdir())


def test_a_parent_must_have_the_same_corrector_and_columns(stub):
    parent = train(stub)
    for header in {"settings": {"name": "other"}}, {"columns": ["zip", "town"]}:
        with fails_with("INVALID_ARGUMENT", "another corrector or other columns"):
            train(stub, parent_model_id=parent, **header)


def test_bad_queries_are_refused(stub):
    model = train(stub)
    with fails_with("INVALID_ARGUMENT", "2 first tokens for 1 cells"):
        generate(stub, model, first_tokens=[{}, {}])
    with fails_with("INVALID_ARGUMENT", "has 1 columns, but the table has 2"):
        generate(stub, model, Snapshot(Table.from_rows(["a"], [("x",)])))
    with fails_with("INVALID_ARGUMENT", "k is 0"):
        list(stub.TopKLogits(pb.TopKLogitsRequest(model_id=model)))


def test_progress_arrives_during_training_and_cancelling_stops_it(replica, fake, store):
    stub = replica(max_trainings=1)
    fake.gate.clear()
    call = stub.Train(train_requests())
    assert next(r for r in call if r.fraction_done) == pb.TrainResponse(
        fraction_done=0.25, loss=1.5
    )
    call.cancel()
    wait_until(lambda: not fake.at_work)
    assert not list(store.iterdir())
    fake.gate.set()
    assert train(stub), "the slot is free again"


def test_cancelling_stops_generation(stub, fake):
    request = pb.GenerateRequest(model_id=train(stub), query=encode_query(SNAPSHOT))
    fake.gate.clear()
    call = stub.Generate(request)
    wait_until(lambda: fake.at_work)
    call.cancel()
    assert wait_until(lambda: not fake.at_work)
