"""What the LLM's review adds: `python -m benchmarks.review REVIEWER TABLE ...`.

A TABLE is a folder of dirty.csv and clean.csv, or a CSV file that is taken as right. REVIEWER is
the URL of an OpenAI-compatible server, the word `wrong` for a script that is sure of wrong answers,
or a folder of recorded replies. For a request that has none there, NAME.request.json is written and
NAME.reply.json is waited for, so any model can be recorded.
"""

import hashlib
import json
import os
import shutil
import tempfile
import threading
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import click

from benchmarks.scoring import print_header, print_row, run_repair
from lasrepair.instructor.llm_config import OPENAI_CONTEXT_TOKENS, OTHER_CONTEXT_TOKENS
from lasrepair.instructor.llm_question import tokens_in

_POLL_SECONDS = 0.2
_WAIT_SECONDS = 3600
_NAME_LENGTH = 16

Reviewer = Callable[[dict], dict]
"""From the body of a request to that of its response."""


def replayed(folder: Path, request: dict) -> dict:
    name = hashlib.sha256(json.dumps(request["messages"]).encode()).hexdigest()[:_NAME_LENGTH]
    if not (reply := folder / f"{name}.reply.json").exists():
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{name}.request.json").write_text(json.dumps(request))
    while not reply.exists():
        time.sleep(_POLL_SECONDS)
    return _completion(request, reply.read_text(encoding="utf-8"))


def confidently_wrong(request: dict) -> dict:
    """Takes all columns for facts, and gives each cell some other value of its column."""
    asked = json.loads(request["messages"][1]["content"])
    if "answers" not in request["response_format"]["json_schema"]["schema"]["properties"]:
        note = {"kind": "facts", "missing": [], "closed": False, "records": "facts"}
        return _completion(request, json.dumps(dict.fromkeys(asked, note)))
    answers = []
    for case in asked.get("cases", ()):
        plausible = {case["old"], *case.get("similar", ())}
        others = [value for value in asked["examples"][case["column"]] if value not in plausible]
        answers += [{"id": case["id"], "value": value, "sure": True} for value in others[:1]]
    return _completion(request, json.dumps({"answers": answers}))


def forwarded(url: str, request: dict) -> dict:
    body, headers = json.dumps(request).encode(), {"content-type": "application/json"}
    call = urllib.request.Request(f"{url}/chat/completions", body, headers)
    with urllib.request.urlopen(call, timeout=_WAIT_SECONDS) as response:
        return json.load(response)


def _completion(request: dict, reply: str) -> dict:
    sent = [each["content"] for each in request["messages"]]
    prompt_tokens = sum(map(tokens_in, [*sent, json.dumps(request["response_format"])]))
    return {
        "choices": [{"message": {"content": reply}, "finish_reason": "stop"}],
        "usage": {"prompt_tokens": prompt_tokens, "completion_tokens": tokens_in(reply)},
    }


class _Counter(ThreadingHTTPServer):
    """Stands before a reviewer, and counts its tokens."""

    def __init__(self, reviewer: Reviewer) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.reviewer, self.tokens = reviewer, 0


class _Handler(BaseHTTPRequestHandler):
    server: _Counter

    def do_POST(self) -> None:
        status, body = 200, self.rfile.read(int(self.headers["content-length"]))
        try:
            response = self.server.reviewer(json.loads(body))
            usage, body = response["usage"], json.dumps(response).encode()
            self.server.tokens += usage["prompt_tokens"] + usage["completion_tokens"]
        except urllib.error.HTTPError as refusal:
            status, body = refusal.code, refusal.read()
        self.send_response(status)
        self.send_header("content-type", "application/json")
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: object) -> None:
        """The output is the table alone."""


@contextmanager
def reviewing(name: str, table: Path) -> Iterator[_Counter]:
    """Commands that are started meanwhile ask this reviewer, with an empty cache."""
    is_server = name.startswith("http")
    reviewer = partial(forwarded, name) if is_server else partial(replayed, Path(name, table.stem))
    with (
        _Counter(confidently_wrong if name == "wrong" else reviewer) as server,
        tempfile.TemporaryDirectory() as cache,
    ):
        threading.Thread(target=server.serve_forever, daemon=True).start()
        os.environ.update(
            LASREPAIR_LLM_BASE_URL=f"http://127.0.0.1:{server.server_port}/v1",
            LASREPAIR_LLM_CONTEXT=str(OTHER_CONTEXT_TOKENS if is_server else OPENAI_CONTEXT_TOKENS),
            LASREPAIR_LLM_TIMEOUT=str(_WAIT_SECONDS),
            LASREPAIR_LLM_CACHE=cache,
        )
        yield server
        server.shutdown()


@click.command(help=__doc__)
@click.argument("reviewer")
@click.argument("tables", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--listed", is_flag=True, help="Give the true list of wrong cells.")
def main(reviewer: str, tables: tuple[Path, ...], listed: bool) -> None:
    names = "F1", "reviewed", "cells harmed", "reviewed", "tokens"
    print_header(f"The review, with {'a' if listed else 'no'} list", "table", *names)
    share, harms = 1.0 if listed else None, []
    for table in tables:
        with tempfile.TemporaryDirectory() as scratch, reviewing(reviewer, table) as server:
            pair = table if table.is_dir() else Path(scratch)
            for name in () if table.is_dir() else ("dirty.csv", "clean.csv"):
                shutil.copyfile(table, pair / name)
            reviewed = run_repair(pair, ["--llm-review"], listed=share)
            plain = run_repair(pair, listed=share)
        scores = plain.f1, reviewed.f1, len(plain.harms), len(reviewed.harms)
        print_row(table.stem, *scores, f"{server.tokens:,}")
        harms += [f"- {table.stem}, {harm}" for harm in reviewed.harms if harm not in plain.harms]
    print("", *harms, sep="\n")


if __name__ == "__main__":
    main()
