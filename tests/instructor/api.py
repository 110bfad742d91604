from lasrepair.v1 import instructor_pb2 as pb
from lasrepair.v1 import table_pb2
from lasrepair.v1.encoding import cell_batches, row_batches
from lasrepair.v1.table import Cells, Table

TOWNS = [("0101", "Aldmoor"), ("0202", "Brinsea"), ("0303", "Corvale")]
ROWS = [(*TOWNS[i % 3], f"{i * 7919 % 61:x}") for i in range(60)]
TABLE = Table.from_rows(["zip", "town", "token"], ROWS)


def requests(table=TABLE, flagged=((), ()), **settings):
    header = pb.InstructHeader(columns=table.names, settings=pb.InstructorSettings(**settings))
    yield pb.InstructRequest(header=header)
    yield from (pb.InstructRequest(rows=batch) for batch in row_batches(table))
    yield from (pb.InstructRequest(flagged=batch) for batch in cell_batches(Cells.of(*flagged)))
    yield pb.InstructRequest(end=table_pb2.UploadEnd())


def contexts(response):
    return [[member.column for member in context.columns] for context in response.contexts]
