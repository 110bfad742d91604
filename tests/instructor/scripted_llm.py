"""An OpenAI-compatible server on loopback that follows a script, then answers well."""

import json
import threading
import time
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

HANG = object()


@dataclass
class Reply:
    text: str = ""
    status: int = 200
    headers: dict = field(default_factory=dict)


def completion(content, finish_reason="stop", refusal=None):
    message = {"role": "assistant", "content": content, "refusal": refusal}
    choices = [{"index": 0, "message": message, "finish_reason": finish_reason}]
    usage = {"prompt_tokens": 100, "completion_tokens": 10}
    return Reply(json.dumps({"choices": choices, "usage": usage}))


def error(status, message="failed", **headers):
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    return Reply(json.dumps({"error": {"message": message}}), status, headers)


def chain(body):
    """Each column is informed by the one before it."""
    targets = json.loads(body["messages"][1]["content"])["targets"]
    sources = {t: [{"column": f"c{int(t[1:]) - 1}", "score": 0.7}] * (t != "c0") for t in targets}
    return completion(json.dumps(sources))


class ScriptedLlm(ThreadingHTTPServer):
    def __init__(self, answer=chain):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.answer = answer
        self.url = f"http://127.0.0.1:{self.server_port}/v1"
        self.script, self.bodies, self.times, self.keys = [], [], [], []
        self.hung_up = threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *exception):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    timeout = 120

    def do_POST(self):
        server = self.server
        body = json.loads(self.rfile.read(int(self.headers["content-length"])))
        server.times.append(time.monotonic())
        server.keys.append(self.headers["authorization"])
        server.bodies.append(body)
        reply = server.script.pop(0) if server.script else server.answer(body)
        if reply is HANG:
            self.rfile.read(1)
            server.hung_up.set()
            return
        self.send_response(reply.status)
        for name, value in {"content-type": "application/json", **reply.headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(reply.text.encode())

    def log_message(self, *arguments):
        pass
