"""What the LLM's review adds: `python -m benchmarks.review REPLIES TABLE ...`.

A TABLE is a folder of dirty.csv and clean.csv, or a CSV file that is taken as right. A server on
loopback replays the replies in the folder REPLIES. For a request that has none, it writes
NAME.request.json there and waits for NAME.reply.json, so any model can be recorded.
"""

import hashlib
import json
import os
import shutil
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import click

from benchmarks.scoring import print_header, print_row, run_repair
from lasrepair.instructor.llm_config import OPENAI_CONTEXT_TOKENS
from lasrepair.instructor.llm_question import tokens_in

_POLL_SECONDS = 0.2
_WAIT_SECONDS = 3600
_NAME_LENGTH = 16


class Replay(ThreadingHTTPServer):
    def __init__(self, folder: Path) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.folder, self.tokens = folder, 0

    def reply_to(self, request: bytes) -> str:
        messages = json.dumps(json.loads(request)["messages"]).encode()
        name = hashlib.sha256(messages).hexdigest()[:_NAME_LENGTH]
        if not (reply := self.folder / f"{name}.reply.json").exists():
            self.folder.mkdir(parents=True, exist_ok=True)
            (self.folder / f"{name}.request.json").write_bytes(request)
        while not reply.exists():
            time.sleep(_POLL_SECONDS)
        return reply.read_text(encoding="utf-8")


class _Handler(BaseHTTPRequestHandler):
    server: Replay

    def do_POST(self) -> None:
        request = self.rfile.read(int(self.headers["content-length"]))
        reply, body = self.server.reply_to(request), json.loads(request)
        sent = [
            *(each["content"] for each in body["messages"]),
            json.dumps(body["response_format"]),
        ]
        usage = {"prompt_tokens": sum(map(tokens_in, sent)), "completion_tokens": tokens_in(reply)}
        self.server.tokens += sum(usage.values())
        self.send_response(200)
        self.send_header("content-type", "application/json")
        self.end_headers()
        choices = [{"message": {"content": reply}, "finish_reason": "stop"}]
        self.wfile.write(json.dumps({"choices": choices, "usage": usage}).encode())

    def log_message(self, format: str, *args: object) -> None:
        """The output is the table alone."""


@contextmanager
def replaying(folder: Path) -> Iterator[Replay]:
    """Commands that are started meanwhile ask this server, with an empty cache."""
    with Replay(folder) as server, tempfile.TemporaryDirectory() as cache:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        os.environ.update(
            LASREPAIR_LLM_BASE_URL=f"http://127.0.0.1:{server.server_port}/v1",
            LASREPAIR_LLM_CONTEXT=str(OPENAI_CONTEXT_TOKENS),
            LASREPAIR_LLM_TIMEOUT=str(_WAIT_SECONDS),
            LASREPAIR_LLM_CACHE=cache,
        )
        yield server
        server.shutdown()


@click.command(help=__doc__)
@click.argument("replies", type=Path)
@click.argument("tables", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--listed", is_flag=True, help="Give the true list of wrong cells.")
def main(replies: Path, tables: tuple[Path, ...], listed: bool) -> None:
    names = "F1", "reviewed", "right cells changed", "reviewed", "tokens"
    print_header(f"The review, with {'a' if listed else 'no'} list", "table", *names)
    share = 1.0 if listed else None
    for table in tables:
        with tempfile.TemporaryDirectory() as scratch, replaying(replies / table.stem) as server:
            pair = table if table.is_dir() else Path(scratch)
            for name in () if table.is_dir() else ("dirty.csv", "clean.csv"):
                shutil.copyfile(table, pair / name)
            reviewed = run_repair(pair, ["--llm-review"], listed=share)
            plain = run_repair(pair, listed=share)
        scores = plain.f1, reviewed.f1, plain.damaged, reviewed.damaged
        print_row(table.stem, *scores, f"{server.tokens:,}")


if __name__ == "__main__":
    main()
