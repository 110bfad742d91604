"""A corrector simple enough to predict, and the calls that the tests make."""

import json
import threading
from collections import Counter
from dataclasses import dataclass

from lasrepair.corrector.interface import Prediction
from lasrepair.v1 import corrector_pb2 as pb
from lasrepair.v1 import instructor_pb2, table_pb2
from lasrepair.v1.encoding import cell_batches, encode_query, row_batches
from lasrepair.v1.snapshot import Snapshot
from lasrepair.v1.table import Cells, Table

ROWS = [("10115", "Berlin"), ("10115", "Berlin"), ("80331", "Munich"), ("10115", "Berlxn")]
SNAPSHOT = Snapshot(Table.from_rows(["zip", "city"], ROWS), Cells.of([3], [1]))


@dataclass
class Commonest:
    """Repairs every cell with its column's commonest value."""

    values: list
    generation: int = 1
    pause = staticmethod(lambda progress: None)

    def generate(self, query, progress, *, top_k=0, first_tokens=None):
        self.pause(progress)
        forced = first_tokens or [None] * len(query.pending)
        values = (self.values[column] for column in query.pending.columns)
        return [
            Prediction(value if token is None else token, 0.5, f"{self.generation}", (value,), (2,))
            for value, token in zip(values, forced, strict=True)
        ]

    def top_k_logits(self, query, progress, k):
        return self.generate(query, progress)

    def save(self, folder):
        (folder / "model.json").write_text(json.dumps([self.values, self.generation]))


class CommonestCorrector:
    """While `gate` is clear, its work waits, and can be cancelled."""

    def __init__(self):
        self.trainings, self.loads, self.at_work = [], 0, 0
        self.gate = threading.Event()
        self.gate.set()

    def train(self, training, parent, progress):
        self.trainings.append(training)
        self._pause(progress)
        columns = training.snapshot.table.columns
        values = [Counter(column.cells()).most_common(1)[0][0] for column in columns]
        model = Commonest(values, parent.generation + 1 if parent else 1)
        model.pause = self._pause
        return model

    def load(self, folder):
        self.loads += 1
        return Commonest(*json.loads((folder / "model.json").read_text()))

    def _pause(self, progress):
        self.at_work += 1
        try:
            progress(0.25, 1.5)
            while not self.gate.wait(0.01):
                progress(0.25, 1.5)
        finally:
            self.at_work -= 1


def train_requests(snapshot=SNAPSHOT, weights=(), **header):
    names = snapshot.table.names
    header = {"columns": names, "contexts": [instructor_pb2.Context() for _ in names]} | header
    yield pb.TrainRequest(header=pb.TrainHeader(**header))
    yield from (pb.TrainRequest(rows=batch) for batch in row_batches(snapshot.table))
    yield from (pb.TrainRequest(flagged=batch) for batch in cell_batches(snapshot.flagged))
    yield from (pb.TrainRequest(weights=pb.WeightBatch(weights=[each])) for each in weights)
    yield pb.TrainRequest(end=table_pb2.UploadEnd())


def train(stub, snapshot=SNAPSHOT, metadata=None, **request):
    responses = stub.Train(train_requests(snapshot, **request), timeout=120, metadata=metadata)
    return list(responses)[-1].model_id


def generate(stub, model_id, snapshot=SNAPSHOT, metadata=None, **fields):
    request = pb.GenerateRequest(model_id=model_id, query=encode_query(snapshot), **fields)
    responses = stub.Generate(request, timeout=120, metadata=metadata)
    return [prediction for response in responses for prediction in response.predictions]


def export(stub, model_id):
    responses = stub.ExportModel(pb.ExportModelRequest(model_id=model_id), timeout=120)
    return b"".join(response.data for response in responses)


def import_(stub, archive, job_id=""):
    parts = [pb.ImportModelRequest(data=archive[i : i + 50]) for i in range(0, len(archive), 50)]
    header, end = pb.ImportModelRequest(header={"job_id": job_id}), pb.ImportModelRequest(end={})
    return stub.ImportModel(iter([header, *parts, end]), timeout=120)
