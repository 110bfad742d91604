"""All that a client does, as steps. The two clients differ only in how they perform them."""

import warnings
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from pandas import DataFrame

from lasrepair.client import jobs, models
from lasrepair.client.exchange import Outcome, Upload
from lasrepair.client.frame_lists import (
    ErrorList,
    LabelList,
    cells_frame,
    influence_frame,
    influence_matrix,
    upload_of,
)
from lasrepair.client.frames import AnyDocument, Frame, FrameDocument, document_of
from lasrepair.client.jobs import Job, Progress
from lasrepair.client.link import Link
from lasrepair.client.local import LocalServer
from lasrepair.client.models import SavedModel
from lasrepair.client.result import Result
from lasrepair.client.settings import Settings, encode_settings, saved_model_settings
from lasrepair.client.steps import Steps, work
from lasrepair.errors import InputError, PreconditionError
from lasrepair.v1 import coordinator_pb2 as pb
from lasrepair.v1.channels import Credentials


class Operations:
    def __init__(
        self, server: str | None, credentials: Credentials | None, patience_seconds: float
    ) -> None:
        self._closed = False
        if server is not None:
            self._jobs = self._models = Link(server, credentials, patience_seconds)
        else:
            # Only work with saved models touches the user's data folder.
            self._jobs = Link(LocalServer(), None, patience_seconds)
            self._models = Link(LocalServer(keeps_models=True), None, patience_seconds)

    def close(self) -> None:
        self._closed = True
        for link in (self._jobs, self._models):
            if link.local:
                link.local.close()

    def repair(
        self,
        table: Frame,
        *,
        errors: ErrorList | None = None,
        labels: LabelList | None = None,
        model: str | SavedModel | None = None,
        progress: Progress | None = None,
        **settings: Unpack[Settings],
    ) -> Steps[Result]:
        """Repair a table, and wait for the result. An interrupt cancels the job.

        Args:
            table: A table of pandas, polars, pyarrow, DuckDB or any library with the Arrow stream
                interface. It is left as it is.
            errors: The wrong cells: a true/false table of the same shape, a DataFrame with the
                columns row and column, or such tuples. A row is a position. Default: detect them.
                The DataFrame may have a column probability, as `detect` gives it.
            labels: Values known to be right: a DataFrame with the columns row, column and value,
                or such tuples.
            model: A saved model, as "name" or "name:version". Then nothing is trained, there is
                no job, and `min_confidence` and `fill_blanks` are the only settings.
            progress: Is called with the `Job` each time that it changes.

        Example:
            >>> labels = [(0, "city", "Paris 1er")]
            >>> result = client.repair(table, errors=[(4, "city")], labels=labels)
            >>> result.table.loc[[0, 4], "city"].tolist()
            ['Paris 1er', 'Lyon']
        """
        if model is None:
            header = _header(settings, repair=pb.RepairTask())
            document, outcome = yield from self._run(header, table, errors, labels, progress)
        else:
            still_open, link = saved_model_settings(settings), self._link(for_models=True)
            document, upload = yield from _read(table, errors, labels)
            outcome = yield from models.repair(link, model, upload, still_open)
        return (yield from work(lambda: Result(document, outcome)))

    def detect(
        self,
        table: Frame,
        *,
        labels: LabelList | None = None,
        progress: Progress | None = None,
        **settings: Unpack[Settings],
    ) -> Steps[DataFrame]:
        """The cells that look wrong: row, column, old, reason, probability. Pass it as `errors`.

        Example:
            >>> client.detect(table)[["row", "column", "old"]]
               row column   old
            0    4   city  Lyno
        """
        header = _header(settings, detect=pb.DetectTask())
        document, outcome = yield from self._run(header, table, None, labels, progress)
        cells = _warned(outcome).found
        return cells_frame(
            document,
            cells,
            old=document.table.at(cells),
            reason=outcome.found_reasons,
            probability=outcome.found_probabilities,
        )

    def suggest(
        self,
        table: Frame,
        *,
        rows: int = jobs.SUGGESTED_ROWS,
        errors: ErrorList | None = None,
        labels: LabelList | None = None,
        progress: Progress | None = None,
        **settings: Unpack[Settings],
    ) -> Steps[DataFrame]:
        """The cells of the `rows` rows that are most worth labelling: row, column, old and value.

        Correct `value`, which is a guess, then pass the list as `labels`.

        Example:
            >>> client.suggest(table, rows=1, errors=[(4, "city")])
               row column   old value
            0    4   city  Lyno  Lyon
        """
        if not 1 <= rows <= jobs.MOST_SUGGESTED_ROWS:
            raise InputError(f"rows is {rows}, but must be at least 1")
        header = _header(settings, suggest=pb.SuggestTask(rows=rows))
        document, outcome = yield from self._run(header, table, errors, labels, progress)
        asked = _warned(outcome).suggested
        return cells_frame(document, asked.cells, old=asked.old, value=asked.values)

    def influence(
        self, table: Frame, *, errors: ErrorList | None = None, **settings: Unpack[Settings]
    ) -> Steps[DataFrame]:
        """The influence matrix: `.loc[a, b]` is how much column a says about column b.

        Edit it, and pass it back as the setting `influence`.

        Example:
            >>> influence = client.influence(table)
            >>> print(influence.loc["zip", "city"] > 0.9)
            True
        """
        header = _header(settings, context=pb.ContextTask())
        _, outcome = yield from self._run(header, table, errors, None, None)
        return influence_frame(_warned(outcome).summary.instruction.influence)

    def submit(
        self,
        table: Frame,
        *,
        errors: ErrorList | None = None,
        labels: LabelList | None = None,
        request_id: str | None = None,
        **settings: Unpack[Settings],
    ) -> Steps[Job]:
        """Start a repair, and return once the server has stored it.

        The same `request_id` with the same input gives the same job, so a rerun starts no other.

        Example:
            >>> job = client.submit(table, request_id="monday")
            >>> client.submit(table, request_id="monday").id == job.id
            True
            >>> client.watch(job).state
            'succeeded'
            >>> client.fetch(job, table)
            <Result: 60 rows, 1 repaired>
            >>> client.delete_job(job)
        """
        header = _header(settings, request_id=request_id, repair=pb.RepairTask())
        link = self._link()
        _, upload = yield from _read(table, errors, labels)
        return (yield from jobs.submit(link, header, upload))

    def watch(self, job: Job | str, *, progress: Progress | None = None) -> Steps[Job]:
        """Wait for a job to end, well or not. An interrupt leaves it running."""
        return jobs.watch(self._link(), _id(job), progress)

    def fetch(self, job: Job | str, table: Frame | None = None) -> Steps[Result]:
        """Wait for a job's result, or raise its error.

        Pass the `table` that was submitted to get its index and dtypes back; else all is text.
        """
        given = None if table is None else (yield from work(lambda: document_of(table)))
        text = given.table if given else None
        outcome = yield from jobs.fetch_repair(self._link(), _id(job), text, None)
        return (yield from work(lambda: Result(given or _text_document(outcome), outcome)))

    def cancel(self, job: Job | str) -> Steps[Job]:
        """Stop a job. One that has ended stays as it is."""
        return jobs.cancel(self._link(), _id(job))

    def resume(self, job: Job | str) -> Steps[Job]:
        """Queue a failed or cancelled job again, from its last checkpoint."""
        return jobs.resume(self._link(), _id(job))

    def get_job(self, job: Job | str) -> Steps[Job]:
        """A job as it is now."""
        return jobs.get(self._link(), _id(job))

    def list_jobs(self, *, limit: int | None = jobs.LISTED_JOBS) -> Steps[list[Job]]:
        """Your jobs, newest first."""
        return jobs.newest(self._link(), limit)

    def delete_job(self, job: Job | str) -> Steps[None]:
        """Stop a job, and remove it with its table and result."""
        return jobs.delete(self._link(), _id(job))

    def fit(
        self,
        table: Frame,
        *,
        name: str,
        errors: ErrorList | None = None,
        labels: LabelList | None = None,
        progress: Progress | None = None,
        **settings: Unpack[Settings],
    ) -> Steps[SavedModel]:
        """Learn from a table, and save the next version of the model `name`.

        Example:
            >>> model = client.fit(table, name="cities")
            >>> new_rows = pd.DataFrame({"zip": ["13001"], "city": ["Marseile"]})
            >>> client.repair(new_rows, model=model).table
                 zip       city
            0  13001  Marseille
        """
        header = _header(settings, fit=pb.FitTask(name=name))
        _, outcome = yield from self._run(header, table, errors, labels, progress)
        return models.saved_model(_warned(outcome).summary.model)

    def get_model(self, model: str | SavedModel) -> Steps[SavedModel]:
        """The version "name:version" or, given only a name, its latest."""
        summary = yield from models.describe(self._link(for_models=True), model)
        return models.saved_model(summary.model)

    def list_models(self) -> Steps[list[SavedModel]]:
        """Every version of your saved models."""
        return models.saved(self._link(for_models=True))

    def delete_model(self, model: str | SavedModel) -> Steps[None]:
        """Delete one version of a model or, given only its name, all of them."""
        return models.delete(self._link(for_models=True), model)

    def export_model(self, model: str | SavedModel, path: str | PathLike[str]) -> Steps[None]:
        """Write a model to a file. It holds values from the table that it was fitted on.

        Example:
            >>> client.export_model(client.fit(table, name="towns"), "towns.model")
            >>> print(client.import_model("towns.model", name="copy"))
            copy:1
        """
        return models.export(self._link(for_models=True), model, Path(path))

    def import_model(
        self, path: str | PathLike[str], *, name: str | None = None
    ) -> Steps[SavedModel]:
        """Save an exported model as a new version of `name`, or of the name that it had."""
        return models.restore(self._link(for_models=True), Path(path), name)

    def _run(
        self,
        header: pb.JobHeader,
        table: Frame,
        errors: ErrorList | None,
        labels: LabelList | None,
        progress: Progress | None,
    ) -> Steps[tuple[AnyDocument, Outcome]]:
        link = self._link(for_models=header.HasField("fit"))
        document, upload = yield from _read(table, errors, labels)
        return document, (yield from jobs.run(link, header, upload, progress))

    def _link(self, *, for_models: bool = False) -> Link:
        if self._closed:
            raise PreconditionError("this client is closed; make a new one")
        link = self._models if for_models else self._jobs
        if link.local:
            link.local.start()
        return link


def _header(settings: Settings, **fields: Any) -> pb.JobHeader:
    given: dict[str, Any] = dict(settings)
    if given.get("influence") is not None:
        given["influence"] = influence_matrix(given["influence"])
    return pb.JobHeader(settings=encode_settings(given), **fields)


def _read(
    table: Frame, errors: ErrorList | None, labels: LabelList | None
) -> Steps[tuple[AnyDocument, Upload]]:
    document = yield from work(lambda: document_of(table))
    return document, (yield from work(lambda: upload_of(document, errors, labels)))


def _text_document(outcome: Outcome) -> FrameDocument:
    assert outcome.table is not None
    columns = zip(outcome.table.names, outcome.table.columns, strict=True)
    return FrameDocument(DataFrame({name: column.cells() for name, column in columns}, dtype=str))


def _warned(outcome: Outcome) -> Outcome:
    """Raises the notes as warnings, for results that have no place for them."""
    for note in outcome.notes:
        warnings.warn(note, stacklevel=2)
    return outcome


def _id(job: Job | str) -> str:
    return job.id if isinstance(job, Job) else job
