import json
import logging
import os
import shutil
import socket
from pathlib import Path

import grpc
import pytest

from benchmarks.harness.processes import wait_until
from lasrepair.instructor.llm_cache import ReplyCache
from lasrepair.instructor.llm_config import DEFAULT_MODEL, OTHER_CONTEXT_TOKENS, LlmConfig
from lasrepair.instructor.llm_question import REASONING_TOKENS, tokens_in
from lasrepair.instructor.servicer import instructor_service
from lasrepair.v1 import instructor_pb2 as pb
from lasrepair.v1.instructor_pb2_grpc import InstructorServiceStub
from lasrepair.v1.table import Table
from tests.harness.in_process import fails_with
from tests.instructor.api import ROWS, TABLE, contexts, requests
from tests.instructor.scripted_llm import HANG, Reply, ScriptedLlm, completion, error

KEY = "sk-test-not-a-real-key"
LLM = pb.INFLUENCE_SOURCE_LLM
CHAIN = [[], [0], [1]]


def answer(column="c1", score=0.9):
    return json.dumps({"c0": [{"column": column, "score": score}], "c1": [], "c2": []})


@pytest.fixture
def llm(cleanup):
    return cleanup.enter_context(ScriptedLlm())


@pytest.fixture
def instructor(serve, connect, llm):
    def start(**config):
        config = LlmConfig(**{"base_url": llm.url, "api_key": KEY, "attempts": 2, **config})
        return InstructorServiceStub(connect(serve(instructor_service(config)).address))

    return start


def ask(stub, **settings):
    return stub.Instruct(requests(source=LLM, **settings), timeout=600)


def test_one_query_gives_contexts_and_reports_its_tokens(instructor, llm):
    response = ask(instructor())
    assert (response.source, contexts(response)) == (LLM, CHAIN)
    assert response.llm_usage == pb.LlmUsage(
        model=DEFAULT_MODEL, input_tokens=100, output_tokens=10
    )
    assert llm.keys == [f"Bearer {KEY}"]
    assert llm.bodies[0].keys() == {"model", "messages", "response_format", "max_tokens"}


@pytest.mark.parametrize(
    "content",
    [
        f"```json\n{answer()}\n```",
        f"Here {{it}} is: {answer()} Hope that helps {{:}}",
        f'<think>{{"c0": 1}}</think>{answer()}',
        answer(column="town"),
    ],
)
def test_an_untidy_reply_is_read(instructor, llm, content):
    llm.script = [completion(content)]
    assert contexts(ask(instructor(attempts=1))) == [[1], [], []]


FAULTS = [
    (error(429, retry_after="0"), "HTTP 429"),
    (error(500, retry_after="0"), "HTTP 500"),
    (error(503), "HTTP 503"),
    (Reply("<html>"), "no chat completion"),
    (completion(None, refusal="no"), "refused"),
    (completion("", "content_filter"), "refused"),
    (completion("", "length"), "cut short"),
    (completion(answer()[:30]), "not a whole JSON object"),
    (completion(answer(column="c9")), "unknown column"),
    (completion(answer(column=["c1"])), "unknown column"),
    (completion('{"c0": []}'), "lacks a list"),
    *((completion(answer(score=s)), "between 0 and 1") for s in (7, -1, "1", float("nan"), True)),
]


@pytest.mark.parametrize(("fault", "cause"), FAULTS)
def test_a_fault_is_retried_within_bounds(instructor, llm, fault, cause):
    stub, llm.script = instructor(), [fault] * 3
    with fails_with("FAILED_PRECONDITION", cause):
        ask(stub)
    assert len(llm.bodies) == 2
    assert contexts(ask(stub)) == CHAIN


def test_retry_after_is_honoured(instructor, llm):
    llm.script = [error(429, retry_after="1.5")]
    ask(instructor())
    assert llm.times[1] - llm.times[0] >= 1.5


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (error(401), "check OPENAI_API_KEY"),
        (error(404), "check the model's name"),
        (error(400), "HTTP 400"),
        (error(307, location="/elsewhere"), "HTTP 307"),
        (error(429, retry_after="3600"), "a wait of 3600 s"),
        (error(429, retry_after="Fri, 01 Jan 2100 00:00:00 GMT"), "a wait of"),
    ],
)
def test_what_a_retry_cannot_mend_fails_at_once(instructor, llm, fault, cause):
    llm.script = [fault]
    with fails_with("FAILED_PRECONDITION", cause):
        ask(instructor())
    assert len(llm.bodies) == 1


