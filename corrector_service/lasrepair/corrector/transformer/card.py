"""model.json: everything about a stored model but its weights. An imported one is not trusted."""

import json
from pathlib import Path
from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, NonNegativeInt, PositiveInt, model_validator

from lasrepair.corrector.transformer.options import MOST_TOKENS
from lasrepair.serving.errors import DataLossError, PreconditionError

FORMAT_VERSION = 2
_FILE = "model.json"


class _Strict(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class ColumnCard(_Strict):
    """What a model knows of one column, apart from its weights."""

    context: tuple[NonNegativeInt, ...]
    longest_target: NonNegativeInt
    """The longest value learned, in tokens; 0 for a column that the model has not learned."""
    confidence_offset: float = 0
    sample: dict[str, PositiveInt] = {}
    """Known values with their counts, which show how the column writes. Format 1 has none."""
    flagged: tuple[str, ...] = ()
    has_key: bool | None = None
    """Whether a column of its context determines it. Format 1 does not say."""


class Card(_Strict):
    """The contents of model.json."""

    format_version: int = FORMAT_VERSION
    base_model: Annotated[str, Field(min_length=1)]
    """The name to look up in the operator's list, never a path to open."""
    vocabulary_sha256: str
    generation: NonNegativeInt
    """How many Trains came before this one."""
    max_tokens: Annotated[int, Field(gt=0, le=MOST_TOKENS)]
    hide_dirty_value: bool
    columns: tuple[ColumnCard, ...]
    confidence_slope: float = 1
    tries_int8: bool = False
    """Whether this model and its descendants run in 8 bits where that holds. Format 1 checked
    another kind of rounding, so its models run in floats."""
    int8_holds: bool = False
    """Whether 8 bits gave the same values as floats on the held-out cells."""

    @model_validator(mode="after")
    def _contexts_are_columns(self) -> Self:
        if any(j >= len(self.columns) for column in self.columns for j in column.context):
            raise ValueError("a context names no column")
        return self

    def write(self, folder: Path) -> None:
        (folder / _FILE).write_text(self.model_dump_json(indent=1), encoding="utf-8")

    @classmethod
    def read(cls, folder: Path) -> Self:
        try:
            fields = json.loads((folder / _FILE).read_bytes())
            if (version := fields["format_version"]) > FORMAT_VERSION:
                raise PreconditionError(
                    f"the model has format {version}, but this corrector reads up to "
                    f"{FORMAT_VERSION}; upgrade LasRepair"
                )
            return cls.model_validate(fields)
        except (OSError, ValueError, KeyError, TypeError):
            raise DataLossError(f"the model's {_FILE} is damaged; train it again") from None
