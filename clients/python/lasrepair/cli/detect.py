"""`lasrepair detect`."""

from lasrepair.cli.job_options import DETECTION, printed_list_option
from lasrepair.cli.summary import counted, say, say_notes, say_written
from lasrepair.cli.table_job import TableJob, table_command
from lasrepair.files import Outputs
from lasrepair.v1 import coordinator_pb2 as pb


@table_command(*DETECTION, takes_errors=False)
@printed_list_option
def detect(job: TableJob, *, output: str) -> None:
    """List the cells of TABLE that look wrong, why, and how probably.

    Review the list, then hand it to `lasrepair repair --errors`.
    """
    header = job.header(detect=pb.DetectTask())
    document = job.open()
    with Outputs([output], job.inputs) as outputs:
        outcome = job.session.job(header, job.upload(document))
        outputs.write_errors(
            output, document, outcome.found, outcome.found_reasons, outcome.found_probabilities
        )
    rows = counted(document.table.shape[0], "row")
    say(f"{counted(len(outcome.findings), 'flagged cell')} in {rows}.")
    say_notes(document, outcome)
    say_written(output)
