"""The instructor's RPCs: contexts from a sketch, and the LLM's review of doubtful cells."""

import json
import logging
import math
import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import grpc
import numpy as np

from lasrepair.instructor.context_tree import context_tree
from lasrepair.instructor.llm_cache import ReplyCache
from lasrepair.instructor.llm_config import LlmConfig
from lasrepair.instructor.llm_prompt import InfluenceQuestion, questions
from lasrepair.instructor.llm_question import Question, prompt_room
from lasrepair.instructor.statistical import USEFUL, statistical_influence
from lasrepair.serving.caller import check_cancelled, current_caller
from lasrepair.serving.errors import InvalidInputError
from lasrepair.serving.ranges import check_ranges
from lasrepair.serving.server import Service
from lasrepair.serving.upload import Limits, Upload
from lasrepair.v1 import instructor_pb2 as pb
from lasrepair.v1 import instructor_pb2_grpc
from lasrepair.v1.snapshot import Snapshot
from lasrepair.v1.table import Floats

if TYPE_CHECKING:
    from lasrepair.instructor.llm import Consultation

_DEFAULT_HOPS = 2

log = logging.getLogger(__name__)


def instructor_service(llm: LlmConfig | None = None, limits: Limits | None = None) -> Service:
    return Service(
        "lasrepair.v1.InstructorService",
        instructor_pb2_grpc.add_InstructorServiceServicer_to_server,
        InstructorServicer(llm, limits),
    )


class InstructorServicer(instructor_pb2_grpc.InstructorServiceServicer):
    def __init__(self, llm: LlmConfig | None = None, limits: Limits | None = None) -> None:
        self._llm, self._limits = llm or LlmConfig(), limits or Limits()
        self._cache = ReplyCache(self._llm.cache_folder)

    def Instruct(
        self, request_iterator: Iterator[pb.InstructRequest], context: grpc.ServicerContext
    ) -> pb.InstructResponse:
        upload = Upload(request_iterator, self._limits)
        header: pb.InstructHeader = upload.header
        settings = header.settings
        threshold = settings.threshold if settings.HasField("threshold") else USEFUL
        hops = settings.hops if settings.HasField("hops") else _DEFAULT_HOPS
        _check(settings)
        sketch = upload.snapshot()

        response = pb.InstructResponse()
        if settings.llm_dry_run:
            for question in self._questions(sketch, header):
                response.llm_requests.append(self._body(question, settings))
            return response

        influence = None
        if settings.HasField("influence") or settings.source == pb.INFLUENCE_SOURCE_GIVEN:
            response.source = pb.INFLUENCE_SOURCE_GIVEN
            influence = _given(settings.influence, header.columns)
        elif settings.source == pb.INFLUENCE_SOURCE_LLM:
            response.source = pb.INFLUENCE_SOURCE_LLM
            influence = self._ask_llm(sketch, header, response, context)
        if influence is None:
            response.source = pb.INFLUENCE_SOURCE_STATISTICAL
            influence = statistical_influence(sketch, header.seed, lambda: check_cancelled(context))

        response.influence.columns.extend(header.columns)
        response.influence.scores.extend(influence.ravel().tolist())
        for target in range(len(influence)):
            check_cancelled(context)
            columns = response.contexts.add().columns
            for branch in context_tree(influence, target, threshold, hops):
                columns.add(column=branch.column, score=branch.score, parent=branch.parent)
        return response

    def Review(
        self, request_iterator: Iterator[pb.ReviewRequest], context: grpc.ServicerContext
    ) -> pb.ReviewResponse:
        from lasrepair.instructor.llm import LlmError, OutOfTokensError, UnusableReplyError
        from lasrepair.instructor.review.reviewer import DEFAULT_BUDGET, Reviewer
        from lasrepair.instructor.review.sheet import read_review

        upload = Upload(request_iterator, self._limits)
        settings, response, unused = upload.header.settings, pb.ReviewResponse(), list[str]()
        _check(settings)
        budget = settings.llm_budget or DEFAULT_BUDGET
        consultation = self._consultation(settings, context, budget)

        def ask(question: Question[Any]) -> Any:
            if settings.llm_dry_run:
                return response.llm_requests.append(self._body(question, settings))
            try:
                return consultation.ask([question])[0]
            except (OutOfTokensError, UnusableReplyError) as error:
                return unused.append(f"part of the LLM's review is missing, because {error}")

        sheet, doubts = read_review(upload)
        reviewer = Reviewer(
            sheet,
            doubts,
            ask,
            budget,
            prompt_room(self._llm),
            upload.header.seed,
            settings.llm_dry_run,
        )
        try:
            response.MergeFrom(reviewer.review(proofread=upload.header.proofread))
        except LlmError as error:
            if not settings.llm_fallback:
                raise
            unused.append(f"went on without the LLM's review, because {error}")
        response.notes.extend(dict.fromkeys(unused))
        response.llm_usage.CopyFrom(consultation.usage)
        return response

    def _consultation(
        self,
        settings: pb.InstructorSettings,
        context: grpc.ServicerContext,
        budget: float = math.inf,
    ) -> "Consultation":
        from lasrepair.instructor.llm import Consultation

        model, owner = settings.llm_model or self._llm.model, current_caller().owner
        return Consultation(
            self._llm, self._cache, model, owner, partial(check_cancelled, context), budget
        )

    def _questions(self, sketch: Snapshot, header: pb.InstructHeader) -> list[InfluenceQuestion]:
        names_only = header.settings.llm_names_only
        return questions(sketch, header.seed, prompt_room(self._llm), names_only=names_only)

    def _body(self, question: Question[Any], settings: pb.InstructorSettings) -> str:
        body = question.prompt().body(settings.llm_model or self._llm.model, self._llm)
        return json.dumps(body, ensure_ascii=False)

    def _ask_llm(
        self,
        sketch: Snapshot,
        header: pb.InstructHeader,
        response: pb.InstructResponse,
        context: grpc.ServicerContext,
    ) -> Floats | None:
        """None if the LLM failed and the caller allows that."""
        from lasrepair.instructor.llm import LlmError  # Importing openai is slow.

        settings, consultation = header.settings, self._consultation(header.settings, context)
        try:
            return np.hstack(consultation.ask(self._questions(sketch, header)))
        except LlmError as error:
            if not settings.llm_fallback:
                raise
            log.warning("falling back to statistical influence: %s", error)
            response.notes.append(f"used statistical influence, because {error}")
            return None
        finally:
            response.llm_usage.CopyFrom(consultation.usage)


