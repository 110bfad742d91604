"""The screen's RPCs, through a real server."""

import hashlib

import pytest

from lasrepair.v1 import corrector_pb2 as pb
from lasrepair.v1 import encoding
from lasrepair.v1.corrector_pb2_grpc import CorrectorServiceStub
from lasrepair.v1.table import Table
from tests.corrector.screen.tables import NAMES, orders, spoil
from tests.corrector.server.doubles import train
from tests.harness.in_process import corrector, fails_with

ROWS = orders()
spoil(ROWS, "status", lambda v: v + " ", [4, 40])
[BATCH] = encoding.row_batches(Table.from_rows(NAMES, ROWS))


@pytest.fixture
def replica(serve, connect, tmp_path):
    return lambda **capacity: CorrectorServiceStub(
        connect(serve(corrector(tmp_path, **capacity)).address)
    )


def screen(stub, *parts, **header):
    parts = {"header": {"columns": NAMES, **header}}, {"rows": BATCH}, *parts, {"end": {}}
    return list(stub.Screen((pb.ScreenRequest(**part) for part in parts), timeout=60))


def screen_rows(stub, model, detector, *parts):
    header = {"detector_sha256": hashlib.sha256(detector).hexdigest(), "model_id": model}
    parts = {"header": header}, *parts, {"rows": BATCH}, {"end": {}}
    return list(stub.ScreenRows((pb.ScreenRowsRequest(**part) for part in parts), timeout=60))


def test_a_pass_gives_the_same_answer_on_a_replica_that_saw_no_earlier_one(replica):
    first = replica()
    suspects = screen(first, first_pass=True)[-1].suspects
    assert list(suspects.rows) == [4, 40]
    answers = [
        screen(each, {"suspects": suspects})[-1] for each in (first, replica(cache_models=0))
    ]
    assert answers[0] == answers[1] and answers[0].suspects.rows == suspects.rows


@pytest.mark.parametrize("deleted_here", [True, False])
def test_a_detector_is_sent_only_to_a_replica_that_lacks_it_and_goes_with_its_model(
    replica, deleted_here
):
    model = train(stub := replica())
    detector = b"".join(response.detector for response in screen(stub, detector_only=True))
    assert screen_rows(stub, model, detector)[0].detector_needed
    found = screen_rows(stub, model, detector, {"detector": detector})
    assert list(found[0].suspects.rows) == [4, 40] and screen_rows(stub, model, detector) == found
    assert screen_rows(stub, model, b"another")[0].detector_needed
    (stub if deleted_here else replica()).DeleteModels(pb.DeleteModelsRequest(model_ids=[model]))
    assert screen_rows(stub, model, detector)[0].detector_needed
    with fails_with("INVALID_ARGUMENT", "SHA-256"):
        screen_rows(stub, model, detector, {"detector": detector[:-1]})


SUSPECT = {"rows": [0], "columns": [0], "probabilities": [0.5], "values": [""], "confidences": [0]}
SUSPECT |= {"open_shares": [0], "error_types": ["a new type"], "reasons": [""]}


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ({"suspects": SUSPECT | {"rows": [600]}}, "names row 600"),
        ({"suspects": SUSPECT | {"probabilities": [2]}}, "between 0 and 1"),
        ({"suspects": SUSPECT | {"values": []}}, "differ in length"),
        ({"suspects": {name: 2 * each for name, each in SUSPECT.items()}}, "each once"),
        ({"weights": {"weights": [1]}}, "1 weights for 600 rows"),
        ({"weights": {"weights": [2] * 600}}, "between 0 and 1"),
        (
            {"flagged": {"rows": [0], "columns": [0], "probabilities": [float("nan")]}},
            "between 0 and 1",
        ),
    ],
)
def test_a_malformed_pass_is_refused(replica, part, message):
    with fails_with("INVALID_ARGUMENT", message):
        screen(replica(), part)
