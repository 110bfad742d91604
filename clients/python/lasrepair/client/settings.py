"""The method's parameters, from keywords to their message. Defaults and ranges are the server's."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Literal, TypedDict

from lasrepair.errors import InputError
from lasrepair.v1 import coordinator_pb2 as pb
from lasrepair.v1 import instructor_pb2

if TYPE_CHECKING:
    from pandas import DataFrame


class Settings(TypedDict, total=False):
    """The keywords that every job takes. One that is left out, or None, has its default.

    Example:
        With the `client` and `table` of `Client`'s example:

        >>> settings: Settings = {"protected_columns": ["city"], "min_confidence": 0.9}
        >>> client.repair(table, **settings)
        <Result: 60 rows>
    """

    preset: Literal["paper"] | None
    variant: Literal["base", "plus", "plusplus"] | None
    min_confidence: float | None
    seed: int | None

    max_iterations: int | None
    tolerance: float | None
    top_k: int | None
    temperature: float | None
    from_accepted_token: bool | None

    corrector: str | None
    base_model: str | None
    epochs: int | None
    sample_rows: int | None
    hide_dirty_value: bool | None

    instructor: Literal["statistical", "llm"] | None
    threshold: float | None
    hops: int | None
    influence: DataFrame | None
    llm_model: str | None
    llm_names_only: bool | None
    llm_fallback: bool | None
    llm_review: bool | None
    llm_budget: int | None

    protected_columns: Sequence[str] | None
    null_markers: Sequence[str] | None
    dependencies: Sequence[tuple[str | Sequence[str], str]] | None
    allowed_values: Mapping[str, Iterable[str]] | None
    fill_blanks: bool | None


@dataclass(frozen=True)
class ModelSettings:
    """The settings that are still open once a model is saved."""

    min_confidence: float | None = None
    fill_blanks: bool = False

    @staticmethod
    def among(settings: Mapping[str, Any]) -> ModelSettings:
        """Any other setting is passed over."""
        message = encode_settings({name: settings.get(name) for name in _OPEN_WITH_A_MODEL})
        confidence = message.min_confidence if message.HasField("min_confidence") else None
        return ModelSettings(confidence, message.detection.fill_blanks)


_OPEN_WITH_A_MODEL = tuple(field.name for field in fields(ModelSettings))
_PAPER: dict[str, Any] = {
    "variant": "plusplus",
    "min_confidence": 0,
    "max_iterations": 10,
    "temperature": 1,
    "corrector": "transformer",
    "base_model": "google-t5/t5-large",
    "epochs": 3,
    "sample_rows": 2000,
    "hide_dirty_value": True,
    "instructor": "llm",
    "threshold": 0.6,
}
_CHOICES: dict[str, dict[str, Any]] = {
    "preset": {"paper": _PAPER},
    "variant": {"base": pb.VARIANT_BASE, "plus": pb.VARIANT_PLUS, "plusplus": pb.VARIANT_PLUSPLUS},
    "instructor": {
        "statistical": instructor_pb2.INFLUENCE_SOURCE_STATISTICAL,
        "llm": instructor_pb2.INFLUENCE_SOURCE_LLM,
    },
}
# Settings that mean nothing unless one of some others has its value.
_ASKS_LLM = {"instructor": "llm", "llm_review": True}
_NEEDS: dict[str, dict[str, object]] = {
    "llm_model": _ASKS_LLM,
    "llm_names_only": {"instructor": "llm"},
    "llm_fallback": _ASKS_LLM,
    "llm_budget": {"llm_review": True},
}
_FIELDS = {"corrector": "name", "instructor": "source"}


def encode_settings(settings: Mapping[str, Any]) -> pb.Settings:
    """`influence` is an `InfluenceMatrix` by now."""
    given = chosen(settings)
    preset = _choice("preset", given.pop("preset")) if "preset" in given else {}
    merged = preset | given
    corrector = merged.get("corrector") or "table"
    if corrector == "table" and given.get("base_model"):
        raise InputError(
            "base_model does not apply to the table corrector; "
            "choose transformer or an installed corrector too"
        )
    if corrector != "transformer" and not given.get("base_model"):
        merged.pop("base_model", None)  # A preset's is for the transformer.
    for name, needs in _NEEDS.items():
        if all(merged.get(other) != needed for other, needed in needs.items()):
            if given.get(name):
                when = " or ".join(f"{k} is {'on' if v is True else v}" for k, v in needs.items())
                raise InputError(f"{name} applies only when {when}; choose that too")
            merged.pop(name, None)
    message = pb.Settings()
    for name, value in merged.items():
        value = _choice(name, value) if name in _CHOICES else value
        try:
            _set(message, name, value)
        except (TypeError, ValueError, AttributeError):
            shown = " ".join(repr(value).split())[:80]
            raise InputError(f"{name} cannot be {shown}; check its type and range") from None
    return message


def chosen(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that were given a value."""
    if unknown := [name for name in settings if name not in Settings.__annotations__]:
        raise TypeError(f"unexpected keyword argument {unknown[0]!r}")
    return {name: value for name, value in settings.items() if value is not None}


def saved_model_settings(settings: Mapping[str, Any]) -> ModelSettings:
    """Refuses a setting that a saved model has fixed."""
    if fixed := [name for name in chosen(settings) if name not in _OPEN_WITH_A_MODEL]:
        raise InputError(f"{fixed[0]} is fixed when a model is fitted; leave it out, or fit again")
    return ModelSettings.among(settings)


def _choice(name: str, value: object) -> Any:
    if not isinstance(value, str) or value not in _CHOICES[name]:
        raise InputError(f"{name} is {value!r}; choose from {', '.join(_CHOICES[name])}")
    return _CHOICES[name][value]


def _set(message: pb.Settings, name: str, value: Any) -> None:
    if name == "influence":
        message.instructor.influence.CopyFrom(value)
    elif name == "dependencies":
        for pair in value:
            left, right = [pair] if isinstance(pair, str) else pair  # "ab" is no pair
            message.detection.dependencies.add(determinants=_texts(left), dependent=str(right))
    elif name == "allowed_values":
        for column, values in value.items():
            message.detection.allowed_values.add(column=str(column), values=_texts(values))
    elif name == "fill_blanks":
        message.detection.fill_blanks = value
    elif name in message.detection.DESCRIPTOR.fields_by_name:
        getattr(message.detection, name).extend(_texts(value))
    else:
        field = _FIELDS.get(name, name)
        parts = (message, message.corrector, message.instructor)
        setattr(next(p for p in parts if field in p.DESCRIPTOR.fields_by_name), field, value)


def _texts(values: Any) -> list[str]:
    """One text stands for a list of one. A set is sorted, so that a retry sends the same bytes."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [str(values)]
    return sorted(map(str, values)) if isinstance(values, set) else list(map(str, values))