def _check(settings: pb.InstructorSettings) -> None:
    check_ranges(settings)
    if settings.source not in pb.InfluenceSource.values():
        raise InvalidInputError(f"influence source {settings.source} is unknown to this server")
    if not re.fullmatch(r"[ -~]{0,500}", settings.llm_model):
        raise InvalidInputError("the LLM's name must be at most 500 printable ASCII characters")


def _given(matrix: pb.InfluenceMatrix, names: Sequence[str]) -> Floats:
    """The caller's scores, in the table's order of columns."""
    places = {name: j for j, name in enumerate(matrix.columns)}
    if missing := [name for name in names if name not in places]:
        raise InvalidInputError(f"the influence matrix lacks the table's column {missing[0]!r}")
    if extra := sorted(places.keys() - set(names)):
        raise InvalidInputError(f"the influence matrix names {extra[0]!r}, which is no column")
    if len(matrix.columns) != len(names) or len(matrix.scores) != len(names) ** 2:
        raise InvalidInputError("the influence matrix needs one score for each pair of columns")
    order = [places[name] for name in names]
    scores = np.array(matrix.scores).reshape(len(names), -1)[np.ix_(order, order)]
    np.fill_diagonal(scores, 0)
    for a, b in np.argwhere(~((scores >= 0) & (scores <= 1))):
        raise InvalidInputError(
            f"the influence of {names[a]!r} on {names[b]!r} must be between 0 and 1"
        )
    return scores
