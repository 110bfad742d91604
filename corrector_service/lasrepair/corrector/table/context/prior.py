"""p(value | context) for one column: what was learned, and its index over the known rows."""

from collections.abc import Sequence
from dataclasses import dataclass

from lasrepair.corrector.table.context.pool import Pool
from lasrepair.corrector.table.context.predictor import Predictor, Voter
from lasrepair.corrector.table.context.ranker import Ranker
from lasrepair.corrector.table.context.rows import Rows, Target
from lasrepair.corrector.table.text.lexicon import ValueIds


@dataclass(frozen=True, eq=False)
class Ensemble:
    """What is learned about a column's context."""

    predictors: tuple[Predictor, ...]
    smoothings: tuple[float, ...]
    """For each predictor, the weight of votes at which it is half believed."""
    ranker: Ranker

    @property
    def inputs(self) -> list[int]:
        """The columns that the predictors read."""
        return sorted({k for predictor in self.predictors for k in predictor.inputs})


class Prior:
    def __init__(
        self, ensemble: Ensemble, memory: Rows, target: Target, voters: Sequence[Voter] = ()
    ) -> None:
        self.ensemble, self.target = ensemble, target
        self.voters = voters or [each.index(memory, target) for each in ensemble.predictors]

    def pool(self, rows: Rows, values: ValueIds) -> Pool:
        return Pool(self.voters, self.ensemble.smoothings, self.target, rows, values)