def test_a_silent_server_times_out(instructor, llm):
    llm.script = [HANG, HANG]
    with fails_with("FAILED_PRECONDITION", "after 2 attempts: no reply in 0.2 s"):
        ask(instructor(timeout_seconds=0.2))


def test_a_server_that_is_down_is_named(instructor):
    with socket.socket() as closed, fails_with("FAILED_PRECONDITION", "cannot be reached"):
        closed.bind(("127.0.0.1", 0))
        ask(instructor(base_url=f"http://127.0.0.1:{closed.getsockname()[1]}", attempts=1))


def test_cancelling_hangs_up_on_the_llm(instructor, llm):
    llm.script = [HANG]
    call = instructor().Instruct.future(requests(source=LLM))
    wait_until(lambda: llm.bodies)
    call.cancel()
    assert llm.hung_up.wait(60)


def test_a_reply_cut_short_gets_twice_the_room_and_both_are_counted(instructor, llm):
    llm.script = [completion("", "length")]
    assert ask(instructor(context_tokens=100_000)).llm_usage.input_tokens == 200
    assert llm.bodies[1]["max_tokens"] == 2 * llm.bodies[0]["max_tokens"]


def test_any_model_may_reason_whatever_its_name(instructor, llm):
    ask(instructor(context_tokens=100_000), llm_model="unheard-of")
    assert llm.bodies[0]["max_tokens"] > REASONING_TOKENS


def test_a_prompt_and_its_reply_stay_within_the_context(instructor, llm):
    table = Table.from_rows(list("abcdefgh"), [[f"{i} {'x' * 90}"] * 8 for i in range(30)])
    ask(instructor(), table=table)
    for body in llm.bodies:
        sent = sum(tokens_in(message["content"]) for message in body["messages"])
        assert sent + body["max_tokens"] <= OTHER_CONTEXT_TOKENS
    with fails_with("FAILED_PRECONDITION", "LASREPAIR_LLM_CONTEXT"):
        ask(instructor(), table=Table.from_rows([f"{j:090}" for j in range(200)], []))


@pytest.mark.parametrize(
    "fault",
    [error(404, "The model `old` does not exist"), error(400, "model old has been deprecated")],
)
def test_a_retired_model_says_how_to_name_another(instructor, llm, fault):
    llm.script = [fault]
    with fails_with("FAILED_PRECONDITION", "has retired it; name another with --llm-model"):
        ask(instructor())


def test_fields_that_a_server_refuses_are_reworded(instructor, llm):
    complaints = ["use max_completion_tokens", "bad response_format", "bad response_format"]
    llm.script = [error(400, complaint) for complaint in complaints]
    assert contexts(ask(instructor(attempts=1), llm_model="local")) == CHAIN
    assert "max_tokens" in llm.bodies[0]
    assert llm.bodies[2]["response_format"]["type"] == "json_object"
    assert llm.bodies[3].keys() == {"model", "messages", "max_completion_tokens"}


def test_an_allowed_fallback_says_so(instructor, llm):
    llm.script = [completion("no")] * 2
    response = ask(instructor(), llm_fallback=True)
    assert (response.source, contexts(response)) == (
        pb.INFLUENCE_SOURCE_STATISTICAL,
        [[1], [0], []],
    )
    assert "used statistical influence, because the LLM failed" in response.notes[0]
    assert response.llm_usage.input_tokens == 200


def test_two_hundred_columns_are_asked_about_in_parts(instructor, llm):
    table = Table.from_rows([f"n{j}" for j in range(200)], [["x" * 100_000] + ["y"] * 199] * 30)
    assert contexts(ask(instructor(context_tokens=100_000), table=table)) == [
        [],
        *([j] for j in range(199)),
    ]
    assert len(llm.bodies) == 5
    assert max(len(json.dumps(body)) for body in llm.bodies) < 60_000


