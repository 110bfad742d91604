"""The blocking client, and the two calls that need none."""

from __future__ import annotations

from collections.abc import Callable
from typing import Concatenate, ParamSpec, Self, Unpack

from lasrepair.client.blocking import Runner
from lasrepair.client.frame_lists import ErrorList, LabelList
from lasrepair.client.frames import Frame, document_of
from lasrepair.client.jobs import Progress
from lasrepair.client.link import PATIENCE_SECONDS
from lasrepair.client.metrics import Scores, score
from lasrepair.client.models import SavedModel
from lasrepair.client.operations import Operations
from lasrepair.client.result import Result
from lasrepair.client.settings import Settings
from lasrepair.client.steps import Steps, T, like
from lasrepair.v1.channels import Credentials

P = ParamSpec("P")


def _blocking(
    operation: Callable[Concatenate[Operations, P], Steps[T]],
) -> Callable[Concatenate[Client, P], T]:
    def method(self: Client, /, *args: P.args, **kwargs: P.kwargs) -> T:
        return self._runner.run(operation(self._operations, *args, **kwargs))

    return like(operation, method)


class Client:
    """A connection to a coordinator. Threads may share one.

    Args:
        server: HOST:PORT. Default: local mode, a private child process that ends with the client.
        credentials: A token, TLS, or both.
        patience_seconds: How long a call waits for a server that is busy or restarting.

    Example:
        The methods' examples go on from this one. Use `with`, or call `close`, when done.

        >>> import pandas as pd
        >>> cities = ["Paris", "Lyon", "Marseille"] * 20
        >>> table = pd.DataFrame({"zip": ["75001", "69001", "13001"] * 20, "city": cities})
        >>> table.loc[4, "city"] = "Lyno"
        >>> client = Client()
        >>> client.repair(table)
        <Result: 60 rows, 1 repaired>
    """

    def __init__(
        self,
        server: str | None = None,
        *,
        credentials: Credentials | None = None,
        patience_seconds: float = PATIENCE_SECONDS,
    ) -> None:
        self._operations = Operations(server, credentials, patience_seconds)
        self._runner = Runner()

    repair = _blocking(Operations.repair)
    detect = _blocking(Operations.detect)
    suggest = _blocking(Operations.suggest)
    influence = _blocking(Operations.influence)
    submit = _blocking(Operations.submit)
    watch = _blocking(Operations.watch)
    fetch = _blocking(Operations.fetch)
    cancel = _blocking(Operations.cancel)
    resume = _blocking(Operations.resume)
    get_job = _blocking(Operations.get_job)
    list_jobs = _blocking(Operations.list_jobs)
    delete_job = _blocking(Operations.delete_job)
    fit = _blocking(Operations.fit)
    get_model = _blocking(Operations.get_model)
    list_models = _blocking(Operations.list_models)
    delete_model = _blocking(Operations.delete_model)
    export_model = _blocking(Operations.export_model)
    import_model = _blocking(Operations.import_model)

    def close(self) -> None:
        """Jobs on a server go on. Those of local mode end."""
        self._runner.close()
        self._operations.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def repair(
    table: Frame,
    *,
    errors: ErrorList | None = None,
    labels: LabelList | None = None,
    model: str | SavedModel | None = None,
    progress: Progress | None = None,
    server: str | None = None,
    credentials: Credentials | None = None,
    **settings: Unpack[Settings],
) -> Result:
    """Repair a DataFrame, on this machine or on `server`. `Client.repair` has the details.

    Example:
        >>> import pandas as pd
        >>> cities = ["Paris", "Lyon", "Marseille"] * 20
        >>> table = pd.DataFrame({"zip": ["75001", "69001", "13001"] * 20, "city": cities})
        >>> table.loc[4, "city"] = "Lyno"
        >>> result = repair(table)
        >>> result.table.loc[4, "city"]
        'Lyon'
        >>> result.changes[["row", "column", "old", "value", "status"]]
           row column   old value    status
        0    4   city  Lyno  Lyon  repaired
    """
    with Client(server, credentials=credentials) as client:
        return client.repair(
            table, errors=errors, labels=labels, model=model, progress=progress, **settings
        )


def evaluate(*, dirty: Frame, clean: Frame, repaired: Frame) -> Scores:
    """Score a repair against the clean table. Rows are matched by position.

    Example:
        >>> import pandas as pd
        >>> scores = evaluate(
        ...     dirty=pd.DataFrame({"city": ["Lyno", "Pariss", "Nice"]}),
        ...     clean=pd.DataFrame({"city": ["Lyon", "Paris", "Nice"]}),
        ...     repaired=pd.DataFrame({"city": ["Lyon", "Pariss", "Nice"]}),
        ... )
        >>> scores.precision, scores.recall
        (1.0, 0.5)
    """
    return score(*(document_of(frame).table for frame in (dirty, clean, repaired)))
