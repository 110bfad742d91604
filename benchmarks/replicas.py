"""Generate throughput of one single-threaded corrector replica against two.

    python -m benchmarks.replicas FOLDER [--corrector transformer]

FOLDER holds dirty.csv and clean.csv; the cells that differ are the flagged cells. The transformer
is a small untrained T5, fine-tuned for one epoch. Needs Linux and two idle cores.
"""

import argparse
import csv
import os
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil

from benchmarks.harness.processes import ServerProcess, Servers
from lasrepair.instructor.context_tree import context_tree
from lasrepair.instructor.statistical import statistical_influence
from lasrepair.v1 import corrector_pb2 as pb
from lasrepair.v1.channels import open_channel
from lasrepair.v1.corrector_pb2_grpc import CorrectorServiceStub
from lasrepair.v1.encoding import cell_batches, encode_query, row_batches
from lasrepair.v1.snapshot import Snapshot
from lasrepair.v1.table import Cells, Table

CALLS_IN_FLIGHT = 8
WARM_UP_CALLS = 4
ROWS_PER_CALL = {"table": 500, "transformer": 32}


def read_table(folder: Path) -> Snapshot:
    def read(name: str) -> list[list[str]]:
        with (folder / name).open(newline="", encoding="utf-8") as file:
            return list(csv.reader(file))

    (names, *dirty), (_, *clean) = read("dirty.csv"), read("clean.csv")
    wrong = np.array(dirty, dtype=object) != np.array(clean, dtype=object)
    return Snapshot(Table.from_rows(names, dirty), Cells.where(wrong))


def start_replica(servers: Servers, flags: list[str], core: int) -> ServerProcess:
    """Held to one core, so that not even gRPC's own threads can borrow the other."""
    replica = servers.start("corrector", "--threads", 1, "--max-generations", 1, *flags)
    assert replica.address
    for thread in psutil.Process(replica.process.pid).threads():
        os.sched_setaffinity(thread.id, {core})
    return replica


def train(stub: CorrectorServiceStub, table: Snapshot, corrector: str) -> str:
    rows, columns = table.table.shape
    influence = statistical_influence(table.take(np.arange(0, rows, 1 + rows // 5000)))
    header = pb.TrainHeader(columns=table.table.names)
    header.settings.name = corrector
    if corrector == "transformer":
        header.settings.epochs, header.settings.sample_rows = 1, 30
    for target in range(columns):
        context = header.contexts.add()
        for branch in context_tree(influence, target, 0.6, 2):
            context.columns.add(column=branch.column)
    requests = [
        pb.TrainRequest(header=header),
        *(pb.TrainRequest(rows=batch) for batch in row_batches(table.table)),
        *(pb.TrainRequest(flagged=batch) for batch in cell_batches(table.flagged)),
        pb.TrainRequest(end={}),
    ]
    return list(stub.Train(iter(requests)))[-1].model_id


def generate(
    stub: CorrectorServiceStub, requests: list[pb.GenerateRequest]
) -> tuple[float, list[pb.Prediction]]:
    """Cells a second, and the predictions."""
    start = time.perf_counter()
    with ThreadPoolExecutor(CALLS_IN_FLIGHT) as pool:
        answers = list(pool.map(lambda request: list(stub.Generate(request)), requests))
    seconds = time.perf_counter() - start
    found = [each for answer in answers for response in answer for each in response.predictions]
    return len(found) / seconds, found


def compare(servers: Servers, table: Snapshot, corrector: str, rounds: int, calls: int) -> bool:
    flags = []
    if corrector == "transformer":
        from benchmarks.local_models import build_model

        flags = ["--allow-model", str(build_model(servers.folder / "t5", width=128))]
    trainer = servers.start("corrector", "--threads", 1, *flags)
    first, second = sorted(os.sched_getaffinity(0))[:2]
    alone, *pair = (start_replica(servers, flags, core) for core in (first, first, second))
    addresses = trainer.address, alone.address, ",".join(each.address for each in pair)
    trainer_stub, one, two = (CorrectorServiceStub(open_channel(each)) for each in addresses)
    model = train(trainer_stub, table, corrector)

    # No row is sent twice, since a replica remembers what it has worked out.
    rows, size = np.unique(table.flagged.rows), ROWS_PER_CALL[corrector]
    starts = range(0, len(rows) - size + 1, size)[: WARM_UP_CALLS + rounds * calls]
    queries = (encode_query(table.take(rows[start : start + size])) for start in starts)
    requests = [pb.GenerateRequest(model_id=model, query=query, top_k=5) for query in queries]
    if len(requests) < WARM_UP_CALLS + rounds * calls:
        sys.exit(f"the table's flagged rows fill only {len(requests)} calls; lower --calls")
    for stub in one, two:
        generate(stub, requests[:WARM_UP_CALLS])
    rates, same = [], True
    for number in range(rounds):
        some = requests[WARM_UP_CALLS + number :: rounds]
        (slow, expected), (fast, found) = generate(one, some), generate(two, some)
        rates.append((slow, fast))
        same &= found == expected
        print(f"{len(found):,} cells: one replica {slow:,.0f} a second, two {fast:,.0f}")
    slow, fast = np.median(rates, axis=0)
    print(f"medians: one {slow:,.0f}, two {fast:,.0f}, ratio {fast / slow:.2f}")
    print(f"output {'equal' if same else 'DIFFERS'}")
    return same


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--corrector", choices=ROWS_PER_CALL, default="table")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--calls", type=int, default=16, help="Generate calls in a round")
    given = parser.parse_args()
    table = read_table(given.folder)
    with tempfile.TemporaryDirectory() as folder, Servers(folder) as servers:
        sys.exit(not compare(servers, table, given.corrector, given.rounds, given.calls))


if __name__ == "__main__":
    main()