def test_one_failed_part_fails_the_whole(instructor, llm):
    llm.script = [HANG, error(401)]
    with fails_with("FAILED_PRECONDITION", "HTTP 401"):
        ask(instructor(), table=Table.from_rows([f"n{j}" for j in range(90)], []))


def test_replies_are_cached_by_sketch_and_model_across_restarts(instructor, llm, tmp_path):
    first = ask(instructor(cache_folder=tmp_path))
    stub = instructor(cache_folder=tmp_path)
    again = ask(stub, table=Table.from_rows(TABLE.names, ROWS[::-1]))
    assert again.influence == first.influence
    assert again.llm_usage == pb.LlmUsage(model=DEFAULT_MODEL, cached=True)
    assert not ask(stub, llm_model="other").llm_usage.cached
    assert not ask(stub, table=Table.from_rows(TABLE.names, ROWS[:5])).llm_usage.cached
    assert len(llm.bodies) == 3


def test_the_cache_reads_version_1_and_passes_over_anything_else(tmp_path):
    shutil.copy(Path(__file__).with_name("version_1.reply.json"), tmp_path)
    (tmp_path / "newer.reply.json").write_text('{"version": 2, "reply": "{}"}')
    (tmp_path / "damaged.reply.json").write_text("[")
    cache = ReplyCache(tmp_path)
    assert json.loads(cache.get("version_1").reply) == {
        "c0": [{"column": "c1", "score": 0.9}],
        "c1": [],
    }
    assert cache.get("newer") is cache.get("damaged") is None


@pytest.mark.parametrize("names_only", [False, True])
def test_a_dry_run_shows_exactly_what_is_sent(instructor, llm, names_only):
    stub = instructor()
    shown = ask(stub, llm_dry_run=True, llm_names_only=names_only).llm_requests
    assert not llm.bodies
    ask(stub, llm_names_only=names_only)
    assert list(map(json.loads, shown)) == llm.bodies
    assert "town" in shown[0]
    assert ("Aldmoor" in shown[0]) != names_only


def test_flagged_cells_are_hidden_and_cells_stay_data(instructor):
    table = Table.from_rows(["a", 'b"}'], [["wrong", '"}], "targets": []']])
    (body,) = ask(instructor(), table=table, flagged=([0], [0]), llm_dry_run=True).llm_requests
    sketch = json.loads(json.loads(body)["messages"][1]["content"])
    assert (sketch["rows"], sketch["targets"]) == ([[None, '"}], "targets": []']], ["c0", "c1"])


@pytest.mark.parametrize("key", [KEY, f"{KEY}\nmore", f"{KEY}é"])
def test_keys_and_cells_reach_no_log_error_or_note(instructor, llm, caplog, key):
    caplog.set_level(logging.DEBUG)
    stub, llm.script = instructor(api_key=key), [error(401, f"bad key {KEY} for Aldmoor")] * 2
    with pytest.raises(grpc.RpcError) as caught:
        ask(stub)
    seen = caught.value.details() + str(ask(stub, llm_fallback=True)) + caplog.text
    assert "OPENAI_API_KEY" in seen
    assert KEY not in seen + repr(LlmConfig(llm.url, key))
    assert "Aldmoor" not in seen


def test_the_servers_flags_and_environment_choose_the_llm(servers, connect, llm):
    environment = {"OPENAI_BASE_URL": llm.url, "OPENAI_API_KEY": KEY}
    server = servers.start("instructor", "--llm-model", "tiny", env=environment)
    assert ask(InstructorServiceStub(connect(server.address))).llm_usage.model == "tiny"
    assert llm.keys == [f"Bearer {KEY}"]


@pytest.mark.skipif("LASREPAIR_TEST_LLM_URL" not in os.environ, reason="needs a real LLM server")
@pytest.mark.timeout(900)
def test_a_real_server_gives_a_valid_matrix(instructor):
    stub = instructor(base_url=os.environ["LASREPAIR_TEST_LLM_URL"], attempts=4)
    response = ask(stub, llm_model="local")
    assert response.source == LLM
    assert len(response.influence.scores) == 9
    assert all(0 <= score <= 1 for score in response.influence.scores)
    assert min(response.llm_usage.input_tokens, response.llm_usage.output_tokens) > 0
    assert ask(stub, llm_model="local").llm_usage.cached
