import pytest

from lasrepair.instructor.llm_config import LlmConfig
from lasrepair.instructor.servicer import instructor_service
from lasrepair.v1 import instructor_pb2 as pb
from lasrepair.v1.instructor_pb2_grpc import InstructorServiceStub
from lasrepair.v1.table import Table
from tests.harness.in_process import fails_with
from tests.instructor.api import contexts, requests
from tests.instructor.scripted_llm import ScriptedLlm


@pytest.fixture
def llm(cleanup):
    return cleanup.enter_context(ScriptedLlm())


@pytest.fixture
def instruct(serve, connect, llm):
    stub = InstructorServiceStub(connect(serve(instructor_service(LlmConfig(llm.url))).address))
    return lambda **settings: stub.Instruct(requests(**settings), timeout=120)


def matrix(columns, *scores):
    return pb.InfluenceMatrix(columns=columns, scores=scores)


def test_the_default_is_statistical_and_sends_nothing_to_the_llm(instruct, llm):
    response = instruct()
    assert response.source == pb.INFLUENCE_SOURCE_STATISTICAL
    assert contexts(response) == [[1], [0], []]
    assert not llm.bodies
    assert not response.HasField("llm_usage")


def test_a_threshold_of_zero_keeps_every_column(instruct):
    assert [len(context) for context in contexts(instruct(threshold=0))] == [2, 2, 2]


def test_a_table_of_one_cell_has_an_empty_context(instruct):
    assert contexts(instruct(table=Table.from_rows(["a"], [["x"]]))) == [[]]


def test_a_given_matrix_is_matched_by_name(instruct):
    given = matrix(["token", "town", "zip"], 1, 0.9, 0, 0, 1, 0.8, 0, 0, 1)
    response = instruct(influence=given)
    assert response.source == pb.INFLUENCE_SOURCE_GIVEN
    assert contexts(response) == [[1, 2], [2], []]
    assert response.contexts[0].columns[1].parent == 1
    assert contexts(instruct(influence=given, hops=1))[0] == [1]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"threshold": 1.5}, "threshold is 1.5, but must be from 0 to 1"),
        ({"threshold": float("nan")}, "from 0 to 1"),
        ({"hops": 0}, "hops is 0"),
        ({"source": 99}, "unknown"),
        ({"llm_model": "a\nb"}, "printable"),
        ({"source": pb.INFLUENCE_SOURCE_GIVEN}, "lacks the table's column 'zip'"),
        ({"influence": matrix(["zip", "town", "token", "age"], *[0] * 16)}, "'age'"),
        ({"influence": matrix(["zip", "town", "token"], 0)}, "each pair"),
        ({"influence": matrix(["zip", "town", "token"], 0, 2, *[0] * 7)}, "'zip' on 'town'"),
        ({"flagged": ([60], [0])}, "row 60"),
    ],
)
def test_bad_input_is_named(instruct, settings, message):
    with fails_with("INVALID_ARGUMENT", message):
        instruct(**settings)
