"""Serves a FLAN-T5 model on loopback, with just enough of the OpenAI chat API for ai_filter.

    python3 docs/examples/models/serve.py --model google/flan-t5-base --port 8000

It has one slot: requests that arrive together wait their turn.
"""

import argparse
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from transformers import AutoModelForSeq2SeqLM, AutoTokenizer

Json = dict[str, Any]

MAX_INPUT_TOKENS = 2048


class Server(ThreadingHTTPServer):
    request_queue_size = 256

    def __init__(self, port: int, name: str) -> None:
        self.name = name
        self.tokenizer = AutoTokenizer.from_pretrained(name)
        self.model = AutoModelForSeq2SeqLM.from_pretrained(name)
        self.slot = threading.Lock()
        super().__init__(("127.0.0.1", port), Handler)

    def complete(self, request: Json) -> tuple[int, Json]:
        if request["model"] != self.name:
            return error(404, f"the only model here is {self.name}")
        # T5 knows no roles, and does best with the text first and the question last.
        messages = sorted(request["messages"], key=lambda message: message["role"] == "system")
        prompt = "\n\n".join(message["content"] for message in messages)
        limit = int(request.get("max_completion_tokens", 32))
        with self.slot:
            inputs = self.tokenizer(prompt, return_tensors="pt")
            read = inputs["input_ids"].shape[1]
            if read > MAX_INPUT_TOKENS:
                return error(400, f"{read} tokens are more than {MAX_INPUT_TOKENS}")
            # The first token of the output only starts the decoder.
            output = self.model.generate(**inputs, max_new_tokens=limit)[0][1:]
            content = self.tokenizer.decode(output, skip_special_tokens=True)
        ended = output[-1] == self.tokenizer.eos_token_id
        choice = {
            "index": 0,
            "message": {"role": "assistant", "content": content},
            "finish_reason": "stop" if ended else "length",
        }
        usage = {"prompt_tokens": read, "completion_tokens": len(output)}
        return 200, {"model": self.name, "choices": [choice], "usage": usage}


class Handler(BaseHTTPRequestHandler):
    server: Server

    def do_POST(self) -> None:
        try:
            request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if self.path == "/v1/chat/completions":
                status, reply = self.server.complete(request)
            else:
                status, reply = error(404, "only /v1/chat/completions is served")
        except (KeyError, TypeError, ValueError) as problem:
            status, reply = error(400, f"bad request: {problem!r}")
        body = json.dumps(reply).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


def error(status: int, message: str) -> tuple[int, Json]:
    return status, {"error": {"message": message, "type": "invalid_request_error"}}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default="google/flan-t5-base")
    parser.add_argument("--port", type=int, default=8000)
    options = parser.parse_args()
    with Server(options.port, options.model) as server:
        print(f"serving {options.model} at http://127.0.0.1:{server.server_port}/v1", flush=True)
        server.serve_forever()


if __name__ == "__main__":
    main()
